// The dialog that asks for the details of an edit, or for a time to go to.
import { byId, clamp, DATA, element, findAll, setText } from "../shared/page.js";
import { jumpTo, lists } from "./events.js";
import { clock, inTurn, night, send } from "./server.js";
import { parseTime } from "./times.js";
import { toast } from "./toast.js";
import { view } from "./view.js";

const QUESTIONS = {
  add: { title: "Mark a missed event", save: "Mark", first: "kind", hint: "" },
  leave_out: { title: "Leave out a period", save: "Leave out", first: "why", hint: "Nothing in it counts. It is widened to whole clips of 10 s." },
  note: { title: "Add a note", save: "Add note", first: "text", hint: "It appears in the report and in the exports." },
  go: { title: "Go to a time", save: "Go", first: "from", hint: "" },
};
const TYPED_PRECISION_S = 0.1;

const dialog = byId("ask", HTMLDialogElement);
const field = (/** @type {string} */ name) => byId(`ask-${name}`, HTMLInputElement);
/** The view as it was when the dialog opened: the sound may play on. */
const asked = { action: "go", cursorS: 0, selectionS: view.selectionS };
const isOfPeriod = () => asked.action === "leave_out" || (asked.action === "add" && field("kind").value !== "premature_beat");

/** @param {keyof typeof QUESTIONS} action */
export function openQuestion(action) {
  const { first, ...texts } = QUESTIONS[action];
  Object.assign(asked, { action, cursorS: view.cursorS, selectionS: view.selectionS });
  for (const [name, text] of Object.entries({ ...texts, problem: "" })) setText(`ask-${name}`, text);
  for (const label of findAll("[data-for]")) label.hidden = label.dataset.for !== action;
  if (DATA.editable_kinds.includes(lists.kind)) field("kind").value = lists.kind;
  field("text").value = "";
  fillTimes();
  dialog.showModal();
  const focused = field(isOfPeriod() && !asked.selectionS ? "to" : first);
  focused.focus();
  focused.select?.();
}

function fillTimes() {
  const { action, selectionS, cursorS } = asked;
  const middleS = selectionS && action === "add" ? (selectionS[0] + selectionS[1]) / 2 : cursorS;
  const [fromS, toS] = isOfPeriod() ? (selectionS ?? [cursorS]) : [middleS];
  setText("ask-from-name", isOfPeriod() ? "From" : "At");
  byId("ask-to-field").hidden = !isOfPeriod();
  field("from").value = clock.text(fromS, true, 1);
  field("to").value = toS === undefined ? "" : clock.text(toS, true, 1);
  field("to").placeholder = clock.text(Math.min(night.duration_s, fromS + 30));
}

async function answer() {
  const { action, cursorS, selectionS } = asked;
  let moved = "";
  /** @type {(name: string, nearS: number) => number} */
  const timeIn = (name, nearS) => {
    const typedS = parseTime(field(name).value, nearS);
    if (typedS === null) throw new Error(`Give a time from ${clock.text(0)} to ${clock.text(night.duration_s)}.`);
    const atS = clamp(typedS, 0, night.duration_s);
    if (Math.abs(atS - typedS) > TYPED_PRECISION_S) moved = ` ${field(name).value} lies outside the night, so ${clock.text(atS)} was taken.`;
    return atS;
  };
  const fromS = timeIn("from", cursorS);
  if (action === "go") {
    if (moved) toast(moved, true);
    return jumpTo(fromS);
  }
  const toS = isOfPeriod() ? timeIn("to", selectionS?.[1] ?? fromS) : Math.min(night.duration_s, fromS + 0.001);
  const [kind, before] = [field("kind").value, night.edit_ids];
  await send("edit", { action, kind, text: action === "add" ? "" : field(action === "note" ? "text" : "why").value, start_s: fromS, end_s: toS });
  const [listed, isNew] = [{ leave_out: "left_out", note: "note" }[action] ?? kind, night.edit_ids.length > before.length];
  const item = lists.near(listed, (fromS + toS) / 2, Math.max(1, (toS - fromS) / 2));
  view.selectionS = null;
  lists.choose(item, listed);
  if (!item || item.is_rejected) toast("Saved, but it does not count: a part of it is left out.", true);
  else toast(`${isNew ? "Saved. Z undoes it." : "This was saved already."}${moved}`, Boolean(moved));
}

field("kind").append(...DATA.editable_kinds.map((/** @type {string} */ value) => element("option", { value }, night.lists[value].name)));
field("kind").addEventListener("change", fillTimes);
field("cancel").addEventListener("click", () => dialog.close());
dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  field("save").disabled = true;
  await inTurn(answer).then(() => dialog.close(), (error) => setText("ask-problem", error.message));
  field("save").disabled = false;
});
// Enter in a list of choices would otherwise do nothing.
dialog.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.target instanceof HTMLSelectElement)) return;
  event.preventDefault();
  field("save").click();
});
