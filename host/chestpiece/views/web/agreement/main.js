// Bland-Altman plots: each difference against the mean of its pair, with the bias and the limits of agreement.
// @ts-nocheck
import { axis, axisTitle, Figure } from "../shared/figure.js";
import { colour, DATA } from "../shared/page.js";

function blandAltmanFigure(measure, unit) {
  const dots = [...new Set(measure.labels)].map((label) => {
    const own = (values) => values.filter((_, index) => measure.labels[index] === label);
    const marker = { color: colour(label), size: measure.pairs > 300 ? 4 : 7, opacity: 0.65 };
    return { type: "scatter", mode: "markers", x: own(measure.means), y: own(measure.differences), marker };
  });
  const levels = [[measure.bias, "solid"], [measure.lower_limit, "dash"], [measure.upper_limit, "dash"]];
  const shapes = levels
    .filter(([y]) => y !== null)
    .map(([y, dash]) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: colour("ink"), width: 1, dash } }));
  const layout = {
    shapes,
    margin: { l: 56, r: 8, t: 8, b: 48 },
    xaxis: axis({ title: axisTitle(`Mean of the two (${unit})`) }),
    yaxis: axis({ title: axisTitle(`Sound less reference (${unit})`), rangemode: "tozero", automargin: true }),
  };
  return { traces: dots, layout };
}

for (const box of document.querySelectorAll("[data-unit]")) {
  new Figure(box, () => blandAltmanFigure(DATA[box.id], box.dataset.unit));
}
