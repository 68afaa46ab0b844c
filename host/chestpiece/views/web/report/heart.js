// The Poincaré plot, the average heartbeat, and the figures behind the screening's finding.
// @ts-nocheck
import { axis, axisTitle, FONT_PX, line, shaded } from "../shared/figure.js";
import { colour, DATA, range } from "../shared/page.js";

const LOUDEST_DB = 30;

export function poincareFigure() {
  const all = Object.values(DATA.poincare).flat(2);
  const span = [Math.min(...all) - 80, Math.max(...all) + 80];
  const symbols = { regular: "circle", irregular_rhythm: "diamond", premature_beat: "x" };
  const dots = Object.entries(DATA.poincare).map(([kind, pairs]) => {
    const { name = "Regular rhythm", colour: shade = "heart" } = DATA.kinds[kind] ?? {};
    const marker = { color: colour(shade), symbol: symbols[kind], size: pairs.length > 300 ? 3.5 : 5.5, opacity: pairs.length > 300 ? 0.45 : 0.8 };
    return { type: "scatter", mode: "markers", name, x: pairs.map(([x]) => x), y: pairs.map(([, y]) => y), marker };
  });
  const square = { range: span, constrain: "domain", nticks: 6 };
  return {
    traces: [line(span, span, colour("gap"), 0.7, { showlegend: false }), ...dots],
    layout: {
      margin: { l: 62, r: 8, t: 8, b: 44 },
      showlegend: dots.length > 1,
      legend: { orientation: "h", x: 0.5, xanchor: "center", y: 1, yanchor: "bottom", itemsizing: "constant" },
      xaxis: axis({ ...square, title: axisTitle("interval, ms") }),
      yaxis: axis({ ...square, title: axisTitle("next interval, ms"), scaleanchor: "x" }),
    },
  };
}

export function averageBeatFigure() {
  const { times_s: timesS, wave, systole_s: systoleS } = DATA.average_beat;
  const sounds = [["S1", 0], ...(systoleS ? [["S2", systoleS]] : [])];
  const font = { color: colour("ink"), size: FONT_PX + 1 };
  return {
    traces: [line(timesS.map((s) => 1000 * s), wave, colour("heart"), 1.75)],
    layout: {
      margin: { l: 8, r: 8, t: 24, b: 44 },
      xaxis: axis({ title: axisTitle("milliseconds from S1") }),
      yaxis: axis({ range: [-1.05, 1.05], visible: false }),
      annotations: sounds.map(([text, atS]) => ({ text, font, x: 1000 * atS, y: 1, yref: "paper", yanchor: "bottom", showarrow: false })),
    },
  };
}

export function beatLevelsFigure() {
  const { levels_db: levelsDb, phases, bands_hz: bandsHz } = DATA.screening;
  const parts = [...new Set(phases)];
  const bands = range(bandsHz.length).filter((band) => band % 2 === 0);
  const border = (part) => {
    const x = phases.indexOf(part) - 0.5;
    return { type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { color: colour("gap"), width: 1, dash: "dot" } };
  };
  const colorbar = { thickness: 8, outlinewidth: 0, ticksuffix: " dB", dtick: 10, ypad: 0 };
  const middles = parts.map((part) => (phases.indexOf(part) + phases.lastIndexOf(part)) / 2);
  return {
    traces: [shaded(levelsDb, LOUDEST_DB, { zsmooth: "best", showscale: true, colorbar })],
    layout: {
      margin: { l: 52, r: 60, t: 8, b: 26 },
      xaxis: axis({ tickvals: middles, ticktext: parts, ticks: "" }),
      yaxis: axis({ tickvals: bands, ticktext: bands.map((band) => `${bandsHz[band]} Hz`), ticks: "" }),
      shapes: parts.slice(1).map(border),
    },
  };
}
