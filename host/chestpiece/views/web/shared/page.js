// What every script needs: the page's data, its elements and its colours.

/** @typedef {[number, number]} Span From and to, in seconds. */

export const RATE_HZ = 2000;
const PRINTED_DOTS_A_PX = 2.98; // at exactly 3, Chromium prints the drawing a sixteenth smaller than its canvas

/** @type {<T extends HTMLElement = HTMLElement>(id: string, type?: new () => T) => T} */
export const byId = (id) => /** @type {any} */ (document.getElementById(id));
/** @type {(selector: string) => HTMLElement[]} */
export const findAll = (selector) => Array.from(document.querySelectorAll(selector));
/** @type {(name: string) => string} */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
/** @type {(count: number) => number[]} */
export const range = (count) => Array.from({ length: count }, (_, index) => index);

export const DATA = JSON.parse(byId("data").textContent);

/** Strings among the children become text, never markup.
 * @param {string} tag @param {object} properties @param {(Node | string)[]} children */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties).append(...children);
  return made;
}

/** Leaves equal text alone, or a screen reader would say it again. @param {string} id @param {string} text */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** The inverse of `packed` in page.py. @template T @param {string} text @param {new (b: ArrayBuffer) => T} ArrayType */
export function unpack(text, ArrayType) {
  const letters = atob(text);
  return new ArrayType(new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at)).buffer);
}

/** From the card's own colour to the strongest shade. Its lightness runs one way. @returns {[number, string][]} */
export function shadeScale() {
  return [0, 0.3, 0.65, 1].map((at, index) => [at, colour(`shade-${index}`)]);
}

/** The same as 256 pixels, to paint a spectrogram with. */
export function shadePalette() {
  const ramp = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(256, 1).getContext("2d"));
  ramp.fillStyle = ramp.createLinearGradient(0, 0, 256, 0);
  for (const [at, shade] of shadeScale()) ramp.fillStyle.addColorStop(at, shade);
  ramp.fillRect(0, 0, 256, 1);
  return new Uint32Array(ramp.getImageData(0, 0, 256, 1).data.buffer);
}

/** Sizes a canvas for the screen's or the printer's dots, and clears it. The pen counts in the page's pixels.
 * @param {HTMLCanvasElement} canvas */
export function freshPen(canvas) {
  const ratio = isPrinting() ? PRINTED_DOTS_A_PX : devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) => Math.round(px * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}

export const isPrinting = () => document.documentElement.classList.contains("printing");
/** Tells whatever is drawn, and not styled, that the colours or the medium have changed. */
export const restyle = () => dispatchEvent(new Event("restyle"));

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyle);
for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    document.documentElement.classList.toggle("printing", type === "beforeprint");
    restyle();
  });
}
