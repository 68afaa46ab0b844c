// The timeline of every page: lanes over an axis of time, on a canvas.
import { clipped, paintLane, readLane, WIDE_NAMES_PX } from "./lane.js";
import { inView, write } from "./layers.js";
import { byId, clamp, colour, element, freshPen } from "./page.js";
import { TimeAxis } from "./time_axis.js";

/**
 * @import { Lane } from "./lane.js"
 * @import { Frame, Period } from "./layers.js"
 * @import { Span } from "./page.js"
 * @typedef {{duration_s: number, clock: [number, number][] | null, notes: [number, string][], lanes: Lane[]}} Night
 * @typedef {{lanes: Lane[], spanS: Span, endS: number, clock: TimeAxis, scale?: number | "fill"}} Content
 *   `scale` multiplies the lanes' heights. With "fill", the plots share the height that the rows leave of the box.
 * @typedef {{onPoint: (atS: number | null) => void, onClick?: (atS: number, lane?: Lane) => void,
 *   onDrag: (spanS: Span, isDone: boolean) => void}} Pointing
 */

const AXIS_PX = 20;
const LANE_GAP_PX = 3;
const LOWEST_ROW_PX = 11;
export const TALLEST_ROW_PX = 24;
const TICK_PX = 80;
const DRAG_PX = 4;
const [NARROW_PX, SHORT_NAMES_PX] = [440, 70];

export class Timeline {
  /** @type {{lane: Lane, frame: Frame}[]} */
  drawn = [];
  canvas = document.createElement("canvas");
  marks = element("div", { className: "marks" });
  size = "";

  /** @param {HTMLElement} box @param {() => Content} content Asked at each drawing. */
  constructor(box, content) {
    this.box = box;
    this.content = content;
    box.classList.add("timeline");
    box.append(this.canvas, this.marks);
    addEventListener("restyle", () => this.draw());
    const fit = () => this.size !== `${box.clientWidth} ${box.clientHeight}` && this.draw();
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(box);
  }

  get leftPx() {
    if (!this.content().lanes.some(({ name }) => name)) return 0;
    return this.box.clientWidth < NARROW_PX ? SHORT_NAMES_PX : WIDE_NAMES_PX;
  }

  get plotPx() {
    return this.box.clientWidth - this.leftPx;
  }

  draw() {
    const { lanes, spanS: [fromS, toS], endS, clock, scale = 1 } = this.content();
    if (!this.box.clientWidth || toS <= fromS) return;
    const heights = this.takeHeights(lanes, scale);
    const [pen, left, right] = [freshPen(this.canvas), this.leftPx, this.box.clientWidth];
    Object.assign(pen, { font: `11px ${getComputedStyle(this.box).fontFamily}`, textBaseline: "middle" });
    this.size = `${right} ${this.box.clientHeight}`;
    this.marks.style.inset = `0 0 ${AXIS_PX}px ${left}px`;
    const x = (/** @type {number} */ atS) => left + ((atS - fromS) / (toS - fromS)) * (right - left);
    const whole = { pen, fromS, toS, endS, left, right, x, top: 0, height: this.box.clientHeight - AXIS_PX - LANE_GAP_PX };
    paintTimeAxis(whole, clock);
    this.drawn = lanes.map((lane, index) => {
      const top = heights.slice(0, index).reduce((sum, height) => sum + height + LANE_GAP_PX, 0);
      return { lane, frame: { ...whole, top, height: heights[index] } };
    });
    for (const { lane, frame } of this.drawn) paintLane(lane, frame);
    for (const layer of lanes.flatMap(({ layers }) => layers)) {
      if (layer.type === "spans" && layer.veils) for (const period of inView(layer, whole)) paintVeil(whole, period);
    }
  }

  /** Gives the box its height, unless the lanes are to fill it. @param {Lane[]} lanes @param {number | "fill"} scale */
  takeHeights(lanes, scale) {
    const sum = (/** @type {number[]} */ heights) => heights.reduce((total, height) => total + height, 0);
    const [own, spacingPx] = [lanes.map(({ height }) => height), AXIS_PX + LANE_GAP_PX * lanes.length];
    if (scale === "fill") {
      const rowsPx = sum(own.filter((height) => height <= TALLEST_ROW_PX));
      this.box.style.minHeight = `${spacingPx + rowsPx + 0.6 * (sum(own) - rowsPx)}px`;
      const growth = (this.box.clientHeight - spacingPx - rowsPx) / (sum(own) - rowsPx);
      return own.map((height) => (height > TALLEST_ROW_PX ? growth * height : height));
    }
    const heights = own.map((height) => Math.max(LOWEST_ROW_PX, Math.round(scale * height)));
    this.box.style.height = `${spacingPx + sum(heights)}px`;
    return heights;
  }

  /** Moves a mark that lies over the canvas, and needs no drawing. @param {string} name @param {number[] | null} [spanS] */
  mark(name, spanS) {
    const mark = this.marks.querySelector(`.${name}`) ?? this.marks.appendChild(element("div", { className: name }));
    const [fromS, toS] = this.content().spanS;
    const [start, end = start] = (spanS ?? []).map((atS) => clamp((100 * (atS - fromS)) / (toS - fromS), -100, 200));
    mark.setAttribute("style", spanS ? `left: ${(start + end) / 2}%; width: ${end - start}%` : "display: none");
    return mark;
  }

