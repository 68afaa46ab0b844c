// The night so far: its timeline, its notes and its clusters.
import { clusterDots, clusterMark } from "../shared/clusters.js";
import { axis, Figure } from "../shared/figure.js";
import { byId, element, setText } from "../shared/page.js";
import { TimeAxis } from "../shared/time_axis.js";
import { listNotes, showLegend, Timeline } from "../shared/timeline.js";

/** @typedef {{number: number, name: string, size: number, points: number[][]}} Cluster */

const MANY_CLIPS_S = 1000;

export class NightSoFar {
  /** @type {import("../shared/timeline.js").Night} */
  night = { duration_s: 0, clock: null, notes: [], lanes: [] };
  /** @type {Cluster[]} */
  clusters = [];
  usable = "";
  clock = new TimeAxis();
  map = new Figure(byId("cluster-map"), () => this.buildMap());
  timeline = new Timeline(byId("night"), () => {
    const { lanes, duration_s: endS } = this.night;
    return { lanes, spanS: [0, endS], endS, clock: this.clock };
  });

  /** @param {{status: {recorded: string}, timeline?: NightSoFar["night"], usable: string, clusters?: Cluster[], is_new_night?: boolean}} news */
  take({ status, timeline, usable, clusters, is_new_night: isNew }) {
    if (timeline) {
      const hasNewNote = timeline.notes.length !== this.night.notes.length;
      [this.night, this.clock.steps, this.usable] = [timeline, timeline.clock, usable];
      this.timeline.draw();
      showLegend(byId("legend"), timeline.lanes);
      listNotes(byId("notes"), timeline.notes, this.clock);
      if (hasNewNote) byId("notes").scrollTop = byId("notes").scrollHeight;
    }
    if (isNew || clusters) this.showClusters(clusters ?? []);
    setText("so-far", this.clock.steps ? `${status.recorded} since ${this.clock.text(0, false)}${this.usable}` : "");
  }

  /** @param {Cluster[]} clusters */
  showClusters(clusters) {
    this.clusters = clusters;
    const items = clusters.map(({ number, name, size }) => {
      const count = element("span", { className: "quiet" }, `${size.toLocaleString("en")} ${size === 1 ? "clip" : "clips"}`);
      return element("li", {}, clusterMark(number), element("span", {}, `${number} · ${name}`), count);
    });
    byId("clusters").replaceChildren(...(items.length ? items : [element("li", { className: "quiet" }, "None yet")]));
    this.map.update();
  }

  buildMap() {
    const traces = this.clusters.map(({ number, points }) => clusterDots(number, points, this.night.duration_s > MANY_CLIPS_S ? 5 : 8));
    return { traces, layout: { margin: { l: 6, r: 6, t: 6, b: 6 }, xaxis: axis({ visible: false }), yaxis: axis({ visible: false }) } };
  }
}
