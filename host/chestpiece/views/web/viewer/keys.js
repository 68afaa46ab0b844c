// What each key does. A button names its key, and does the same.
// @ts-nocheck
import { byId, clamp } from "../shared/page.js";
import { jumpTo, lists } from "./events.js";
import { openQuestion } from "./question.js";
import { rejectChosen, restoreChosen, undoLast } from "./review.js";
import { changed, night } from "./server.js";
import { sound } from "./sound.js";
import { toast } from "./toast.js";
import { player, playOn, USUAL_WIDTH_S, view, WIDTHS_S } from "./view.js";

const LARGEST_GAIN = 64;
const CURSOR_STEPS = 100; // across the view

function togglePlaying() {
  if (player.isPlaying) {
    player.stop();
    return changed("view");
  }
  if (view.cursorS >= night.duration_s - 0.1) view.cursorS = view.spanS[0];
  if (!view.hasSound) view.zoomTo(USUAL_WIDTH_S, view.cursorS);
  const [fromS, toS] = view.selectionS ?? [];
  player.play(view.cursorS, fromS <= view.cursorS && view.cursorS < toS ? toS : Infinity);
}

export function move(byS) {
  const wasS = view.cursorS;
  view.show(view.spanS[0] + byS);
  if (view.cursorS !== wasS) playOn();
}

function moveCursor(by) {
  view.moveCursor(view.cursorS + (by * view.widthS) / CURSOR_STEPS);
  playOn();
}

export function zoomToWidth(widthS) {
  const spanS = !player.isPlaying && (view.selectionS ?? lists.chosen?.span_s);
  const middleS = spanS && (spanS[0] + spanS[1]) / 2;
  view.zoomTo(widthS, spanS && view.holds(middleS) ? middleS : view.cursorS);
}

function zoomStep(by) {
  const next = by > 0 ? WIDTHS_S.findLast((widthS) => widthS < 0.9 * view.widthS) : WIDTHS_S.find((widthS) => widthS > 1.1 * view.widthS);
  zoomToWidth(next ?? (by > 0 ? view.narrowestS : night.duration_s));
}

function selectToCursor(end) {
  const { cursorS, selectionS } = view;
  const otherS = selectionS?.[1 - end];
  const isUsable = end ? otherS < cursorS : otherS > cursorS;
  view.selectionS = [cursorS, isUsable ? otherS : view.spanS[1 - end]].sort((a, b) => a - b);
  lists.choose(null);
}

function stepToEvent(by) {
  const item = lists.neighbour(by);
  if (item) lists.goTo(item);
  else toast(`${night.lists[lists.kind].plural}: there is no ${by > 0 ? "next" : "previous"} one.`);
}

function amplify(by) {
  sound.gain = clamp(by * sound.gain, 1, LARGEST_GAIN);
  changed("view");
}

const KEYS = {
  " ": togglePlaying,
  n: () => stepToEvent(1),
  p: () => stepToEvent(-1),
  k: () => lists.list(lists.kinds[(lists.kinds.indexOf(lists.kind) + 1) % lists.kinds.length]),
  ArrowLeft: (isShifted) => (isShifted ? moveCursor(-1) : move(-view.widthS / 4)),
  ArrowRight: (isShifted) => (isShifted ? moveCursor(1) : move(view.widthS / 4)),
  PageUp: () => move(-view.widthS),
  PageDown: () => move(view.widthS),
  Home: () => jumpTo(0),
  End: () => jumpTo(night.duration_s),
  ArrowUp: () => amplify(2),
  ArrowDown: () => amplify(0.5),
  "+": () => zoomStep(1),
  "=": () => zoomStep(1),
  "-": () => zoomStep(-1),
  0: () => view.show(0, night.duration_s),
  "[": () => selectToCursor(0),
  "]": () => selectToCursor(1),
  s: () => view.showSelection(),
  Escape: () => {
    view.selectionS = null;
    lists.choose(null);
  },
  g: () => openQuestion("go"),
  x: rejectChosen,
  Delete: rejectChosen,
  r: restoreChosen,
  m: () => openQuestion("add"),
  l: () => openQuestion("leave_out"),
  t: () => openQuestion("note"),
  z: undoLast,
  "?": () => byId("keys").showModal(),
};
const UNREPEATED_KEYS = [" ", "x", "Delete", "r", "z"]; // a key that is held down, or a double click, acts once

export function listenForKeys() {
  addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    // On many keyboards [ and ] need AltGr, which reads as Ctrl and Alt, or Option.
    const isBrowsers = !"[]".includes(key) && (event.altKey || ((event.ctrlKey || event.metaKey) && (key !== "z" || event.shiftKey)));
    // The focus stays in a dialog for a moment after it has closed.
    const isControls = !event.target.closest("dialog") && event.target.matches(key === " " ? "select, button, input" : "select, [type=text]");
    if (!Object.hasOwn(KEYS, key) || isBrowsers || isControls || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    if (!event.repeat || !UNREPEATED_KEYS.includes(key)) KEYS[key](event.shiftKey);
  });
  for (const button of document.querySelectorAll("[data-key]")) {
    const { key } = button.dataset;
    button.addEventListener("click", (event) => (event.detail < 2 || !UNREPEATED_KEYS.includes(key)) && KEYS[key](false));
  }
  // A control that was clicked gives the keys back, so that Space plays and does not press it again.
  addEventListener("click", (event) => event.detail && event.target.closest("body > :not(dialog) :is(button, [type=checkbox])")?.blur(), true);
  for (const list of document.querySelectorAll("main select")) list.addEventListener("change", () => list.blur());
}
