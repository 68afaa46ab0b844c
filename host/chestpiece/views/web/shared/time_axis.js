// Turns seconds from the start into clock times and lengths, and chooses round times for an axis.
import { range } from "./page.js";

const TICK_STEPS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
export const DAY_S = 86400;

export class TimeAxis {
  /** @param {[number, number][] | null} steps As time_axis.py gives them. Without any, times count from the start. */
  constructor(steps = null) {
    this.steps = steps;
  }

  /** What to add for the local time, counted as if in UTC. @param {number} atS */
  offsetAt(atS) {
    return this.steps ? (this.steps.findLast(([fromS]) => fromS <= atS) ?? this.steps[0])[1] : 0;
  }

  /** @param {number} atS */
  text(atS, withSeconds = true, decimals = 0) {
    const shownS = atS + this.offsetAt(atS) + 0.001;
    const [hours, minutes, rest] = new Date(1000 * shownS).toISOString().slice(11).split(":");
    const seconds = rest.slice(0, decimals ? 3 + decimals : 2);
    if (this.steps) return withSeconds ? `${hours}:${minutes}:${seconds}` : `${hours}:${minutes}`;
    return shownS < 3600 ? `${Number(minutes)}:${seconds}` : `${Math.floor(shownS / 3600)}:${minutes}:${seconds}`;
  }

  /** @param {number} fromS @param {number} toS @param {number} most @returns {[number, string][]} */
  ticks(fromS, toS, most) {
    const stepS = TICK_STEPS_S.find((step) => (toS - fromS) / step <= most) ?? DAY_S * Math.ceil((toS - fromS) / DAY_S / most);
    const offsetS = this.offsetAt(fromS) % DAY_S;
    const firstS = Math.ceil((fromS + offsetS) / stepS) * stepS - offsetS;
    // The clock is corrected by a second now and then, which must not turn 03:00 into 02:59.
    const leadS = this.steps && stepS >= 60 ? 20 : 0;
    const decimals = Math.max(0, -Math.floor(Math.log10(stepS)));
    const timesS = range(Math.floor((toS - firstS) / stepS) + 1).map((index) => firstS + index * stepS);
    return timesS.map((atS) => [atS, this.text(atS + leadS, stepS < 60, decimals)]);
  }
}

/** As `length` in words.py, and finer below 10 s. @param {number} lengthS */
export function lengthText(lengthS) {
  if (lengthS < 0.1) return `${Math.round(1000 * lengthS)} ms`;
  if (lengthS < 9.95) return `${Number(lengthS.toFixed(1))} s`;
  const whole = lengthS < 600 ? Math.round(lengthS) : 60 * Math.round(lengthS / 60);
  const parts = [[Math.floor(whole / 3600), "h"], [Math.floor(whole / 60) % 60, "min"], [whole % 60, "s"]];
  return parts.filter(([count]) => count).flat().join(" ");
}
