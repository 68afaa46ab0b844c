// Draws Plotly figures in the page's style: when they come into view, and again for a new width, theme or printer.
// @ts-nocheck
import { colour, isPrinting, shadeScale } from "./page.js";

export const FONT_PX = 12;
export const figures = new Map();

export class Figure {
  /** `build(widthPx)` returns the figure's traces and layout. */
  constructor(box, build, isInteractive = false) {
    Object.assign(this, { box, build, isInteractive, isNear: false, drawnWidth: null });
    figures.set(box, this);
    nearby.observe(box);
    resized.observe(box);
  }

  /** Says that what `build` returns has changed. */
  update() {
    this.drawnWidth = null;
    if (this.isNear || isPrinting()) this.draw();
  }

  draw() {
    const width = this.box.clientWidth;
    if (!width || width === this.drawnWidth) return;
    this.drawnWidth = width;
    const { traces, layout } = this.build(width);
    const style = {
      width,
      height: this.box.clientHeight,
      font: { family: getComputedStyle(document.body).fontFamily, size: FONT_PX, color: colour("quiet") },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      hovermode: false,
    };
    const config = { displayModeBar: false, staticPlot: !this.isInteractive, doubleClick: false, showTips: false };
    Plotly.react(this.box, traces, { ...style, ...layout }, config);
    this.afterDrawing?.();
  }
}

const nearby = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const figure = figures.get(target);
      figure.isNear = isIntersecting;
      if (isIntersecting) figure.draw();
    }
  },
  { rootMargin: "200px" },
);

const resized = new ResizeObserver((entries) => {
  const near = entries.map(({ target }) => figures.get(target)).filter((figure) => figure.isNear);
  requestAnimationFrame(() => near.forEach((figure) => figure.draw()));
});

addEventListener("restyle", () => figures.forEach((figure) => figure.update()));

export function axis(settings = {}) {
  const lines = { gridcolor: colour("line"), showline: false, zeroline: false };
  return { ...lines, fixedrange: true, ticklabelstandoff: 4, tickangle: 0, ...settings };
}

export function axisTitle(text) {
  return { text, standoff: 8, font: { size: FONT_PX } };
}

export function line(x, y, color, width, more = {}) {
  return { type: "scatter", mode: "lines", x, y, line: { color, width }, ...more };
}

/** A heat map of `z`, a list of rows. */
export function shaded(z, zmax, more = {}) {
  return { type: "heatmap", z, zmin: 0, zmax, colorscale: shadeScale(), showscale: false, ...more };
}
