"""A night as the viewer's page takes it: the timeline, the events as reviewed, and the figures."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from chestpiece.analysis.review import EDITABLE_KINDS
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import describe_timeline
from chestpiece.views.viewer.nights import Snapshot
from chestpiece.views.words import percent, sentence_case

FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "heart_rate_bpm": ("Heart rate", "{:.0f}".format),
    "breaths_per_minute": ("Breathing rate", "{:.0f}".format),
    "snoring_share": ("Snoring", percent),
    "pauses": ("Pauses", "{:,}".format),
    "pauses_per_hour": ("Pauses an hour", "{:.1f}".format),
    "answered_pauses": ("Answered", "{:,}".format),
    "apnea_risk": ("Apnea risk", lambda band: "Unknown" if band == "not enough signal" else sentence_case(band)),
    "irregular_rhythm_share": ("Irregular rhythm", percent),
    "premature_beat_count": ("Premature beats", "{:,}".format),
}
HINTS = {
    "heart_rate_bpm": "Beats a minute, on average.",
    "breaths_per_minute": "Breaths a minute.",
    "snoring_share": "The share of the time that was spent snoring.",
    "pauses_per_hour": "For each hour of audible breathing.",
    "answered_pauses": "Pauses at whose end the heart rate surged, as it does after an apnea.",
    "irregular_rhythm_share": "The share of the time that could be judged. Only an ECG can tell what it is.",
}
NO_SPANS = np.empty((0, 2))


def describe_night(shown: Snapshot) -> dict[str, Any]:
    night, review, clock = shown.night, shown.review, TimeAxis(shown.duration_s, shown.clock)
    summary = night.summary() if night else {}
    clips, minutes, pauses = (night.clip_table(), night.minute_table(), night.pause_table()) if night else ({}, {}, {})
    events = dict.fromkeys(EDITABLE_KINDS, NO_SPANS) | (night.events() if night else {})
    events["left_out"] = review.left_out_s().clip(0, shown.duration_s)
    return {
        **describe_timeline(shown.duration_s, clips, minutes, events, pauses, shown.gaps, shown.notes),
        "title": clock.title(shown.name),
        "extent": clock.extent(shown.name),
        "clock": clock.steps(),
        "hears_breaths": summary.get("pauses") is not None,
        "edits": [edit.entry() for edit in review.edits],
        "figures": list(_figures(summary, summary.get("review", {}).get("automatic", {}))),
        "warnings": [*(night.warnings if night else review.warnings), *shown.warnings],
    }


def _figures(summary: Mapping[str, Any], automatic: Mapping[str, Any]) -> Iterator[dict[str, str | None]]:
    if summary.get("duration_s"):
        yield {"name": "Usable sound", "value": percent(summary["analyzable_s"] / summary["duration_s"])}
    if summary.get("pauses") == 0 and not summary.get("audible_breathing_hours"):  # none could have been heard
        summary = {**summary, "pauses": None, "answered_pauses": None}
    for key, (name, show) in FIGURES.items():
        if key in summary:
            values = summary[key], automatic.get(key, summary[key])
            value, before = ("\N{EN DASH}" if each is None else show(each) for each in values)
            hint = " ".join(summary.get("apnea_risk_reasons", ())) if key == "apnea_risk" else HINTS.get(key, "")
            yield {"name": name, "value": value, "automatic": before if before != value else None, "hint": hint}
