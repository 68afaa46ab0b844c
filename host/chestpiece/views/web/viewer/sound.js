// Fetches the lanes that show the sound in view.
import { clamp } from "../shared/page.js";
import { ask, changed, status } from "./server.js";
import { view } from "./view.js";

const SPARE_SHARE = 0.25; // of the view, fetched on either side, so that a small move shows no blank

class Sound {
  /** @type {{lanes: import("../shared/lane.js").Lane[], problem: string | null}} */
  picture = { lanes: [], problem: null };
  asked = { revision: "", widthS: 0, from: 0, to: 0 };
  isFetching = false;
  gain = 1;

  /** Whether the picture at hand covers the view, sharply enough, and is of the night as it now stands. */
  get isCurrent() {
    const { revision, widthS, from, to } = this.asked;
    const isSharp = Math.abs(Math.log(widthS / view.widthS)) < 0.2;
    return isSharp && revision === status.revision && from <= view.spanS[0] && view.spanS[1] <= to;
  }

  get lanes() {
    return this.picture.lanes.map((lane) => {
      if (this.gain === 1 || !lane.layers.some(({ type }) => type === "wave")) return lane;
      return { ...lane, unit: `× ${this.gain}`, layers: lane.layers.map((layer) => ({ ...layer, gain: this.gain })) };
    });
  }

  /** One request at a time: when it is answered, the next is for wherever the view has got to. @param {number} plotPx */
  async fetch(plotPx) {
    if (this.isFetching || this.isCurrent || !view.hasSound) return;
    const [{ widthS, spanS }, { revision }] = [view, status];
    const [from, to] = [Math.max(0, spanS[0] - SPARE_SHARE * widthS), spanS[1] + SPARE_SHARE * widthS];
    const columns = clamp(Math.round((plotPx * (to - from)) / widthS), 100, 4000);
    this.isFetching = true;
    const answer = ask("sound", { from, to, columns }).then((response) => response.json());
    this.picture = await answer.catch((error) => ({ lanes: [], problem: error.message }));
    Object.assign(this, { asked: { revision, widthS, from, to }, isFetching: false });
    changed("status");
    changed("view");
  }
}

export const sound = new Sound();
