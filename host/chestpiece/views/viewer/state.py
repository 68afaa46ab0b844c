"""A night as the viewer's page takes it: the timeline, the events as reviewed, and the figures."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from chestpiece.analysis.review import Action
from chestpiece.samples import RATE_HZ, SHORTEST_CLIP_SAMPLES
from chestpiece.storage import Note
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import night_timeline
from chestpiece.views.viewer.events import event_lists
from chestpiece.views.viewer.nights import Snapshot
from chestpiece.views.words import percent, sentence_case


class Figure(NamedTuple):
    name: str
    show: Callable[[Any], str] = "{:,}".format
    hint: str = ""


FIGURES = {
    "heart_rate_bpm": Figure("Heart rate", "{:.0f}".format, "Beats a minute, on average."),
    "breaths_per_minute": Figure("Breathing rate", "{:.0f}".format, "Breaths a minute."),
    "snoring_share": Figure("Snoring", percent, "The share of the time that was spent snoring."),
    "pauses": Figure("Pauses"),
    "pauses_per_hour": Figure("Pauses an hour", "{:.1f}".format, "At least so many, for each hour of usable sound."),
    "answered_pauses": Figure("With response", hint="Pauses with a heart-rate response, as after an apnea."),
    "apnea_risk": Figure("Apnea risk", lambda band: "Unknown" if band == "not enough signal" else sentence_case(band)),
    "irregular_rhythm_share": Figure("Irregular rhythm", percent, "Of the time judged. Only an ECG tells what it is."),
    "premature_beat_count": Figure("Premature beats"),
    "fast_episode_count": Figure("Fast episodes"),
    "slow_episode_count": Figure("Slow episodes"),
}
RARE_KEYS = ("fast_episode_count", "slow_episode_count")
"""These are shown only for a night that has some."""
HEARD_KEYS = ("snoring_share", "pauses", "pauses_per_hour", "answered_pauses")
UNKNOWN = "\N{EN DASH}"


def describe_night(shown: Snapshot) -> dict[str, Any]:
    night, review, clock = shown.night, shown.review, TimeAxis(shown.duration_s, shown.clock)
    summary, tagging = (night.summary(), night.tagging) if night else ({}, review.tagging)
    notes = [*shown.notes, *(Note(edit.start_s, edit.text) for edit in review.of(Action.NOTE))]
    timeline = night_timeline(night, shown.duration_s, shown.clock, shown.gaps, notes)
    return timeline | {
        "title": clock.title(shown.name),
        "extent": clock.extent(shown.name),
        "lists": event_lists(shown, summary, timeline["lanes"]),
        "tags": tagging.tags,
        "is_set_aside": tagging.is_set_aside,
        "edit_ids": [edit.id for edit in review.edits],
        "figures": list(_figures(summary, summary.get("review", {}).get("automatic", {}))),
        "warnings": [*(night.warnings if night else review.warnings), *shown.warnings],
    }


def _figures(summary: Mapping[str, Any], automatic: Mapping[str, Any]) -> Iterator[dict[str, str | None]]:
    if summary.get("duration_s"):
        is_judged = summary["duration_s"] >= SHORTEST_CLIP_SAMPLES / RATE_HZ
        share = percent(summary["analyzable_s"] / summary["duration_s"])
        yield {"name": "Usable sound", "value": share if is_judged else UNKNOWN}
    for key, (name, show, hint) in FIGURES.items():
        values = summary.get(key), automatic.get(key, summary.get(key))
        if key not in summary or (key in RARE_KEYS and not any(values)):
            continue
        if key in HEARD_KEYS and summary.get("breath_sounds_may_be_anothers"):
            values, hint = (None, None), "What was heard may be someone else's."
        if key == "apnea_risk":
            hint = " ".join(summary.get("apnea_risk_reasons", ()))
        value, before = (UNKNOWN if each is None else show(each) for each in values)
        yield {"name": name, "value": value, "automatic": before if before != value else None, "hint": hint}
