// Paints each type of layer that lanes.py describes.
import { clamp, colour, range, shadePalette, unpack } from "./page.js";
import { lengthText } from "./time_axis.js";

/**
 * @typedef {[fromS: number, toS: number, text?: string]} Period
 * @typedef {{name?: string, in_legend?: boolean, band?: number[], zoom?: [number, number | null], kind?: string}} Options
 * @typedef {Options & {type: "spans" | "notes", colour: string, spans: Period[], alpha?: number, is_timed?: boolean,
 *   veils?: boolean}} Spans
 * @typedef {Options & {type: "series", colour: string, mark: string, values: (number | null)[], step_s: number,
 *   times_s?: number[], says?: string, said_decimals?: number}} Series
 * @typedef {Options & {type: "wave", start_s: number, step_s: number, lows: string, highs: string, gain?: number}} Wave
 * @typedef {Options & {type: "picture", start_s: number, step_s: number, rows: number, shades: string,
 *   is_sharp?: boolean, image?: OffscreenCanvas, paper?: string}} Picture
 * @typedef {Spans | Series | Wave | Picture} Layer
 * @typedef {{pen: CanvasRenderingContext2D, fromS: number, toS: number, endS: number, left: number, right: number,
 *   top: number, height: number, x: (atS: number) => number}} Frame
 */

const LABEL_BELOW_S_A_PX = 0.35;
const MISSING = -32768; // in a wave
const LEAST_LABELLED_PX = 14;
const STROKE_BELOW_S_A_PX = 0.007; // in a wider view the fill alone shows the wave, and is quicker to draw

/** @type {(frame: Frame) => number} */
export const secondsAPixel = ({ fromS, toS, left, right }) => (toS - fromS) / (right - left);
/** @type {(layer: Spans, frame: Frame) => Period[]} */
export const inView = ({ spans }, { fromS, toS }) => spans.filter(([startS, endS]) => endS >= fromS && startS <= toS);
/** @type {(layer: Spans, period: Period) => string} */
export const describePeriod = ({ name, is_timed: isTimed }, [fromS, toS, text]) =>
  `${name}${isTimed ? `, ${lengthText(toS - fromS)}` : ""}${text ? `: ${text}` : ""}`;

/** @param {Frame} frame @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} textAlign */
export function write({ pen }, text, x, y, textAlign, colourName = "quiet", widestPx = 1e4) {
  Object.assign(pen, { fillStyle: colour(colourName), textAlign, globalAlpha: 1 });
  pen.fillText(text, x, y, widestPx);
}

/** The points in view, and the next on either side. @param {Series} layer @param {Frame} frame */
export function pointsOf({ values, step_s: stepS, times_s: timesS }, { fromS, toS, endS }) {
  /** @type {(index: number) => number} */
  const timeOf = (index) => (timesS ? timesS[index] : (index + 0.5) * stepS);
  const shown = range(values.length).filter((at) => !(timeOf(at + 1) < fromS || timeOf(at - 1) > toS));
  return shown.map((at) => ({ atS: timesS ? timesS[at] : Math.min(endS, timeOf(at)), value: values[at] }));
}

/** Close up, a row's spans turn pale and carry their names. @param {Spans} layer @param {Frame} frame @param {Frame} lane */
export function paintSpans(layer, frame, lane) {
  const { pen, x, left, right, top, height } = frame;
  const isLabelled = layer.name && lane.height >= LEAST_LABELLED_PX && secondsAPixel(frame) < LABEL_BELOW_S_A_PX;
  const fillStyle = colour(layer.colour);
  for (const period of inView(layer, frame)) {
    const start = Math.max(left, x(period[0]));
    const width = Math.max(layer.kind ? 1.5 : 1, Math.min(right, x(period[1])) - start);
    const isPale = isLabelled && width > LEAST_LABELLED_PX;
    Object.assign(pen, { fillStyle, globalAlpha: (layer.alpha ?? 1) * (isPale ? 0.25 : 1) }).fillRect(start, top, width, height);
    if (!isPale) continue;
    Object.assign(pen, { globalAlpha: layer.alpha ?? 1 }).fillRect(start, top + height - 2, width, 2);
    const text = [describePeriod(layer, period), layer.name ?? ""].find((each) => pen.measureText(each).width < width - 2);
    if (text) write(frame, text, start + width / 2, lane.top + lane.height / 2, "center", "ink");
  }
}

