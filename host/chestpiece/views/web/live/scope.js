// The scrolling waveform and spectrogram. They are drawn on a canvas: Plotly is too slow for ten times a second.
// @ts-nocheck
import { colour, freshPen, RATE_HZ, shadePalette, unpack } from "../shared/page.js";
import { QUIETEST_PEAK } from "../shared/speaker.js";

const KEPT_SAMPLES = 10 * RATE_HZ;
const HOP_SAMPLES = 64; // these two are mfcc.py's
const BINS = 65;
const KEPT_COLUMNS = Math.ceil(KEPT_SAMPLES / HOP_SAMPLES);
const PX_A_SECOND = 100;
const WAVE_SHARE = 0.6; // of the height
const MARK_PX = 18;
const RANGE_DB = 55;
const LONGEST_SLIDE_S = 0.3;

export class Scope {
  constructor(canvas) {
    this.canvas = canvas;
    this.picture = new OffscreenCanvas(KEPT_COLUMNS, BINS);
    this.pixels = new ImageData(KEPT_COLUMNS, BINS);
    this.clear();
    this.restyle();
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  clear() {
    this.samples = new Int16Array(KEPT_SAMPLES);
    this.spectra = new Uint8Array(KEPT_COLUMNS * BINS);
    Object.assign(this, { endSample: 0, endColumn: 0, beats: [], peak: 1 });
  }

  restyle() {
    this.colours = Object.fromEntries(["ink", "quiet", "heart", "heart_breath"].map((name) => [name, colour(name)]));
    this.palette = shadePalette();
    this.draw();
  }

  add(samples, { end_sample: endSample, first_column: firstColumn, spectra }) {
    const advanceS = (endSample - this.endSample) / RATE_HZ;
    slideIn(this.samples, samples, endSample - this.endSample);
    this.endSample = endSample;
    const columns = unpack(spectra, Uint8Array);
    if (columns.length) {
      const endColumn = firstColumn + columns.length / BINS;
      slideIn(this.spectra, columns, (endColumn - this.endColumn) * BINS);
      this.endColumn = endColumn;
    }
    if (document.hidden) return;
    this.draw();
    if (advanceS <= LONGEST_SLIDE_S && !matchMedia("(prefers-reduced-motion: reduce)").matches) this.glide(advanceS);
  }

  /** Sound arrives in steps. The compositor smooths them, at no cost to this thread. */
  glide(advanceS) {
    const { duration = 0, progress = null } = this.gliding?.effect.getComputedTiming() ?? {};
    const leftS = Math.min(LONGEST_SLIDE_S, advanceS + (progress === null ? 0 : ((1 - progress) * duration) / 1000));
    this.gliding?.cancel();
    this.gliding = this.canvas.animate({ translate: [`${leftS * this.pxPerS}px`, "0px"] }, 1000 * leftS);
  }

  draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const pen = freshPen(canvas);
    if (!this.endSample) return;
    this.pxPerS = Math.max(PX_A_SECOND, width / (KEPT_SAMPLES / RATE_HZ));
    const xOf = (atS) => width - (this.endSample / RATE_HZ - atS) * this.pxPerS;
    this.drawBeats(pen, xOf, WAVE_SHARE * height);
    this.drawWave(pen, xOf, MARK_PX, WAVE_SHARE * height);
    this.drawSpectra(pen, xOf, (WAVE_SHARE + 0.02) * height, height);
  }

  drawBeats(pen, xOf, bottom) {
    Object.assign(pen, { font: `600 12px ${getComputedStyle(this.canvas).fontFamily}`, textAlign: "center" });
    for (const beat of this.beats) {
      for (const [name, fromS, toS, color] of [["S1", beat[0], beat[1], "heart"], ["S2", beat[2], beat[3], "heart_breath"]]) {
        if (fromS === null) continue;
        Object.assign(pen, { fillStyle: this.colours[color], globalAlpha: 0.14 });
        pen.fillRect(xOf(fromS), MARK_PX, xOf(toS) - xOf(fromS), bottom - MARK_PX);
        pen.globalAlpha = 1;
        pen.fillText(name, xOf((fromS + toS) / 2), 12);
      }
    }
  }

  /** Columns are tied to sample numbers, not to pixels, or the outline would shimmer as it moves. */
  drawWave(pen, xOf, top, bottom) {
    const step = Math.floor(RATE_HZ / this.pxPerS);
    const startSample = this.endSample - KEPT_SAMPLES;
    const shownFrom = Math.max(0, startSample, this.endSample - Math.ceil((this.canvas.clientWidth / this.pxPerS) * RATE_HZ));
    const yOf = (value) => (top + bottom) / 2 - (value / this.peak) * ((bottom - top) / 2 - 1);
    const loudest = this.samples.subarray(shownFrom - startSample).reduce((peak, value) => Math.max(peak, Math.abs(value)), QUIETEST_PEAK);
    this.peak = Math.max(loudest, 0.9 * this.peak);
    pen.beginPath();
    for (let at = Math.ceil(shownFrom / step) * step; at + step <= this.endSample; at += step) {
      const column = this.samples.subarray(at - startSample, at - startSample + step);
      const ends = [Math.min(...column), Math.max(...column)].sort((a, b) => column.indexOf(a) - column.indexOf(b));
      ends.forEach((value, half) => pen.lineTo(xOf((at + (half * step) / 2) / RATE_HZ), yOf(value)));
    }
    Object.assign(pen, { strokeStyle: this.colours.ink, lineWidth: 1, lineJoin: "bevel" });
    pen.stroke();
  }

  drawSpectra(pen, xOf, top, bottom) {
    const floorDb = Math.max(0, this.spectra.reduce((peak, level) => Math.max(peak, level)) - RANGE_DB);
    const pixels = new Uint32Array(this.pixels.data.buffer);
    this.spectra.forEach((level, index) => {
      const shade = Math.floor((255 * Math.max(0, level - floorDb)) / RANGE_DB);
      pixels[(BINS - 1 - (index % BINS)) * KEPT_COLUMNS + Math.floor(index / BINS)] = this.palette[shade];
    });
    this.picture.getContext("2d").putImageData(this.pixels, 0, 0);
    const [left, right] = [this.endColumn - KEPT_COLUMNS, this.endColumn].map((column) => xOf(((column - 0.5) * HOP_SAMPLES) / RATE_HZ));
    pen.drawImage(this.picture, left, top, right - left, bottom - top);
  }
}

/** Moves `kept` on by `advance` places, and puts `values` at its end. What was skipped is zero. */
function slideIn(kept, values, advance) {
  kept.copyWithin(0, Math.min(advance, kept.length)).fill(0, Math.max(0, kept.length - advance));
  kept.set(values.subarray(-kept.length), Math.max(0, kept.length - values.length));
}
