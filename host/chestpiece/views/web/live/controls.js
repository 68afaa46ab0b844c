// Night mode, notes, tags and the stop.
// @ts-nocheck
import { byId, restyle } from "../shared/page.js";
import { post, STALE_MS } from "./connection.js";

/** The choice is kept in the address, so that a reload in the dark does not light up the room. */
export function offerNightMode() {
  byId("dim").addEventListener("click", () => {
    const isDim = document.documentElement.classList.toggle("dim");
    byId("dim").ariaPressed = String(isDim);
    history.replaceState(null, "", isDim ? "?night-mode" : location.pathname);
    restyle();
  });
}

export function offerNotes() {
  const input = byId("note");
  let id = crypto.randomUUID(); // kept until a note is confirmed, so that the recorder knows a second try
  byId("tags").addEventListener("click", ({ target }) => target.value && post("untag", target.value));
  input.addEventListener("input", () => input.setCustomValidity(""));
  byId("note-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    const text = input.value;
    input.value = "";
    const problem = text.trim() && (await post(`${event.submitter?.value ?? "note"}?id=${id}`, text));
    if (!problem) id = crypto.randomUUID();
    if (!problem) return;
    input.value = text;
    input.setCustomValidity(problem);
    input.reportValidity();
    setTimeout(() => input.setCustomValidity(""), 2 * STALE_MS);
  });
}

/** A stop that fails needs no message of its own: the banner then says that the page is out of date. */
export function offerStop() {
  byId("stop").addEventListener("click", () => byId("confirm-stop").showModal());
  byId("really-stop").addEventListener("click", () => post("stop"));
}
