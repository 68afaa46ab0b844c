// The dendrogram: Wang and Jiang's figure 4.
// @ts-nocheck
import { clusterColour } from "../shared/clusters.js";
import { axis, axisTitle, line } from "../shared/figure.js";
import { colour, DATA } from "../shared/page.js";

const LEAST_NUMBERED_PX = 14; // a narrower cluster's number would run into its neighbour's

export function dendrogramFigure(widthPx) {
  const { links, starts } = DATA.tree;
  const leaves = DATA.clusters.reduce((sum, { size }) => sum + size, 0);
  const top = links.at(-1)[4] || 1;
  const branches = (number, color) => {
    const own = links.filter((link) => link[5] === number);
    const x = own.flatMap(([left, , right]) => [left, left, right, right, null]);
    return line(x, own.flatMap(([, left, , right, height]) => [left, height, height, right, null]), color, 1.25);
  };
  const foot = ({ number, size }) => line([starts[number], starts[number] + size], [-0.025 * top, -0.025 * top], clusterColour(number), 6);
  const numbered = DATA.clusters.filter(({ size }) => (size / leaves) * widthPx >= LEAST_NUMBERED_PX);
  const ticks = { tickvals: numbered.map(({ number, size }) => starts[number] + size / 2), ticktext: numbered.map(({ number }) => `${number}`) };
  return {
    traces: [branches(0, colour("gap")), ...DATA.clusters.flatMap((each) => [branches(each.number, clusterColour(each.number)), foot(each)])],
    layout: {
      margin: { l: 60, r: 4, t: 4, b: 44 },
      xaxis: axis({ range: [-0.01 * leaves, 1.01 * leaves], showgrid: false, title: axisTitle("clips, by cluster"), ...ticks }),
      yaxis: axis({ range: [-0.05 * top, 1.04 * top], title: axisTitle("distance"), nticks: 6 }),
    },
  };
}
