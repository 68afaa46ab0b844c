// Each cluster's colour and shape. The first four are the paper's, and look like the labels that they usually hold.
"use strict";

const CLUSTER_COLOURS = ["heart_noise", "heart", "noise", "heart_breath", "extra-1", "extra-2", "extra-3", "extra-4"];
const CLUSTER_SHAPES = [
  ["square", "■"],
  ["circle", "●"],
  ["x", "✖"],
  ["triangle-up", "▲"],
  ["diamond", "◆"],
  ["triangle-down", "▼"],
  ["star", "★"],
];

const clusterColourName = (number) => CLUSTER_COLOURS[(number - 1) % CLUSTER_COLOURS.length];
const clusterColour = (number) => colour(clusterColourName(number));
const clusterShape = (number) => CLUSTER_SHAPES[(number - 1) % CLUSTER_SHAPES.length];

function clusterMark(number) {
  const mark = element("span", { className: "cluster-mark", ariaHidden: "true" }, `${clusterShape(number)[1]}\uFE0E`);
  mark.style.color = `var(--${clusterColourName(number)})`;
  return mark;
}

/** `points` are [x, y]. */
function clusterDots(number, points, size) {
  const marker = { color: clusterColour(number), symbol: clusterShape(number)[0], size, opacity: 0.7 };
  return { type: "scatter", mode: "markers", x: points.map(([x]) => x), y: points.map(([, y]) => y), marker };
}
