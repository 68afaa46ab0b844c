// The lists of events to step through, and the event that is chosen.
import { byId, clamp, DATA, element, range } from "../shared/page.js";
import { lengthText } from "../shared/time_axis.js";
import { changed, clock, night } from "./server.js";
import { playOn, USUAL_WIDTH_S, view } from "./view.js";

/** @import { Item } from "./server.js" */

const CHUNK_ROWS = 100; // a night can have thousands of snores, and a browser skips a chunk that is out of sight
const LEAD_S = 4; // the breath before a pause is part of what there is to hear
/** @type {Record<string, number>} */
const LEAST_WIDTHS_S = { premature_beat: 10, long_interval: 15, snore: 15 };

/** @type {(a: number[], b: number[]) => boolean} */
export const overlap = (a, b) => a[0] < b[1] && b[0] < a[1];

class EventLists {
  kind = "pause";
  isKindChosen = false;
  /** @type {Item | null} */
  chosen = null;
  /** @type {Item[]} */
  rows = [];

  get kinds() {
    return Object.keys(night.lists).filter((kind) => night.lists[kind].items.length || night.lists[kind].is_known || kind === this.kind);
  }

  get isByTime() {
    return !byId("typical-first", HTMLInputElement).checked;
  }

  /** Takes the night as it now stands. The choice stays on its event, and never passes to another. */
  update() {
    const [was, items] = [this.chosen, night.lists[this.kind]?.items];
    if (!items || !this.isKindChosen) this.kind = Object.keys(night.lists).find((kind) => night.lists[kind].items.length) ?? "pause";
    if (was && items) {
      const isEvent = DATA.editable_kinds.includes(this.kind);
      const alike = items.filter((item) => (isEvent ? item.is_rejected === was.is_rejected : `${item.undo}` === `${was.undo}`));
      const isInPlace = (/** @type {Item} */ item) => `${item.span_s}` === `${was.span_s}`;
      const moved = isEvent ? (items.find(isInPlace) ?? alike.find((item) => overlap(item.span_s, was.span_s))) : null;
      this.chosen = alike.find(isInPlace) ?? moved ?? null;
    } else this.chosen = null;
    this.show();
  }

  /** @param {string} kind */
  list(kind) {
    Object.assign(this, { kind, isKindChosen: true, chosen: kind === this.kind ? this.chosen : null });
    byId("list").scrollTop = 0;
    this.show();
  }

  show() {
    const buttons = this.kinds.map((kind) => {
      const { plural, colour, items, is_known: isKnown } = night.lists[kind];
      const count = items.length || isKnown ? items.filter((item) => !item.is_rejected).length.toLocaleString("en") : "–";
      const parts = [element("i", { style: `background: var(--${colour})` }), plural, element("span", { className: "quiet" }, count)];
      return element("button", { id: `kind-${kind}`, ariaPressed: `${kind === this.kind}`, onclick: () => this.list(kind) }, ...parts);
    });
    const focused = document.activeElement?.id;
    byId("kinds").replaceChildren(...buttons);
    buttons.find(({ id }) => id === focused)?.focus();
    const { items, is_known: isKnown } = night.lists[this.kind];
    this.rows = this.isByTime ? items : items.toSorted((a, b) => a.rank - b.rank);
    const rows = this.rows.map((item) => {
      const cells = [...this.when(item), item.remark ?? ""].map((text) => element("bdi", {}, text));
      return element("button", { tabIndex: -1, className: item.is_rejected ? "rejected" : "", onclick: () => this.goTo(item) }, ...cells);
    });
    const chunks = range(Math.ceil(rows.length / CHUNK_ROWS)).map((at) => element("div", {}, ...rows.slice(at * CHUNK_ROWS, (at + 1) * CHUNK_ROWS)));
    byId("list").replaceChildren(...(rows.length ? chunks : [element("p", { className: "quiet" }, isKnown ? "None in this night." : "None is known.")]));
    this.markChoice();
  }

  /** Its time, and its length if that means anything. @param {Item} item */
  when({ span_s: [fromS, toS] }) {
    return [clock.text(fromS), ...(night.lists[this.kind].is_timed ? [lengthText(toS - fromS)] : [])];
  }

  markChoice() {
    byId("list").querySelector("[aria-current]")?.removeAttribute("aria-current");
    const row = this.chosen && byId("list").querySelectorAll("button")[this.rows.indexOf(this.chosen)];
    row?.setAttribute("aria-current", "true");
    changed("view");
    return row;
  }

  /** @param {Item | null} item */
  choose(item, kind = this.kind) {
    if (kind !== this.kind) this.list(kind);
    Object.assign(this, { chosen: item, isKindChosen: this.isKindChosen || item !== null });
    const [row, list] = [this.markChoice()?.getBoundingClientRect(), byId("list").getBoundingClientRect()];
    if (row) byId("list").scrollTop += clamp(0, row.bottom - list.bottom, row.top - list.top);
  }

  /** A short event is shown whole with what surrounds it, and a long one from its start. @param {Item} item */
  goTo(item, kind = this.kind) {
    this.choose(item, kind);
    const [fromS, toS] = item.span_s;
    const longS = kind === "irregular_rhythm" ? 60 : 1.2 * (toS - fromS);
    const widthS = toS - fromS > DATA.widest_sound_s / 2 ? longS : Math.max(LEAST_WIDTHS_S[kind] ?? USUAL_WIDTH_S, 1.8 * (toS - fromS));
    Object.assign(view, { selectionS: null, cursorS: Math.max(0, fromS - (kind === "snore" ? 0.5 : LEAD_S)) });
    view.show(widthS < toS - fromS ? fromS - widthS / 5 : (fromS + toS - widthS) / 2, widthS);
    playOn();
  }

  /** The next (1) or the previous (-1): from the chosen event, or else from the cursor. @param {number} by */
  neighbour(by) {
    const { rows, chosen } = this;
    if (chosen || !this.isByTime) return rows[chosen ? rows.indexOf(chosen) + by : 0];
    return rows[by > 0 ? "find" : "findLast"]((item) => by * (item.span_s[0] - view.cursorS) >= 0);
  }

  /** The nearest within reach, and one that counts before one that is rejected. @param {string} kind @param {number} atS @param {number} reachS */
  near(kind, atS, reachS) {
    const apartS = (/** @type {Item} */ { span_s: [fromS, toS] }) => Math.max(fromS - atS, atS - toS, 0);
    const found = (night.lists[kind]?.items ?? []).filter((item) => apartS(item) <= reachS);
    return found.sort((a, b) => apartS(a) - apartS(b) || Number(a.is_rejected ?? 0) - Number(b.is_rejected ?? 0)).at(0) ?? null;
  }
}

export const lists = new EventLists();

/** Moves the cursor, and the sound with it if that is playing. @param {number} atS */
export function jumpTo(atS) {
  lists.choose(null);
  view.goTo(atS);
  playOn();
}
