// Joins the parts of the page, and draws them.
import { REACH_PX } from "../shared/lane.js";
import { byId, DATA, element, setText } from "../shared/page.js";
import { lengthText } from "../shared/time_axis.js";
import { showLegend, TALLEST_ROW_PX, Timeline } from "../shared/timeline.js";
import { jumpTo, lists, overlap } from "./events.js";
import { listenForKeys, move, zoomToWidth } from "./keys.js";
import { removal } from "./review.js";
import { clock, inTurn, keepPolling, NO_ANSWER, night, send, status } from "./server.js";
import { sound } from "./sound.js";
import { showTags } from "./tags.js";
import { player, playOn, USUAL_WIDTH_S, view, WIDTHS_S } from "./view.js";

/** @import { Lane } from "../shared/lane.js" */

const OVERVIEW_SCALE = 0.42;
const LONG_REMARK_CHARACTERS = 40; // it then gets the whole width
const WHEEL_DOUBLING = 300; // of the wheel's own units
const PAGE_TURN_SHARE = 0.95;
const ZOOM_HINT = `Click a moment, or zoom in to ${lengthText(DATA.widest_sound_s)}, to see the sound.`;

const overview = new Timeline(byId("overview"), () => {
  return { lanes: night.lanes, spanS: [0, night.duration_s], endS: night.duration_s, clock, scale: OVERVIEW_SCALE };
});
const detail = new Timeline(byId("detail"), () => ({ lanes: detailLanes(), spanS: view.spanS, endS: night.duration_s, clock, scale: "fill" }));
const widths = byId("width", HTMLSelectElement);
let [drawFrame, playFrame, addressTimer, knownS, pointed] = [0, 0, 0, 0, ""];

/** Close up, the sound takes the place of the plots, and of the rows that have nothing in view. @returns {Lane[]} */
function detailLanes() {
  if (!view.hasSound) return [...night.lanes, { name: "Waveform", short: "Wave", height: TALLEST_ROW_PX, layers: [], blank: ZOOM_HINT }];
  const isSeen = (/** @type {Lane} */ { layers }) =>
    layers.some((layer) => "spans" in layer && layer.spans.some(([fromS, toS]) => fromS <= view.spanS[1] && view.spanS[0] <= toS));
  return [...night.lanes.filter((lane) => lane.height <= TALLEST_ROW_PX && isSeen(lane)), ...sound.lanes];
}

for (const timeline of [overview, detail]) {
  timeline.listen({
    onPoint: (atS) => {
      pointed = atS === null ? "" : timeline.read(atS, night.lanes);
      showMoment();
    },
    onClick: (atS, lane) => {
      const [fromS, toS] = timeline.content().spanS;
      const kind = lane?.layers.find((layer) => layer.kind)?.kind ?? "";
      const item = lists.near(kind, atS, (REACH_PX * (toS - fromS)) / timeline.plotPx);
      if (timeline === overview || !view.hasSound) return item ? lists.goTo(item, kind) : jumpTo(atS);
      Object.assign(view, { cursorS: atS, selectionS: null });
      if (item) lists.choose(item, kind);
      else lists.choose(lists.chosen && overlap(lists.chosen.span_s, view.spanS) ? lists.chosen : null);
      playOn();
    },
    onDrag: (selectionS, isDone) => {
      player.stop();
      Object.assign(view, { selectionS, cursorS: selectionS[0] });
      lists.choose(null);
      if (isDone && timeline === overview) view.showSelection();
    },
  });
}

function draw() {
  if (!night.duration_s) return;
  showControls();
  showMoment();
  detail.draw();
  sound.fetch(detail.plotPx);
  detail.box.ariaBusy = String(view.hasSound && !sound.isCurrent);
  overview.mark("window", view.spanS);
  detail.mark("window", lists.chosen?.span_s);
  for (const timeline of [overview, detail]) timeline.mark("selection", view.selectionS);
  followPlayer();
  // The address keeps the view for a reload, and browsers limit how often it may change.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", `#${view.spanS.map((atS) => atS.toFixed(2)).join("-")}`), 300);
}

function followPlayer() {
  cancelAnimationFrame(playFrame);
  if (player.isPlaying) {
    view.cursorS = player.atS;
    const isAtEdge = view.cursorS > view.spanS[0] + PAGE_TURN_SHARE * view.widthS && view.spanS[1] < night.duration_s;
    if (isAtEdge || !view.holds(view.cursorS)) view.show(view.cursorS - (1 - PAGE_TURN_SHARE) * view.widthS);
    playFrame = requestAnimationFrame(followPlayer);
  }
  showMoment();
}

function showMoment() {
  detail.mark("cursor", [view.cursorS]);
  setText("position", clock.text(view.cursorS, true, 1));
  setText("readout", pointed || detail.read(view.cursorS, night.lanes));
}

