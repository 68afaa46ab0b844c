"""What one tab has not been told yet. Its first news is the whole night so far."""

from typing import Any

import numpy as np

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.mfcc import FRAME_SAMPLES, HOP_SAMPLES, power_spectrogram
from chestpiece.recorder.state import LiveState, NightState, Recent
from chestpiece.views.clusters import describe_clusters
from chestpiece.views.live.status import describe, ending
from chestpiece.views.page import numbers, packed
from chestpiece.views.timeline import live_timeline
from chestpiece.views.words import percent

MOST_CLUSTER_POINTS = 400

News = dict[str, Any]


class Feed:
    def __init__(self, state: LiveState) -> None:
        self.wants_sound = False
        self._state = state
        self._night: NightState | None = None
        self._told: dict[str, object] = {}
        self._samples_told = 0

    def news(self) -> News:
        night, news = self._state.night, News()
        if night is not self._night:
            self._night, self._told, self._samples_told = night, {}, 0
            news["is_new_night"] = True
        news["status"] = describe(night)
        news |= self._history(night)
        if self.wants_sound:
            news |= self._sound(night)
        return news

    def farewell(self) -> News:
        news = self.news()
        news["status"] |= {**ending(self._state.night)._asdict(), "is_recording": False, "can_stop": False}
        return news | {"is_last": True}

    def _history(self, night: NightState) -> News:
        news = News()
        # The last clip gets its figures a moment after its prediction.
        lists: dict[str, list[Any]] = {
            "clips": night.clips,
            "notes": night.notes,
            "gaps": night.gaps,
            "clock": night.clock_readings,
        }
        changes = [self._is_new(name, each[-1] if each else None) for name, each in lists.items()]
        if any(changes):
            clips, readings = list(night.clips), tuple((each.at_s, each.time) for each in night.clock_readings)
            clock = TimeOfDay(readings) if readings else None
            news["timeline"] = live_timeline(clips, night.recorded_s, clock, list(night.gaps), list(night.notes))
            usable = sum(clip.prediction.label.has_heart for clip in clips)
            news["usable"] = f", {percent(usable / len(clips))} usable" if clips else ""
        if (clusters := night.clusters) and self._is_new("clusters", clusters):
            news["clusters"] = describe_clusters(clusters, MOST_CLUSTER_POINTS)
        return news

    def _sound(self, night: NightState) -> News:
        news, recent = News(), night.recent
        if count := min(len(recent.samples), max(0, recent.end_sample - self._samples_told)):
            self._samples_told = recent.end_sample
            samples = packed(recent.samples[-count:], "<i2")
            news["sound"] = {"end_sample": recent.end_sample, "samples": samples, **_spectra(recent, count)}
        if (beats := night.beats) is not None and self._is_new("beats", beats):
            spans = [beats.s1_start_s, beats.s1_end_s, beats.s2_start_s, beats.s2_end_s]
            news["beats"] = numbers(np.column_stack(spans), 3)
        return news

    def _is_new(self, name: str, value: object) -> bool:
        """The recorder replaces values and never changes one, so identity tells."""
        was, self._told[name] = self._told.get(name, self), value
        return value is not was


def _spectra(recent: Recent, new_samples: int) -> News:
    """The spectrogram's columns that the new samples complete, in decibels above the 16-bit step."""
    start = recent.end_sample - len(recent.samples)
    wanted = max(start, recent.end_sample - new_samples - FRAME_SAMPLES)
    first = wanted + -wanted % HOP_SAMPLES
    # Columns 0 and -1 reach into padding.
    powers = power_spectrogram(recent.samples[first - start :].astype(np.float32))[1:-1]
    return {"first_column": first // HOP_SAMPLES + 1, "spectra": packed(10 * np.log10(1 + powers), "u1")}
