// Which part of a night is in view, and where the cursor is.
import { clamp } from "./page.js";

export class View {
  /** @type {import("./page.js").Span} */
  spanS = [0, 0];
  cursorS = 0;

  /** @param {{duration_s: number}} night @param {number} narrowestS @param {() => void} onChange */
  constructor(night, narrowestS, onChange) {
    this.night = night;
    this.narrowestS = narrowestS;
    this.onChange = onChange;
  }

  get widthS() {
    return this.spanS[1] - this.spanS[0];
  }

  /** @param {number} atS */
  holds(atS) {
    return this.spanS[0] <= atS && atS <= this.spanS[1];
  }

  /** @param {number} fromS */
  show(fromS, wantedS = this.widthS) {
    const widthS = Math.min(this.night.duration_s, Math.max(this.narrowestS, wantedS));
    const startS = clamp(fromS, 0, this.night.duration_s - widthS);
    this.spanS = [startS, startS + widthS];
    if (!this.holds(this.cursorS)) this.cursorS = startS;
    this.onChange();
  }

  /** @param {number} wantedS @param {number} middleS */
  zoomTo(wantedS, middleS) {
    const widthS = Math.min(this.night.duration_s, Math.max(this.narrowestS, wantedS));
    if (!this.holds(this.cursorS) || Math.abs(this.cursorS - middleS) > widthS / 2) this.cursorS = middleS;
    this.show(middleS - widthS / 2, widthS);
  }

  /** The view follows the cursor if that leaves it. @param {number} atS */
  moveCursor(atS) {
    this.cursorS = clamp(atS, 0, this.night.duration_s);
    this.show(this.holds(this.cursorS) ? this.spanS[0] : this.cursorS - this.widthS / 2);
  }
}