function showControls() {
  const [{ chosen, rows }, { selectionS }] = [lists, view];
  let subject = "Click a moment, drag to select, or press N for an event.";
  if (selectionS) subject = `Selected: ${clock.text(selectionS[0])}, ${lengthText(selectionS[1] - selectionS[0])}`;
  if (chosen) subject = `${night.lists[lists.kind].name} ${rows.indexOf(chosen) + 1} of ${rows.length} · ${lists.when(chosen).join(", ")}`;
  setText("subject", chosen?.remark ? `${subject} · ${chosen.remark}` : subject);
  byId("subject").className = chosen || selectionS ? "" : "quiet";
  byId("subject").classList.toggle("long", (chosen?.remark ?? "").length > LONG_REMARK_CHARACTERS);
  setText("play-word", player.isPlaying ? "■ Stop" : "▶\uFE0E Play");
  setText("reject-word", removal(chosen) ?? "Reject");
  const usable = { reject: removal(chosen), restore: chosen?.is_rejected, undo: night.edit_ids.length };
  for (const [id, isUsable] of Object.entries(usable)) byId(id, HTMLButtonElement).disabled = !isUsable;
  if (document.activeElement === widths) return;
  const offered = [...WIDTHS_S, view.widthS].filter((widthS) => widthS < night.duration_s).sort((a, b) => a - b);
  const named = new Map(offered.map((widthS) => [lengthText(widthS), widthS])).set("All", night.duration_s);
  const shown = view.widthS < night.duration_s ? lengthText(view.widthS) : "All";
  widths.replaceChildren(...[...named].map(([text, value]) => element("option", { value, selected: text === shown }, text)));
}

/** A view that was at the end of a growing night stays there, and one of all of it stays so. */
function showNight() {
  const follows = status.is_recording && view.spanS[1] >= knownS && !player.isPlaying && !view.selectionS && !lists.chosen;
  const widthS = view.widthS < knownS ? view.widthS : Math.max(USUAL_WIDTH_S, view.hasSound ? view.widthS : night.duration_s);
  view.show(follows ? night.duration_s : view.spanS[0], widthS);
  knownS = night.duration_s;
  setText("title", night.title);
  setText("extent", night.extent);
  byId("night").classList.toggle("empty", !night.duration_s);
  byId("reviewed").hidden = !night.edit_ids.length;
  byId("warnings").replaceChildren(...night.warnings.map((text) => element("li", {}, text)));
  const figures = night.figures.map(({ name, value, automatic, hint = "" }) => {
    const before = automatic ? [element("span", { className: "automatic" }, `automatic: ${automatic}`)] : [];
    return element("div", { title: hint }, element("dt", {}, name), element("dd", {}, element("b", {}, value), ...before));
  });
  byId("figures").replaceChildren(...figures);
  showTags();
  showLegend(byId("legend"), night.lanes);
  overview.draw();
  lists.update();
}

function showStatus() {
  const [isBusy, problem] = [status.progress !== null, status.problem ?? sound.picture.problem];
  byId("progress", HTMLProgressElement).value = status.progress ?? 0;
  setText("busy-text", night.figures.length ? "Analysing again…" : "Analysing…");
  setText("problem-text", problem ?? "");
  const outdated = status.is_outdated && !isBusy && !status.problem;
  const shown = { busy: isBusy, recording: status.is_recording, outdated, problem, retry: status.problem && problem !== NO_ANSWER };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
}

/** @param {WheelEvent} event */
function turnWheel(event) {
  event.preventDefault();
  const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
  if (event.shiftKey || Math.abs(across) > Math.abs(down)) move(((across || down) / detail.plotPx) * view.widthS);
  else view.zoom(view.widthS * 2 ** (((event.ctrlKey ? 4 : 1) * down) / WHEEL_DOUBLING), detail.timeAt(event));
}

addEventListener("status", showStatus);
addEventListener("night", showNight);
addEventListener("view", () => {
  cancelAnimationFrame(drawFrame);
  drawFrame = requestAnimationFrame(draw);
});
detail.box.addEventListener("wheel", turnWheel, { passive: false });
widths.addEventListener("change", () => zoomToWidth(Number(widths.value)));
byId("pitch").addEventListener("change", playOn);
byId("typical-first").addEventListener("change", () => lists.list(lists.kind));
for (const id of ["retry", "update"]) {
  byId(id).addEventListener("click", () => inTurn(() => send("analyze", {})).catch((error) => setText("problem-text", error.message)));
}
listenForKeys();
showNight();
showStatus();
const [addressFromS, addressToS] = location.hash.slice(1).split("-").map(Number);
if (addressToS > addressFromS) view.show(addressFromS, addressToS - addressFromS);
keepPolling();
