"""The heartbeats and their rhythm in night.npz."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from chestpiece.analysis.heart import Beats, Fault, Heart
from chestpiece.analysis.heart.variability import Variability
from chestpiece.analysis.rhythm import Rhythm
from chestpiece.results.stored.names import fields, named

BEATS = {
    "time_s": "s1_s",
    "interval_s": "interval_s",
    "s1_start_s": "s1_start_s",
    "s1_end_s": "s1_end_s",
    "s2_start_s": "s2_start_s",
    "s2_end_s": "s2_end_s",
    "s1_amplitude": "s1_amplitude",
    "s2_amplitude": "s2_amplitude",
    "s3_s": "s3_s",
    "s4_s": "s4_s",
    "confidence": "confidence",
}
RATES = {"clip_rate_bpm": "clip_rates_bpm", "minute_rate_bpm": "minute_rates_bpm", "average_beat": "average_beat"}
WINDOWS = {"window_first_minute": "first_minute", "window_sdnn_ms": "sdnn_ms", "window_rmssd_ms": "rmssd_ms"}
RHYTHM = {
    "time_s": "beats_s",
    "interval_s": "intervals_s",
    "minute_rate_bpm": "minute_rates_bpm",
    "irregular_rhythm_s": "episodes_s",
    "premature_beat_s": "premature_s",
    "long_interval_s": "long_intervals_s",
}


def store(heart: Heart) -> dict[str, Any]:
    return {
        **named(heart.beats, BEATS),
        **named(heart, RATES),
        **named(heart.variability, WINDOWS),
        "is_trusted": np.isin(heart.beats.s1_s, heart.trusted.s1_s),
        "trusted_interval_s": heart.trusted.interval_s,
        "sdnn_ms": np.array([heart.variability.night_sdnn_ms]),
        "is_screened": heart.screened,
        "recording_faults": heart.faults,
    }


def load(stored: Mapping[str, Any]) -> Heart:
    beats = Beats(**fields(stored, BEATS))
    trusted = replace(beats.select(stored["is_trusted"]), interval_s=stored["trusted_interval_s"])
    variability = Variability(**fields(stored, WINDOWS), night_sdnn_ms=float(stored["sdnn_ms"][0]))
    return Heart(
        beats=beats,
        trusted=trusted,
        variability=variability,
        screened=stored["is_screened"],
        faults=tuple(map(Fault, stored["recording_faults"])),
        **fields(stored, RATES),
    )


def store_rhythm(rhythm: Rhythm) -> dict[str, Any]:
    return named(rhythm, RHYTHM)


def load_rhythm(stored: Mapping[str, Any]) -> Rhythm:
    return Rhythm(**fields(stored, RHYTHM))
