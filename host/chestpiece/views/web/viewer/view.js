// The viewer's place in the night: the part in view, the selection, and the sound that plays from the cursor.
import { clamp, DATA } from "../shared/page.js";
import { View } from "../shared/view.js";
import { Player } from "./player.js";
import { changed, night } from "./server.js";
import { toast } from "./toast.js";

export const USUAL_WIDTH_S = 30;
export const WIDTHS_S = [0.5, 1, 2, 5, 10, 30, 60, 120, 300, 900, 1800, 3600, 7200];

class ListeningView extends View {
  /** @type {import("../shared/page.js").Span | null} */
  selectionS = null;

  get hasSound() {
    return this.widthS <= DATA.widest_sound_s + 1e-6;
  }

  /** Puts the cursor at `atS`, in the middle of a view that is narrow enough to show the sound. @param {number} atS */
  goTo(atS) {
    const widthS = this.hasSound ? this.widthS : USUAL_WIDTH_S;
    Object.assign(this, { cursorS: clamp(atS, 0, night.duration_s), selectionS: null });
    this.show(atS - widthS / 2, widthS);
  }

  /** @param {number} widthS @param {number} aroundS It stays where it is on the screen. */
  zoom(widthS, aroundS) {
    const boundedS = clamp(widthS, this.narrowestS, night.duration_s);
    this.show(aroundS - ((aroundS - this.spanS[0]) * boundedS) / this.widthS, boundedS);
  }

  showSelection() {
    if (!this.selectionS) return;
    const [fromS, toS] = this.selectionS;
    this.zoomTo(1.2 * (toS - fromS), (fromS + toS) / 2);
  }
}

export const view = new ListeningView(night, WIDTHS_S[0], () => changed("view"));
export const player = new Player(
  (/** @type {number | undefined} */ endedS) => {
    view.cursorS = endedS ?? view.cursorS;
    changed("view");
  },
  (/** @type {string} */ problem) => toast(problem, true),
);

/** The sound follows a cursor that has been moved. */
export function playOn() {
  if (player.isPlaying) player.play(view.cursorS);
}
