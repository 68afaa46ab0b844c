// Reads a time that was typed.
import { range } from "../shared/page.js";
import { DAY_S } from "../shared/time_axis.js";
import { clock, night } from "./server.js";

/** The moment that `text` names, or null. Where the clock showed it twice, the one nearest to `nearS`.
 * It may lie up to a minute outside the night, since the page's heading gives whole minutes.
 * @param {string} text @param {number} nearS */
export function parseTime(text, nearS) {
  const found = text.trim().replace(",", ".").match(/^(\d+):(\d\d?)(?::(\d\d?))?(\.\d+)?$/);
  if (!found) return null;
  const [first, second, third, fraction] = found.slice(1).map((part) => Number(part ?? 0));
  if (second > 59 || third > 59 || (clock.steps && first > 24)) return null;
  const shownS = (clock.steps || found[3] ? 3600 * first + 60 * second + third : 60 * first + second) + fraction;
  const days = range(Math.ceil(night.duration_s / DAY_S) + 3).map((day) => (day - 1) * DAY_S);
  const readings = clock.steps?.flatMap(([, offsetS]) =>
    days.map((dayS) => shownS - (offsetS % DAY_S) + dayS).filter((atS) => clock.offsetAt(atS) === offsetS),
  );
  const within = (readings ?? [shownS]).filter((atS) => atS > -60 && atS < night.duration_s + 60);
  return within.sort((a, b) => Math.abs(a - nearS) - Math.abs(b - nearS)).at(0) ?? null;
}
