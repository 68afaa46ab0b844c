// Says for a moment what has happened.
import { byId } from "../shared/page.js";

const TOAST_MS = 3500;
let timer = 0;

/** @param {string} text @param {boolean} isBad A warning stays longer. */
export function toast(text, isBad = false) {
  Object.assign(byId("toast"), { textContent: text, hidden: false, className: isBad ? "bad" : "" });
  clearTimeout(timer);
  timer = setTimeout(() => Object.assign(byId("toast"), { hidden: true }), isBad ? 3 * TOAST_MS : TOAST_MS);
}
