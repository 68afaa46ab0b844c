"""The figures that the list of nights, the viewer and the doctor's page show, and when each counts as known."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from chestpiece.samples import RATE_HZ, SHORTEST_CLIP_SAMPLES
from chestpiece.views.words import percent


class Figure(NamedTuple):
    name: str
    show: Callable[[Any], str] = "{:,.0f}".format
    least_span: float = 4
    """Of a trend, so that a steady figure looks steady."""
    hint: str = ""


TENTHS = "{:.1f}".format
FIGURES = {
    "analyzable_s": Figure("Usable hours", lambda seconds: TENTHS(seconds / 3600)),
    "usable_share": Figure("Usable sound", percent, 0.2),
    "heart_rate_bpm": Figure("Heart rate", least_span=10, hint="Beats a minute, on average."),
    "lowest_sustained_heart_rate_bpm": Figure("Lowest sustained heart rate", least_span=10),
    "highest_sustained_heart_rate_bpm": Figure("Highest sustained heart rate"),
    "rmssd_ms": Figure("HRV (RMSSD, ms)", least_span=20),
    "breaths_per_minute": Figure("Breathing rate", hint="Breaths a minute."),
    "apnea_minutes_per_hour": Figure("Apnea minutes an hour", TENTHS, 5),
    "pauses": Figure("Pauses"),
    "pauses_per_hour": Figure("Pauses an hour", TENTHS, 5, "At least so many, for each hour of usable sound."),
    "answered_pauses": Figure("With response", hint="Pauses with a heart-rate response, as after an apnea."),
    "snoring_share": Figure("Snoring", percent, 0.2, "The share of the time that was spent snoring."),
    "irregular_rhythm_share": Figure("Irregular rhythm", percent, 0.1, "Of the time judged. Only an ECG can tell."),
    "premature_beat_count": Figure("Premature beats"),
    "premature_beats_per_hour": Figure("Premature beats an hour"),
    "fast_episode_count": Figure("Fast episodes"),
    "slow_episode_count": Figure("Slow episodes"),
    "long_interval_count": Figure("Long intervals"),
    "odi3_per_hour": Figure("Desaturations an hour", TENTHS),
    "lowest_spo2_percent": Figure("Lowest SpO₂"),
    "apnea_risk": Figure("Apnea risk", str),
    "murmur": Figure("Murmur", str),
}
"""By their keys in summary.json, which lacks only the usable share."""
VERDICTS = {"apnea_risk": ("low", "raised", "high"), "murmur": ("present", "absent", "unsure")}
BY_BREATH_SOUND = ("snoring_share", "pauses", "pauses_per_hour", "answered_pauses")


def known_figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    values, usable_s = {key: summary.get(key) for key in FIGURES}, summary["analyzable_s"]
    if summary["duration_s"] >= SHORTEST_CLIP_SAMPLES / RATE_HZ:
        values["usable_share"] = usable_s / summary["duration_s"]
    # chestpiece 0.1 gave 0 for what it had not heard.
    if summary.get("breath_sounds_may_be_anothers") or not (usable_s or values["snoring_share"] or values["pauses"]):
        values |= dict.fromkeys(BY_BREATH_SOUND)
    return {
        key: value
        for key, value in values.items()
        if (value in VERDICTS[key] if key in VERDICTS else value is not None and math.isfinite(value))
    }
