// Plays the night from the cursor, fetching the sound a little ahead of the ear.
// @ts-nocheck
import { clamp, RATE_HZ } from "../shared/page.js";
import { FILTER_SAMPLES, Speaker } from "../shared/speaker.js";
import { ask, night } from "./server.js";

const FETCHED_S = 5;
const AHEAD_S = 3; // a hidden tab's timers fire only once a second
const START_DELAY_S = 0.05;

export class Player {
  constructor(onChange, onProblem) {
    Object.assign(this, { onChange, onProblem, run: null });
  }

  get isPlaying() {
    return this.run !== null;
  }

  /** Where the ear is. */
  get atS() {
    const { speaker, fromS, queuedS, zeroS } = this.run;
    return zeroS === null ? fromS : clamp(speaker.context.currentTime - zeroS - FILTER_SAMPLES / 2 / RATE_HZ, fromS, queuedS);
  }

  async play(fromS, untilS = Infinity) {
    this.stop();
    const startS = Math.round(fromS * RATE_HZ) / RATE_HZ;
    const run = (this.run = { speaker: new Speaker(), fromS: startS, queuedS: startS, zeroS: null });
    this.onChange();
    try {
      while (this.run === run && run.queuedS < Math.min(untilS, night.duration_s) - 0.01 && (await this.queue(run, untilS))) {
        await this.until(run, run.queuedS - AHEAD_S);
      }
      await this.until(run, run.queuedS - 0.001);
    } catch (error) {
      if (this.run === run) this.onProblem(error.message);
    }
    if (this.run !== run) return;
    this.stop();
    this.onChange(untilS < Infinity ? startS : run.queuedS);
  }

  stop() {
    this.run?.speaker.close();
    this.run = null;
  }

  /** Returns whether there was any sound left. */
  async queue(run, untilS) {
    const answer = await ask("samples", { from: run.queuedS, to: Math.min(untilS, run.queuedS + FETCHED_S) });
    const samples = new Float32Array(await answer.arrayBuffer());
    if (this.run !== run) return false;
    const nowS = run.speaker.context.currentTime;
    if (run.zeroS === null || run.zeroS + run.queuedS < nowS) run.zeroS = Math.ceil((nowS + START_DELAY_S) * RATE_HZ) / RATE_HZ - run.queuedS;
    if (samples.length) run.speaker.play(samples, run.zeroS + run.queuedS);
    run.queuedS += samples.length / RATE_HZ;
    return samples.length > 0;
  }

  async until(run, atS) {
    while (this.run === run && run.zeroS !== null && this.atS < atS) await new Promise((done) => setTimeout(done, 50));
  }
}
