// Each figure night by night. A click on a night opens it.
// @ts-nocheck
import { axis, Figure, line } from "../shared/figure.js";
import { clamp, colour, DATA, range } from "../shared/page.js";

const TREND_TICK_PX = 64;

function trendFigure({ values, texts, least_span: leastSpan, is_share: isShare }, widthPx) {
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const span = 1.2 * Math.max(leastSpan, high - low);
  const bottom = clamp((low + high - span) / 2, -0.08 * span, isShare ? Math.max(0, 1 - 0.92 * span) : Infinity);
  const every = Math.ceil((TREND_TICK_PX * values.length) / widthPx);
  const tickvals = range(values.length).filter((at) => (values.length - 1 - at) % every === 0);
  const dots = {
    mode: "lines+markers",
    marker: { size: values.length > 40 ? 4 : 7 },
    text: texts.map((text, at) => `${DATA.nights[at].tick}: ${text}`),
    hoverinfo: "text",
  };
  return {
    traces: [line(range(values.length), values, colour("heart"), 1.5, dots)],
    layout: {
      margin: { l: 40, r: 16, t: 8, b: 26 },
      hovermode: "x",
      hoverlabel: { bgcolor: colour("ink"), bordercolor: colour("ink"), font: { color: colour("card") } },
      xaxis: axis({ range: [-0.5, values.length - 0.5], showgrid: false, tickvals, ticktext: tickvals.map((at) => DATA.nights[at].tick) }),
      yaxis: axis({ range: [bottom, bottom + span], nticks: 4, tickformat: isShare ? ".0%" : "" }),
    },
  };
}

for (const box of document.querySelectorAll("[data-trend]")) {
  const figure = new Figure(box, (widthPx) => trendFigure(DATA.trends[box.dataset.trend], widthPx), true);
  figure.afterDrawing = () => {
    box.removeAllListeners("plotly_click");
    box.on("plotly_click", ({ points }) => location.assign(`${DATA.nights[points[0].x].number}/`));
  };
}