/** Notes that would overlap share one mark, and a text ends before the next mark. @param {Spans} layer @param {Frame} frame */
export function paintNotes({ spans }, frame) {
  const { pen, x, fromS, toS, left, right, top, height } = frame;
  /** @type {{first: number, label: string, start: number, end: number, text: string}[]} */
  const marks = [];
  spans.forEach(([atS, , text = ""], index) => {
    if (atS < fromS || atS > toS) return;
    let mark = { first: index, label: `${index + 1}`, start: x(atS) - 7, end: 0, text };
    for (;;) {
      const width = pen.measureText(mark.label).width + 8;
      mark.start = clamp(mark.start, left, right - width);
      mark.end = mark.start + width;
      const before = marks.at(-1);
      if (!before || before.end < mark.start) break;
      marks.pop();
      mark = { ...before, label: `${before.first + 1}–${index + 1}`, text: "" };
    }
    marks.push(mark);
  });
  marks.forEach(({ label, start, end, text }, index) => {
    Object.assign(pen, { fillStyle: colour("ink") }).fillRect(start, top, end - start, height);
    write(frame, label, (start + end) / 2, top + height / 2 + 0.5, "center", "card");
    const fits = end + pen.measureText(text).width + 8 < (marks[index + 1]?.start ?? right);
    if (fits) write(frame, text, end + 4, top + height / 2 + 0.5, "left", "ink");
  });
}

/** A line breaks at null, and a lone value gets a dot. @param {Series} layer @param {Frame} frame @param {(value: number) => number} y */
export function paintSeries(layer, frame, y) {
  const { pen, x, top, height } = frame;
  const [points, path, shade] = [pointsOf(layer, frame), new Path2D(), colour(layer.colour)];
  const barPx = layer.step_s / secondsAPixel(frame);
  Object.assign(pen, { fillStyle: shade, strokeStyle: shade, lineWidth: 1.5, lineJoin: "round", textAlign: "center" });
  points.forEach(({ atS, value }, index) => {
    if (value === null) return;
    const [before, after] = [index - 1, index + 1].map((other) => (points[other]?.value ?? null) !== null);
    if (layer.mark === "bars") path.rect(x(atS) - barPx / 2, y(value) - 1, barPx, top + height - y(value) + 1);
    else if (layer.mark !== "line") pen.fillText(layer.mark, x(atS), y(value));
    else if (before || after) path[before ? "lineTo" : "moveTo"](x(atS), y(value));
    else pen.fillRect(x(atS) - 1.75, y(value) - 1.75, 3.5, 3.5);
  });
  if (layer.mark === "bars") Object.assign(pen, { globalAlpha: 0.6 }).fill(path);
  else pen.stroke(path);
}

/** It is scaled to the loudest moment in view. @param {Wave} layer @param {Frame} frame */
export function paintWave({ start_s: startS, step_s: stepS, gain = 1, ...layer }, frame) {
  const { pen, x, fromS, toS, top, height } = frame;
  const [lows, highs] = [unpack(layer.lows, Int16Array), unpack(layer.highs, Int16Array)];
  const [first, last] = [fromS, toS].map((atS, end) => clamp(Math.floor((atS - startS) / stepS) + 2 * end, 0, lows.length));
  const columns = range(last - first).map((index) => first + index).filter((at) => lows[at] !== MISSING);
  const peak = columns.reduce((most, at) => Math.max(most, -lows[at], highs[at]), 1e-9);
  /** @type {(at: number, values: Int16Array, by: number) => [number, number]} */
  const place = (at, values, by) => [x(startS + (at + 0.5) * stepS), top + height / 2 + by - clamp((gain * values[at]) / peak, -1, 1) * (height / 2 - 1)];
  const outline = new Path2D();
  let runFrom = first;
  for (const at of columns) {
    if (at === first || lows[at - 1] === MISSING) runFrom = at;
    outline[at === runFrom ? "moveTo" : "lineTo"](...place(at, highs, -0.4));
    if (at + 1 < last && lows[at + 1] !== MISSING) continue;
    for (let back = at; back >= runFrom; back--) outline.lineTo(...place(back, lows, 0.4));
  }
  Object.assign(pen, { fillStyle: colour("ink"), strokeStyle: colour("ink"), lineWidth: 0.8, lineJoin: "bevel" }).fill(outline);
  if (secondsAPixel(frame) < STROKE_BELOW_S_A_PX) pen.stroke(outline);
}

/** The image is kept until the theme changes. @param {Picture} layer @param {Frame} frame */
export function paintPicture(layer, { pen, x, top, height }) {
  if (!layer.image || layer.paper !== colour("card")) {
    const [shades, palette] = [unpack(layer.shades, Uint8Array), shadePalette()];
    const pixels = new ImageData(shades.length / layer.rows, layer.rows);
    const words = new Uint32Array(pixels.data.buffer);
    for (let at = 0; at < shades.length; at++) words[at] = palette[shades[at]];
    layer.paper = colour("card");
    layer.image = new OffscreenCanvas(pixels.width, pixels.height);
    layer.image.getContext("2d")?.putImageData(pixels, 0, 0);
  }
  const [left, right] = [0, layer.image.width].map((column) => x(layer.start_s + column * layer.step_s));
  Object.assign(pen, { imageSmoothingEnabled: !layer.is_sharp }).drawImage(layer.image, left, top, right - left, height);
}
