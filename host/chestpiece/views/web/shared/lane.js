// Paints one lane with its name and its scale, and reads it at a moment.
import { describePeriod, paintNotes, paintPicture, paintSeries, paintSpans, paintWave, pointsOf, secondsAPixel, write } from "./layers.js";
import { clamp, colour, range } from "./page.js";

/**
 * @import { Frame, Layer } from "./layers.js"
 * @typedef {{name: string, short: string, height: number, layers: Layer[], unit?: string, least_span?: number,
 *   range?: number[], ticks?: [number, string][], blank?: string}} Lane
 */

export const WIDE_NAMES_PX = 128;
export const REACH_PX = 4;
const [TICK_PX, TEXT_PX] = [13, 10];

/** @type {(lane: Lane, frame: Frame) => Layer[]} */
const shownLayers = ({ layers }, frame) =>
  layers.filter(({ zoom }) => !zoom || (zoom[0] <= secondsAPixel(frame) && secondsAPixel(frame) < (zoom[1] ?? Infinity)));

/** @param {Lane} lane @param {Frame} frame */
export function paintLane(lane, frame) {
  const { pen, left, right, top, height } = frame;
  const layers = shownLayers(lane, frame);
  const values = layers.flatMap((layer) => (layer.type === "series" ? pointsOf(layer, frame).flatMap(({ value }) => value ?? []) : []));
  const isUnknown = !values.length && lane.layers.every(({ type }) => type === "series");
  const [[low, high], ticks] = lane.range ? [lane.range, lane.ticks ?? []] : fitScale(values, lane.least_span ?? 1, height);
  const y = (/** @type {number} */ value) => top + height * (1 - (value - low) / (high - low));
  if (left) nameLane(lane, frame, ticks.length > 0);
  if (isUnknown) return write(frame, lane.blank ?? "not known", left + 8, top + height / 2, "left", "quiet", right - left - 8);
  let lastY = Infinity;
  for (const [value, text] of height > 1.5 * TICK_PX ? ticks : []) {
    const textY = clamp(y(value), top + 5, top + height - 5);
    if (Math.abs(textY - lastY) < TEXT_PX) continue;
    lastY = textY;
    Object.assign(pen, { fillStyle: colour("line") }).fillRect(left, Math.round(y(value)), right - left, 1);
    write(frame, text, left - 4, textY, "right");
  }
  for (const layer of layers) {
    const [from, to] = layer.band ?? [0, 1];
    const band = { ...frame, top: top + from * height, height: (to - from) * height };
    clipped(frame, () => {
      if (layer.type === "series") paintSeries(layer, band, y);
      else if (layer.type === "wave") paintWave(layer, band);
      else if (layer.type === "picture") paintPicture(layer, band);
      else if (layer.type === "notes") paintNotes(layer, band);
      else paintSpans(layer, band, frame);
    });
  }
}

/** The lane's values at `atS`, and its nearest period within reach. @param {Lane} lane @param {Frame} frame @param {number} atS */
export function readLane(lane, frame, atS) {
  const [values, nearest] = [[""], { apartS: REACH_PX * secondsAPixel(frame), text: "" }];
  for (const layer of shownLayers(lane, frame)) {
    if (layer.type === "series" && layer.says) {
      const value = layer.values[Math.floor(Math.min(atS, frame.endS - 0.001) / layer.step_s)] ?? null;
      if (value !== null) values.push(layer.says.replace("{}", value.toFixed(layer.said_decimals)));
    }
    if (!("spans" in layer && layer.name)) continue;
    for (const period of layer.spans) {
      const apartS = Math.max(period[0] - atS, atS - period[1] + 1e-6, 0);
      if (apartS <= nearest.apartS) Object.assign(nearest, { apartS, text: describePeriod(layer, period) });
    }
  }
  return [...values, nearest.text].filter(Boolean);
}

/** @param {Frame} frame @param {() => void} paint */
export function clipped({ pen, left, right, top, height }, paint) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, height);
  pen.clip();
  paint();
  pen.restore();
}

/** It spans `leastSpan` or more, so that steady looks steady.
 * @param {number[]} values @param {number} leastSpan @param {number} height @returns {[number[], [number, string][]]} */
function fitScale(values, leastSpan, height) {
  if (!values.length) return [[0, 1], []];
  const [least, most] = [Math.min, Math.max].map((extreme) => values.reduce((a, b) => extreme(a, b)));
  const half = Math.max(leastSpan, 1.25 * (most - least)) / 2;
  const [low, high] = [(least + most) / 2 - half, (least + most) / 2 + half];
  const step = [1, 2, 5, 10, 20, 50, 100].find((each) => (each * height) / (high - low) >= Math.max(TICK_PX, height / 6)) ?? 200;
  const ticks = range(Math.floor(high / step) + 1).map((index) => index * step);
  return [[low, high], ticks.filter((tick) => Math.abs(tick - low - half) < 0.88 * half).map((tick) => [tick, `${tick}`])];
}

/** @param {Lane} lane @param {Frame} frame @param {boolean} hasScale */
function nameLane({ name, short, unit }, frame, hasScale) {
  const [middle, roomPx] = [frame.top + frame.height / 2, frame.left - (hasScale ? 28 : 4)];
  const hasUnit = unit && frame.height > 2 * TICK_PX;
  write(frame, frame.left < WIDE_NAMES_PX ? short : name, 0, middle - (hasUnit ? 6 : 0), "left", "ink", roomPx);
  if (hasUnit) write(frame, unit, 0, middle + 7, "left", "quiet", roomPx);
}
