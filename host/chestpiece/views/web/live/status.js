// The banner, the two rates, and the link's facts.
// @ts-nocheck
import { byId, element, setText } from "../shared/page.js";

const STATUS_TEXTS = ["headline", "advice", "device", "link", "backlog", "battery", "card", "heart_remark", "breaths_remark", "stop_remark"];
let ifSilent = "See its terminal.";

export function showStatus(status) {
  ifSilent = status.if_silent ?? ifSilent;
  for (const id of STATUS_TEXTS) setText(id, status[id] ?? "");
  for (const id of ["heart", "breaths"]) {
    setText(id, status[id] ?? "–");
    byId(id).classList.toggle("unknown", !status[id]);
  }
  if (byId("banner").dataset.tone !== status.tone) byId("banner").dataset.tone = status.tone;
  const title = `${status.headline} · chestpiece`;
  if (document.title !== title) document.title = title;
  const warnings = byId("warnings");
  if (warnings.textContent !== status.warnings.join("")) {
    warnings.replaceChildren(...status.warnings.map((text) => element("li", {}, text)));
    warnings.hidden = !status.warnings.length;
  }
  byId("stop").disabled = !status.can_stop;
  byId("add-note").disabled = byId("add-tag").disabled = !status.is_recording;
  if (status.tags && byId("tags").textContent !== status.tags.join("")) {
    byId("tags").replaceChildren(...status.tags.map((value) => element("button", { value }, value)));
  }
}

/** Nothing that was true a while ago may stay on show as if it were true now. */
export function showSilence(since) {
  const time = new Date(since).toTimeString().slice(0, 8);
  showStatus({
    tone: "bad",
    headline: "This page is out of date",
    advice: `No news from the recording program since ${time}. ${ifSilent}`,
    link: "Unknown",
    backlog: "Unknown",
    battery: "Unknown",
    heart_remark: "no current reading",
    breaths_remark: "no current reading",
    warnings: [],
  });
}

/** The viewer that the links lead to ends after a while, and the command is then the way back to the night. */
export function showLinks(links) {
  const { url, name, command, until_s: untilS } = links;
  const leftMs = url ? 1000 * untilS - Date.now() : 0;
  const until = new Date(1000 * untilS).toTimeString().slice(0, 5);
  byId("links").hidden = false;
  byId("links-buttons").hidden = leftMs <= 0;
  setText("links-remark", leftMs > 0 ? `These links to ${name} work until ${until}. After that, run` : `To open ${name}, run`);
  setText("links-command", command);
  clearTimeout(showLinks.timer);
  if (leftMs <= 0) return;
  byId("to-viewer").href = `${url}0/`;
  byId("to-report").href = `${url}0/report`;
  showLinks.timer = setTimeout(() => showLinks(links), leftMs);
}
