// Asks the viewer's server, and keeps the night up to date while it is analysed, recorded or edited in another tab.
import { DATA } from "../shared/page.js";
import { TimeAxis } from "../shared/time_axis.js";

/**
 * As state.py describes them.
 * @typedef {{span_s: import("../shared/page.js").Span, rank: number, remark?: string, undo?: string[], is_rejected?: boolean}} Item
 * @typedef {{name: string, plural: string, colour: string, items: Item[], is_known: boolean, is_timed: boolean}} List
 * @typedef {{name: string, value: string, automatic?: string, hint?: string}} Figure
 * @type {import("../shared/timeline.js").Night & {title: string, extent: string, lists: Record<string, List>,
 *   figures: Figure[], warnings: string[], edit_ids: string[], tags: string[], is_set_aside: boolean}}
 */
export const night = DATA.night;
/** @type {{progress: number | null, is_recording: boolean, is_outdated: boolean, problem: string | null, revision: string}} */
export const status = DATA.status;
export const clock = new TimeAxis(night.clock);
export const NO_ANSWER = "The viewer is no longer running. Start it again with “chestpiece view”. Every earlier edit is saved.";

const IDLE_POLL_MS = 2000;
const BUSY_POLL_MS = 300;

/** main.js listens for these. @param {"status" | "night" | "view"} what */
export const changed = (what) => dispatchEvent(new Event(what));

/** Throws an Error whose message is a sentence for the user. @param {string} route @param {Record<string, any>} query */
export async function ask(route, query, options = {}) {
  const response = await fetch(`${route}?${new URLSearchParams(query)}`, options).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : NO_ANSWER);
  return response;
}

/** Posts `entry` if there is one, and shows the night that comes back. @param {string} route @param {object} [entry] */
export async function send(route, entry) {
  const options = entry ? { method: "POST", body: JSON.stringify(entry) } : {};
  const state = await (await ask(route, { revision: status.revision }, options)).json();
  Object.assign(status, state.status);
  if (state.night) {
    clock.steps = Object.assign(night, state.night).clock;
    changed("night");
  }
  changed("status");
}

let queue = Promise.resolve();

/** Whatever sends waits for its turn, so that an old answer never overtakes a new one. @param {() => Promise<void>} task */
export function inTurn(task) {
  const done = queue.then(task);
  queue = done.catch(() => {});
  return done;
}

export function keepPolling() {
  const poll = () =>
    inTurn(() => send("state")).catch((error) => {
      status.problem = error.message;
      changed("status");
    });
  setTimeout(() => poll().then(keepPolling), status.progress === null ? IDLE_POLL_MS : BUSY_POLL_MS);
}
