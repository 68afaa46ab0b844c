// Turns seconds from the start into clock times, and chooses round ones for an axis.
"use strict";

const TICK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

class TimeAxis {
  /** `offsetAt(s)` is what to add for the local time, counted as if in UTC. Without it, times are from the start. */
  constructor(offsetAt = null) {
    this.isTimeOfDay = offsetAt !== null;
    this.offsetAt = offsetAt ?? (() => 0);
  }

  /** From what `TimeAxis.steps` gives in time_axis.py. */
  static fromSteps(steps) {
    return new TimeAxis(steps && ((atS) => (steps.findLast(([fromS]) => fromS <= atS) ?? steps[0])[1]));
  }

  text(atS, withSeconds = true) {
    const shownS = Math.floor(atS + this.offsetAt(atS) + 0.001);
    const [hours, minutes, seconds] = new Date(1000 * shownS).toISOString().slice(11, 19).split(":");
    if (this.isTimeOfDay) return withSeconds ? `${hours}:${minutes}:${seconds}` : `${hours}:${minutes}`;
    return shownS < 3600 ? `${Number(minutes)}:${seconds}` : `${Math.floor(shownS / 3600)}:${minutes}:${seconds}`;
  }

  ticks([fromS, toS], most) {
    const stepS = TICK_STEPS_S.find((step) => (toS - fromS) / step <= most) ?? TICK_STEPS_S.at(-1);
    const offsetS = this.offsetAt(fromS);
    const firstS = Math.ceil((fromS + offsetS) / stepS) * stepS - offsetS;
    const tickvals = range(Math.floor((toS - firstS) / stepS) + 1).map((index) => firstS + index * stepS);
    // The clock is corrected by a second now and then, which must not turn 03:00 into 02:59.
    return { tickvals, ticktext: tickvals.map((atS) => (stepS < 60 ? this.text(atS) : this.text(atS + 20 * this.isTimeOfDay, false))) };
  }
}
