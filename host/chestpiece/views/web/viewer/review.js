// The edits of a review. None of them undoes itself when repeated, and each is confirmed by what the lists then hold.
import { DATA } from "../shared/page.js";
import { lists, overlap } from "./events.js";
import { clock, inTurn, night, send } from "./server.js";
import { toast } from "./toast.js";

/** @import { Item } from "./server.js" */

/** @type {(kind: string, spanS: number[]) => Item | undefined} */
const countedAt = (kind, spanS) => night.lists[kind].items.find((item) => !item.is_rejected && overlap(item.span_s, spanS));
/** What X does to an item of the list on show. @type {(item: Item | null) => "Reject" | "Remove" | null} */
export const removal = (item) => {
  if (!item || item.is_rejected) return null;
  return item.undo ? "Remove" : DATA.editable_kinds.includes(lists.kind) ? "Reject" : null;
};

/** @param {() => Promise<void>} task */
export function save(task) {
  inTurn(task).catch((error) => toast(`Not saved. ${error.message}`, true));
}

/** @param {Item} item */
async function takeBack({ undo = [] }) {
  for (const id of undo) if (night.edit_ids.includes(id)) await send("undo", { id });
}

export function rejectChosen() {
  const [{ chosen, kind }, word] = [lists, removal(lists.chosen)];
  if (!chosen) return toast("Choose an event first: click it, or press N.");
  if (!word) return toast(chosen.is_rejected ? "This is rejected already. R restores it." : "This cannot be rejected.");
  save(async () => {
    if (word === "Remove") await takeBack(chosen);
    else await send("edit", { action: "reject", kind, start_s: chosen.span_s[0], end_s: chosen.span_s[1] });
    if (DATA.editable_kinds.includes(kind) && countedAt(kind, chosen.span_s)) toast("Saved, but an event still counts here.", true);
    else toast(word === "Remove" ? "Removed." : `${night.lists[kind].name} rejected. R restores it.`);
  });
}

export function restoreChosen() {
  const { chosen, kind } = lists;
  if (!chosen?.is_rejected) return toast(chosen ? "This is not rejected." : "Choose a rejected event first.");
  save(async () => {
    await takeBack(chosen);
    const restored = countedAt(kind, chosen.span_s);
    if (restored && !lists.chosen) lists.choose(restored, kind);
    toast(restored ? "Restored." : "The rejection is taken back, but no event counts here now.", !restored);
  });
}

export function undoLast() {
  save(async () => {
    const last = night.lists.edit.items.find(({ undo }) => undo?.[0] === night.edit_ids.at(-1));
    if (last) await takeBack(last);
    toast(last ? `Undone at ${clock.text(last.span_s[0])}: ${last.remark}.` : "There is nothing to undo.");
  });
}
