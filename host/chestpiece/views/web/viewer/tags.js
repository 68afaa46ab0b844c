// The night's tags, and whether it is set aside.
import { byId, element } from "../shared/page.js";
import { save } from "./review.js";
import { night, send } from "./server.js";

const [input, setAside] = [byId("new-tag", HTMLInputElement), byId("set-aside", HTMLInputElement)];
/** Clicks on "Set aside" that wait for their turn. Until then, answers know nothing of them. */
let unsavedClicks = 0;

export function showTags() {
  const remove = (/** @type {string} */ text) => (/** @type {MouseEvent} */ event) => {
    // The next tag moves under the pointer, and must not be taken by the second half of a double click.
    if (event.detail < 2) save(() => send("tag", { text, is_wanted: false }));
  };
  const tags = night.tags.map((text) => element("button", { ariaLabel: `Remove the tag ${text}`, onclick: remove(text) }, text));
  byId("tags").replaceChildren(...tags);
  if (!unsavedClicks) setAside.checked = night.is_set_aside;
}

input.addEventListener("keydown", (event) => {
  const text = input.value;
  if (event.key !== "Enter" || event.isComposing || !text.trim()) return;
  input.value = "";
  input.blur();
  save(() => send("tag", { text, is_wanted: true }));
});
setAside.addEventListener("change", () => {
  const entry = { action: "set_aside", is_wanted: setAside.checked };
  unsavedClicks++;
  save(() =>
    send("tag", entry).finally(() => {
      unsavedClicks--;
      showTags();
    }),
  );
});
