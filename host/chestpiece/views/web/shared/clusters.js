// Each cluster's colour and shape.
// @ts-nocheck
import { colour, element } from "./page.js";

const CLUSTER_COLOURS = 8; // in theme.css
const CLUSTER_SHAPES = [
  ["square", "■"],
  ["circle", "●"],
  ["x", "✖"],
  ["triangle-up", "▲"],
  ["diamond", "◆"],
  ["triangle-down", "▼"],
  ["star", "★"],
];

const clusterColourName = (number) => `cluster-${((number - 1) % CLUSTER_COLOURS) + 1}`;
export const clusterColour = (number) => colour(clusterColourName(number));
const clusterShape = (number) => CLUSTER_SHAPES[(number - 1) % CLUSTER_SHAPES.length];

export function clusterMark(number) {
  const mark = element("span", { className: "cluster-mark", ariaHidden: "true" }, `${clusterShape(number)[1]}\uFE0E`);
  mark.style.color = `var(--${clusterColourName(number)})`;
  return mark;
}

/** `points` are [x, y]. */
export function clusterDots(number, points, size) {
  const marker = { color: clusterColour(number), symbol: clusterShape(number)[0], size, opacity: 0.7 };
  return { type: "scatter", mode: "markers", x: points.map(([x]) => x), y: points.map(([, y]) => y), marker };
}
