// Hands each piece of news to the part of the page that shows it.
// @ts-nocheck
import { byId, RATE_HZ, setText, unpack } from "../shared/page.js";
import { Connection } from "./connection.js";
import { offerNightMode, offerNotes, offerStop } from "./controls.js";
import { Listener } from "./listen.js";
import { NightSoFar } from "./night.js";
import { Scope } from "./scope.js";
import { showLinks, showSilence, showStatus } from "./status.js";

const SOUND_IS_OLD_MS = 1500;

export const scope = new Scope(document.querySelector("#scope canvas"));
export const listener = new Listener(byId("listen"));
export const nightSoFar = new NightSoFar();
let soundCameAt = 0;

function takeNews(news) {
  showStatus(news.status);
  if (news.links) showLinks(news.links);
  nightSoFar.take(news);
  if (news.is_new_night) scope.clear();
  if (news.beats) scope.beats = news.beats;
  if (news.sound) {
    const samples = unpack(news.sound.samples, Int16Array);
    scope.add(samples, news.sound);
    listener.add(samples);
    soundCameAt = Date.now();
  }
  showSoundAge(news.is_last || Date.now() - soundCameAt > SOUND_IS_OLD_MS);
}

function showSoundAge(isOld) {
  const time = nightSoFar.clock.text(scope.endSample / RATE_HZ);
  byId("scope").classList.toggle("old", isOld);
  setText("sound-time", !scope.endSample ? "none yet" : isOld ? `none since ${time}` : time);
}

export const connection = new Connection({
  wantsSound: () => !document.hidden || listener.isOn,
  onNews: takeNews,
  onSilence: (since) => {
    showSilence(since);
    showSoundAge(true);
  },
});

offerNightMode();
offerNotes();
offerStop();
addEventListener("restyle", () => scope.restyle());
