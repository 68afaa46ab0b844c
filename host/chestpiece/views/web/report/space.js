// The clips along three principal components: Wang and Jiang's figure 5.
// It is projected here because Plotly's own 3-D needs WebGL, which not every machine has, and takes no keys.
// @ts-nocheck
import { clusterDots } from "../shared/clusters.js";
import { axis, line } from "../shared/figure.js";
import { byId, colour, DATA, range } from "../shared/page.js";

const TILT = 0.35; // radians, looking down

export function spaceFigure() {
  const turn = (byId("turn").value * Math.PI) / 180;
  const depth = ([x, y]) => x * Math.sin(turn) + y * Math.cos(turn);
  const project = ([x, y, z]) => [x * Math.cos(turn) - y * Math.sin(turn), z * Math.cos(TILT) + depth([x, y]) * Math.sin(TILT)];
  const intoCube = cubeScale(DATA.clusters.flatMap(({ points }) => points));
  const size = DATA.night.duration_s > 2000 ? 4.5 : 8;
  const dots = DATA.clusters.map(({ number, points }) => clusterDots(number, points.map(intoCube).map(project), size));
  const edges = cubeEdges();
  const wire = edges.flatMap(({ ends }) => [...ends.map(project), [null, null]]);
  const annotations = range(3).map((along) => {
    // The floor's axes are named at their nearest edges, and the upright one at its leftmost.
    const middles = edges.filter((edge) => edge.along === along && edge.middle[2] <= 0).map((edge) => edge.middle);
    const rank = along === 2 ? (point) => project(point)[0] : depth;
    const [x, y] = project(middles.sort((a, b) => rank(a) - rank(b))[0].map((value) => 1.16 * value));
    const text = `PC${along + 1} (${Math.round(100 * DATA.variance_shares[along])}%)`;
    return { x, y, text, showarrow: false, textangle: along === 2 ? -90 : 0 };
  });
  return {
    traces: [line(wire.map(([x]) => x), wire.map(([, y]) => y), `${colour("gap")}70`, 1), ...dots],
    layout: {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      xaxis: axis({ range: [-1.8, 1.8], visible: false }),
      yaxis: axis({ range: [-1.6, 1.5], visible: false }),
      annotations,
    },
  };
}

/** A function that fits `points` into the cube from -1 to 1. An axis along which they hardly differ stays flat. */
function cubeScale(points) {
  const limits = range(3).map((along) => [Math.min, Math.max].map((extreme) => extreme(...points.map((point) => point[along]))));
  const leastWidth = (limits[0][1] - limits[0][0]) / 4 || 1;
  return (point) => limits.map(([low, high], along) => (0.95 * (2 * point[along] - low - high)) / Math.max(high - low, leastWidth));
}

function cubeEdges() {
  const corners = [[-1, -1], [-1, 1], [1, -1], [1, 1]];
  return range(3).flatMap((along) =>
    corners.map((others) => {
      const at = (value) => [...others.slice(0, along), value, ...others.slice(along)];
      return { along, ends: [at(-1), at(1)], middle: at(0) };
    }),
  );
}
