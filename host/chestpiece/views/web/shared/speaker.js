// Plays 2 kHz chest sound. A heart lies below 150 Hz, where a laptop's speakers give nothing, so it can be moved up.
// @ts-nocheck
import { byId, RATE_HZ, range } from "./page.js";

const UPSAMPLING = 4; // to 8 kHz, the lowest rate that every browser plays
const RAISE_HZ = 300;
const PASSED_HZ = [20, 950];
export const FILTER_SAMPLES = 160; // at 2 kHz; tells +30 Hz from -30 Hz, and delays the sound by 40 ms
const LOUDNESS_MEMORY_S = 4;
const LEVELLED_S = 0.25; // how often the loudness is set
export const QUIETEST_PEAK = 30; // of 32,768: silence is not turned up into hiss

/** Upsamples and shifts in one step: a filter that passes only positive frequencies, then a turning phase. */
export class Shifter {
  constructor() {
    const length = FILTER_SAMPLES * UPSAMPLING;
    const [low, high] = PASSED_HZ.map((hz) => (2 * Math.PI * hz) / (RATE_HZ * UPSAMPLING));
    const taps = (integral) =>
      Float32Array.from({ length }, (_, index) => {
        const t = index - (length - 1) / 2;
        const taper = Math.cos((Math.PI * t) / length) ** 2;
        return (UPSAMPLING * taper * (integral(high * t) - integral(low * t))) / (Math.PI * t);
      });
    this.real = taps(Math.sin);
    this.imaginary = taps((angle) => -Math.cos(angle));
    this.past = new Float32Array(FILTER_SAMPLES);
    this.phase = 0;
  }

  /** Consecutive calls join without a click. */
  shift(samples, byHz) {
    const input = new Float32Array(FILTER_SAMPLES + samples.length);
    input.set(this.past);
    input.set(samples, FILTER_SAMPLES);
    this.past = input.slice(-FILTER_SAMPLES);
    const turn = (2 * Math.PI * byHz) / (RATE_HZ * UPSAMPLING);
    const output = new Float32Array(samples.length * UPSAMPLING);
    for (let n = 0; n < output.length; n++) {
      let real = 0;
      let imaginary = 0;
      for (let tap = n % UPSAMPLING, i = FILTER_SAMPLES + Math.floor(n / UPSAMPLING); tap < this.real.length; tap += UPSAMPLING, i--) {
        real += this.real[tap] * input[i];
        imaginary += this.imaginary[tap] * input[i];
      }
      this.phase = (this.phase + turn) % (2 * Math.PI);
      output[n] = real * Math.cos(this.phase) - imaginary * Math.sin(this.phase);
    }
    return output;
  }
}

export class Speaker {
  /** Browsers allow this only in answer to a click or a key. */
  constructor() {
    this.context = new AudioContext({ sampleRate: RATE_HZ * UPSAMPLING });
    this.shifter = new Shifter();
    this.peak = QUIETEST_PEAK;
  }

  /** Plays 16-bit samples from `atS` on the context's clock, as loud as the recent peak allows. */
  play(samples, atS) {
    const sound = this.shifter.shift(samples, byId("pitch").value === "raised" ? RAISE_HZ : 0);
    const buffer = this.context.createBuffer(1, sound.length, this.context.sampleRate);
    buffer.copyToChannel(this.level(sound), 0);
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.context.destination);
    source.start(atS);
    return source;
  }

  /** Turns the heart up once a loud snore is over. The gain glides, since a step would click. */
  level(sound) {
    const step = LEVELLED_S * RATE_HZ * UPSAMPLING;
    const pieces = range(Math.ceil(sound.length / step)).map((index) => sound.subarray(index * step, (index + 1) * step));
    const peaks = pieces.map((piece) => piece.reduce((peak, value) => Math.max(peak, Math.abs(value)), QUIETEST_PEAK));
    pieces.forEach((piece, index) => {
      const from = Math.max(this.peak, peaks[index]);
      const faded = from * Math.exp(-piece.length / RATE_HZ / UPSAMPLING / LOUDNESS_MEMORY_S);
      this.peak = Math.max(faded, peaks[index], peaks[index + 1] ?? 0);
      for (let at = 0; at < piece.length; at++) piece[at] *= 0.9 / (from + ((this.peak - from) * at) / piece.length);
    });
    return sound;
  }

  close() {
    this.context.close();
  }
}
