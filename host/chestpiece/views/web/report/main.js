// Puts each figure into its place, where the page has one for it.
import { clusterMark } from "../shared/clusters.js";
import { Figure, figures } from "../shared/figure.js";
import { byId, DATA, findAll } from "../shared/page.js";
import { TimeAxis } from "../shared/time_axis.js";
import { Timeline } from "../shared/timeline.js";
import { averageBeatFigure, beatLevelsFigure, poincareFigure } from "./heart.js";
import { togglePlaying } from "./player.js";
import { spaceFigure } from "./space.js";
import { showTimeline } from "./timeline.js";
import { dendrogramFigure } from "./tree.js";

const FIGURES = {
  "average-beat": averageBeatFigure,
  "beat-levels": beatLevelsFigure,
  poincare: poincareFigure,
  dendrogram: dendrogramFigure,
  space: spaceFigure,
};

const clock = new TimeAxis(DATA.night.clock);
if (byId("timeline")) showTimeline(DATA.night, clock);
for (const [id, build] of Object.entries(FIGURES)) if (byId(id)) new Figure(byId(id), build);

/** @type {Record<string, Timeline>} */
const timelines = {};
for (const [id, { lanes, span_s: spanS }] of Object.entries(DATA.timelines)) {
  if (byId(id)) timelines[id] = new Timeline(byId(id), () => ({ lanes, spanS, clock, endS: spanS[1] }));
}
for (const button of findAll("[data-play]")) {
  const id = button.dataset.play ?? "";
  const timeline = button.closest("figure") ? timelines[id] : undefined;
  button.addEventListener("click", () => togglePlaying(button, DATA.timelines[id].samples, timeline));
}
for (const name of findAll("[data-cluster]")) name.prepend(clusterMark(Number(name.dataset.cluster)));
byId("turn")?.addEventListener("input", () => figures.get(byId("space")).update());
