// Puts each figure into its place, where the page has one for it.
import { clusterMark } from "../shared/clusters.js";
import { Figure, figures } from "../shared/figure.js";
import { byId, DATA, findAll } from "../shared/page.js";
import { TimeAxis } from "../shared/time_axis.js";
import { drawStill } from "../shared/timeline.js";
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

if (byId("timeline")) showTimeline(DATA.night, new TimeAxis(DATA.night.clock));
for (const [id, build] of Object.entries(FIGURES)) if (byId(id)) new Figure(byId(id), build);

const timelines = drawStill(DATA.timelines, DATA.night.clock);
for (const button of findAll("[data-play]")) {
  const id = button.dataset.play ?? "";
  button.addEventListener("click", () => togglePlaying(button, DATA.timelines[id].samples, timelines[id]));
}
for (const name of findAll("[data-cluster]")) name.prepend(clusterMark(Number(name.dataset.cluster)));
byId("turn")?.addEventListener("input", () => figures.get(byId("space")).update());
