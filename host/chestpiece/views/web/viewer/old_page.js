// What every script needs: the page's data, its elements and its colours.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const RATE_HZ = 2000;
const CLIP_S = 10;

const byId = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** The inverse of `packed` in page.py. */
function unpack(text, ArrayType) {
  return new ArrayType(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

/** From the card's own colour to the strongest shade. Its lightness runs one way, so hue is not needed. */
function shadeScale() {
  return [0, 0.3, 0.65, 1].map((at, index) => [at, colour(`shade-${index}`)]);
}

/** The same as 256 pixels, to paint a spectrogram with. */
function shadePalette() {
  const ramp = new OffscreenCanvas(256, 1).getContext("2d");
  ramp.fillStyle = ramp.createLinearGradient(0, 0, 256, 0);
  for (const [at, shade] of shadeScale()) ramp.fillStyle.addColorStop(at, shade);
  ramp.fillRect(0, 0, 256, 1);
  return new Uint32Array(ramp.getImageData(0, 0, 256, 1).data.buffer);
}

/** Leaves equal text alone, or a screen reader would say it again at each update. */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Sizes a canvas for the screen's pixels and clears it. The pen that it returns counts in the page's pixels. */
function freshPen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) => Math.round(px * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}
