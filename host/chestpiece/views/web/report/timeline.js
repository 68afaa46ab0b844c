// Zooming and reading the report's timeline, by mouse, touch, buttons and keys.
import { byId, element, findAll, isPrinting, setText } from "../shared/page.js";
import { listNotes, showLegend, Timeline } from "../shared/timeline.js";
import { View } from "../shared/view.js";

const NARROWEST_S = 30;
const EVENT_VIEW_S = 180;
const CURSOR_STEPS = 50; // across the view, by arrow key

/** @param {import("../shared/timeline.js").Night} night @param {import("../shared/time_axis.js").TimeAxis} clock */
export function showTimeline(night, clock) {
  const { lanes, duration_s: endS } = night;
  const timeline = new Timeline(byId("night"), () => ({ lanes, clock, endS, spanS: isPrinting() ? [0, endS] : view.spanS }));
  const view = new View(night, NARROWEST_S, () => timeline.draw());
  view.show(0, endS);
  view.cursorS = endS / 2;
  showLegend(byId("legend"), lanes);
  listNotes(byId("notes"), night.notes, clock);

  function showCursor() {
    timeline.mark("selection", null);
    timeline.mark("cursor", [view.cursorS]);
    setText("readout", timeline.read(view.cursorS));
  }

  const periods = lanes.map(({ layers }) => layers.flatMap((layer) => ("spans" in layer && layer.kind ? layer.spans : [])));
  const stepped = byId("stepped", HTMLSelectElement);
  stepped.append(...lanes.flatMap(({ name }, value) => (periods[value].length ? element("option", { value }, name) : [])));
  byId("stepping").hidden = !stepped.length;
  stepped.addEventListener("change", () => press("0"));
  let eventS = -1;

  /** To the next (1) or the previous (-1) event: from the last one while that is in view, or else from the view's edge.
   * @param {number} by */
  function step(by) {
    const originS = view.holds(eventS) ? eventS : view.spanS[by > 0 ? 0 : 1] - by;
    const beyondS = (/** @type {number[]} */ [fromS, toS]) => by * ((fromS + toS) / 2 - originS);
    const spans = (periods[Number(stepped.value)] ?? []).map(([fromS, toS]) => [fromS, toS]);
    const [next] = spans.filter((span) => beyondS(span) > 0).sort((a, b) => beyondS(a) - beyondS(b));
    if (!next) return;
    view.cursorS = eventS = (next[0] + next[1]) / 2;
    view.zoomTo(Math.max(EVENT_VIEW_S, 1.5 * (next[1] - next[0])), eventS);
  }

  /** @type {Record<string, () => void>} */
  const keys = {
    "+": () => view.zoomTo(view.widthS / 2, view.cursorS),
    "=": () => keys["+"](),
    "-": () => view.zoomTo(view.widthS * 2, view.spanS[0] + view.widthS / 2),
    0: () => {
      eventS = -1;
      view.show(0, endS);
    },
    n: () => step(1),
    p: () => step(-1),
    PageUp: () => view.zoomTo(view.widthS, view.spanS[0]),
    PageDown: () => view.zoomTo(view.widthS, view.spanS[1]),
    ArrowLeft: () => view.moveCursor(view.cursorS - view.widthS / CURSOR_STEPS),
    ArrowRight: () => view.moveCursor(view.cursorS + view.widthS / CURSOR_STEPS),
    Home: () => view.moveCursor(0),
    End: () => view.moveCursor(endS),
  };
  function press(key = "") {
    keys[key]();
    showCursor();
  }

  timeline.listen({
    onPoint: (atS) => {
      view.cursorS = atS ?? view.cursorS;
      showCursor();
    },
    onDrag: ([fromS, toS], isDone) => {
      if (!isDone) return void timeline.mark("selection", [fromS, toS]);
      view.zoomTo(toS - fromS, (fromS + toS) / 2);
      showCursor();
    },
  });
  timeline.box.addEventListener("dblclick", () => press("0"));
  for (const button of findAll("[data-key]")) button.addEventListener("click", () => press(button.dataset.key));
  byId("timeline").addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (event.ctrlKey || event.metaKey || event.altKey || event.target === stepped || !Object.hasOwn(keys, key)) return;
    event.preventDefault();
    press(key);
  });
}
