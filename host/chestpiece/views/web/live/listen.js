// Plays the sound as it arrives.
// @ts-nocheck
import { RATE_HZ } from "../shared/page.js";
import { Speaker } from "../shared/speaker.js";

const CUSHION_S = 0.15; // against uneven arrival
const MOST_QUEUED_S = 0.4; // beyond it sound is dropped, so that a catch-up never leaves the ear behind

export class Listener {
  constructor(button) {
    this.speaker = null;
    button.addEventListener("click", () => {
      this.speaker?.close();
      this.speaker = this.speaker ? null : new Speaker();
      this.nextS = 0;
      button.ariaPressed = String(this.isOn);
    });
  }

  get isOn() {
    return this.speaker !== null;
  }

  add(samples) {
    if (!this.isOn) return;
    const nowS = this.speaker.context.currentTime;
    if (this.nextS <= nowS) this.nextS = Math.ceil((nowS + CUSHION_S) * RATE_HZ) / RATE_HZ;
    if (this.nextS - nowS > MOST_QUEUED_S) return;
    const latest = samples.subarray(-MOST_QUEUED_S * RATE_HZ);
    this.speaker.play(latest, this.nextS);
    this.nextS += latest.length / RATE_HZ;
  }
}
