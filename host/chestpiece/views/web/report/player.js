// Plays the report's sounds, one at a time.
import { unpack } from "../shared/page.js";
import { Speaker } from "../shared/speaker.js";

/** @type {{button: HTMLElement, stop: () => void} | null} */
let playing = null;

/** A cursor sweeps across the sound's timeline, if it has one.
 * @param {HTMLElement} button @param {string} samples @param {import("../shared/timeline.js").Timeline} [timeline] */
export function togglePlaying(button, samples, timeline) {
  const wasPlaying = playing?.button === button;
  playing?.stop();
  if (wasPlaying) return;
  const [speaker, text] = [new Speaker(), button.textContent];
  const source = speaker.play(unpack(samples, Int16Array), 0);
  const cursor = timeline?.mark("cursor", [0]);
  cursor?.animate({ left: ["0%", "100%"] }, 1000 * (source.buffer?.duration ?? 0));
  const stop = () => {
    playing = source.onended = null;
    speaker.close();
    cursor?.remove();
    Object.assign(button, { ariaPressed: "false", textContent: text });
  };
  source.onended = stop;
  playing = { button, stop };
  Object.assign(button, { ariaPressed: "true", textContent: "■ Stop" });
}