  /** What the lanes say of a moment, at the present zoom. @param {number} atS */
  read(atS, lanes = this.content().lanes) {
    const words = this.drawn.length ? lanes.flatMap((lane) => readLane(lane, this.drawn[0].frame, atS)) : [];
    return [this.content().clock.text(atS), ...words].join(" · ");
  }

  /** @param {MouseEvent} event */
  timeAt({ clientX }) {
    const [fromS, toS] = this.content().spanS;
    return fromS + clamp((clientX - this.box.getBoundingClientRect().left - this.leftPx) / this.plotPx, 0, 1) * (toS - fromS);
  }

  /** @param {Pointing} handlers */
  listen({ onPoint, onClick, onDrag }) {
    /** @type {{x: number, atS: number, isDrag: boolean} | null} */
    let pressed = null;
    /** @type {(fromS: number, event: MouseEvent) => Span} */
    const dragged = (fromS, event) => [Math.min(fromS, this.timeAt(event)), Math.max(fromS, this.timeAt(event))];
    this.box.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      pressed = { x: event.clientX, atS: this.timeAt(event), isDrag: false };
      this.box.setPointerCapture(event.pointerId);
      onPoint(pressed.atS);
    });
    this.box.addEventListener("pointermove", (event) => {
      onPoint(this.timeAt(event));
      if (pressed && Math.abs(event.clientX - pressed.x) > DRAG_PX) pressed.isDrag = true;
      if (pressed?.isDrag) onDrag(dragged(pressed.atS, event), false);
    });
    this.box.addEventListener("pointerup", (event) => {
      const y = event.clientY - this.box.getBoundingClientRect().top - LANE_GAP_PX / 2;
      if (pressed?.isDrag) onDrag(dragged(pressed.atS, event), true);
      else if (pressed) onClick?.(pressed.atS, this.drawn.find(({ frame }) => y <= frame.top + frame.height)?.lane);
      pressed = null;
    });
    this.box.addEventListener("pointerleave", () => {
      pressed = null;
      onPoint(null);
    });
  }
}

/** Draws timelines that do not move, each in the element of its id, if the page has that.
 * @param {Record<string, {lanes: Lane[], span_s: Span, clock?: Night["clock"]}>} described @param {Night["clock"]} steps */
export function drawStill(described, steps) {
  const placed = Object.entries(described).filter(([id, { lanes }]) => byId(id) && lanes.length);
  const timelines = placed.map(([id, { lanes, span_s: spanS, clock = steps }]) => {
    return [id, new Timeline(byId(id), () => ({ lanes, spanS, endS: spanS[1], clock: new TimeAxis(clock) }))];
  });
  return /** @type {Record<string, Timeline>} */ (Object.fromEntries(timelines));
}

/** Names the colours and marks that occur in the lanes. @param {HTMLElement} list @param {Lane[]} lanes */
export function showLegend(list, lanes) {
  const entries = lanes.flatMap(({ layers }) => layers).flatMap((layer) => {
    if (!layer.in_legend || !("colour" in layer)) return [];
    if (!("spans" in layer ? layer.spans.length : layer.values.some((value) => value !== null))) return [];
    const [from, to] = layer.band ?? [0, 1];
    const look = "spans" in layer ? `background: currentColor; opacity: ${layer.alpha ?? 1}; height: ${to - from}em` : "";
    const key = element("i", { style: `color: var(--${layer.colour}); ${look}` }, "mark" in layer ? layer.mark : "");
    return [element("li", {}, key, layer.name ?? "")];
  });
  list.replaceChildren(...entries);
}

/** They are numbered as on the timeline. @param {HTMLElement} list @param {Night["notes"]} notes @param {TimeAxis} clock */
export function listNotes(list, notes, clock) {
  const time = (/** @type {number} */ index) => element("time", {}, `${index + 1} · ${clock.text(notes[index][0], false)}`);
  list.replaceChildren(...notes.map(([, text], index) => element("li", {}, time(index), element("bdi", {}, text))));
  list.hidden = !notes.length;
}

/** @param {Frame} frame @param {TimeAxis} clock */
function paintTimeAxis(frame, clock) {
  const { pen, x, fromS, toS, left, right, height } = frame;
  for (const [atS, text] of clock.ticks(fromS, toS, Math.max(3.5, (right - left) / TICK_PX))) {
    Object.assign(pen, { fillStyle: colour("line") }).fillRect(Math.round(x(atS)), 0, 1, height + 4);
    const halfPx = pen.measureText(text).width / 2;
    if (halfPx <= x(atS) && x(atS) + halfPx <= right) write(frame, text, x(atS), height + 14, "center");
  }
}

/** @param {Frame} frame @param {Period} period */
function paintVeil(frame, [fromS, toS]) {
  const { pen, x, left, right, height } = frame;
  const [start, end] = [Math.max(left, x(fromS)), Math.min(right, x(toS))];
  clipped({ ...frame, left: start, right: Math.max(end, start + 1) }, () => {
    Object.assign(pen, { fillStyle: colour("card"), strokeStyle: colour("gap"), globalAlpha: 0.4, lineWidth: 1 });
    pen.fillRect(start, 0, end - start, height);
    pen.beginPath();
    for (let at = start - height; at < end; at += 10) {
      pen.moveTo(at, height);
      pen.lineTo(at + height, 0);
    }
    pen.stroke();
  });
}
