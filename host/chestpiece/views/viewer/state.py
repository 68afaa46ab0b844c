"""A night as the viewer's page takes it: the timeline, the events as reviewed, and the figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.night import Night
from chestpiece.analysis.review import Action, Edit, Review
from chestpiece.analysis.review.edits import reasons_of
from chestpiece.storage import Gap, Note
from chestpiece.views.figures import BY_BREATH_SOUND, FIGURES
from chestpiece.views.folder import UNKNOWN, listed_night
from chestpiece.views.lanes import Lane
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS, events_of, listening_order, night_timeline, note_words, pause_remarks
from chestpiece.views.words import sentence_case

SHOWN_KEYS = ("heart_rate_bpm", "breaths_per_minute", *BY_BREATH_SOUND, "apnea_risk")
RHYTHM_KEYS = ("irregular_rhythm_share", "premature_beat_count")
RARE_KEYS = ("fast_episode_count", "slow_episode_count")
"""These are shown only for a night that has some."""
Item = dict[str, Any]
COUNT_KEYS = {"pause": "pauses", "snore": "snores"}
"""These are listed even when there is none, if the summary says that one would have been heard."""
EDIT_WORDS = {Action.REJECT: "rejected", Action.ADD: "marked", Action.LEAVE_OUT: "left out", Action.NOTE: "note"}


class Snapshot(NamedTuple):
    """A night as it stands now."""

    name: str
    duration_s: float
    """Of the sound, which during a recording is ahead of the results."""
    clock: TimeOfDay | None
    gaps: Sequence[Gap]
    notes: Sequence[Note]
    """Those of the journal."""
    night: Night | None
    """As the review has it. None until the first analysis has ended."""
    review: Review
    warnings: Sequence[str]
    """About its files."""


def night_state(shown: Snapshot) -> dict[str, Any]:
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
        "figures": list(_figures(summary)) if summary else [],
        "warnings": [*(night.warnings if night else review.warnings), *shown.warnings],
    }


def _figures(summary: Mapping[str, Any]) -> Iterator[dict[str, str | None]]:
    night, hints = listed_night("", summary), {"apnea_risk": " ".join(summary.get("apnea_risk_reasons", ()))}
    if summary.get("breath_sounds_may_be_anothers"):
        hints |= dict.fromkeys(BY_BREATH_SOUND, "What was heard may be someone else's.")
    rare = (key for key in RARE_KEYS if summary.get(key) or key in night.automatic)
    for key in "usable_share", *(key for key in SHOWN_KEYS + RHYTHM_KEYS if key in summary), *rare:
        unknown = "Unknown" if key == "apnea_risk" else "\N{EN DASH}"
        texts = night.shown(key), night.automatic.get(key, "")
        value, before = (unknown if text == UNKNOWN else sentence_case(text) for text in texts)
        yield {
            "name": FIGURES[key].name,
            "value": value,
            "automatic": before,
            "hint": hints.get(key, FIGURES[key].hint),
        }


def event_lists(shown: Snapshot, summary: dict[str, Any], lanes: Sequence[Lane]) -> dict[str, Any]:
    """By kind, each with the edits that would take it away. A kind that only a lane's layers name gets a list too."""
    review, lists = shown.review, {}
    events = {kind: each.tolist() for kind, each in events_of(shown.night).items()} if shown.night else {}
    for kind, (name, plural, _, colour, _) in KINDS.items():
        if kind == "left_out":
            items = _left_out(review, shown.duration_s)
        else:
            items = _events(shown.night, review, kind, events.get(kind, [])) if shown.night else iter(())
        is_known = summary.get(COUNT_KEYS.get(kind, "")) is not None
        lists[kind] = _list(name, plural, colour, items, kind != "premature_beat") | {"is_known": is_known}
    notes = [_item(note.at_s, note.at_s, note_words(note, shown.duration_s)) for note in shown.notes]
    notes += [_item(edit.start_s, edit.end_s, edit.text, [edit]) for edit in review.of(Action.NOTE)]
    lists["note"] = _list("Note", "Notes", "ink", notes, is_timed=False)
    lists["gap"] = _list("Gap", "Gaps", "gap", (_item(gap.start_s, gap.end_s, gap.cause) for gap in shown.gaps))
    for lane in lanes:
        if layers := [layer for layer in lane["layers"] if layer.get("kind", "note") not in lists]:
            named = ((layer["name"], span) for layer in layers for span in layer["spans"])
            own = (_item(span[0], span[1], ": ".join([name, *span[2:]])) for name, span in named)
            name = sentence_case(layers[0]["kind"].replace("_", " "))
            plural = lane["name"] if layers == lane["layers"] else f"{name}s"
            lists[layers[0]["kind"]] = _list(name, plural, layers[0]["colour"], own)
    edits = (_item(edit.start_s, edit.end_s, _edit_words(edit), [edit]) for edit in review.edits)
    return lists | {"edit": _list("Edit", "Your edits", "accent", edits, is_timed=False)}


def _events(night: Night, review: Review, kind: str, events_s: list[list[float]]) -> Iterator[Item]:
    remarks = pause_remarks(night) if kind == "pause" else [""] * len(events_s)
    marks, rejections = ([edit for edit in review.of(act) if edit.kind == kind] for act in (Action.ADD, Action.REJECT))
    for (start_s, end_s), remark in zip(events_s, remarks, strict=True):
        if own := [edit for edit in marks if edit.start_s < end_s and start_s < edit.end_s]:
            remark = ", ".join(filter(None, ("marked", remark)))
        yield _item(start_s, end_s, remark, own if own and _is_only_marked(night, review, own, start_s, end_s) else ())
    for start_s, end_s in review.rejected_s(kind).tolist():
        own = [edit for edit in rejections if (edit.start_s, edit.end_s) == (start_s, end_s)]
        yield _item(start_s, end_s, "rejected", own) | {"is_rejected": True}


def _is_only_marked(night: Night, review: Review, marks: list[Edit], start_s: float, end_s: float) -> bool:
    """Whether taking the marks back takes this event away, and nothing else. If not, it has to be rejected."""
    kind = str(marks[0].kind)
    unmarked = replace(review, edits=tuple(edit for edit in review.edits if edit not in marks))
    rest_s = unmarked.edited(kind, night.automatic.events().get(kind, np.empty((0, 2))))
    is_within = all(start_s <= edit.start_s and edit.end_s <= end_s for edit in marks)
    return is_within and not np.any((rest_s[:, 0] < end_s) & (start_s < rest_s[:, 1]))


def _left_out(review: Review, duration_s: float) -> Iterator[Item]:
    """As widened to whole clips, and joined."""
    for start_s, end_s in review.left_out_s().clip(0, duration_s).tolist():
        edits = review.leaving_out(start_s, end_s)
        yield _item(start_s, end_s, reasons_of(edits), edits)


def _edit_words(edit: Edit) -> str:
    return f"{EDIT_WORDS[edit.action]} {KINDS[edit.kind].name.lower()}" if edit.kind else EDIT_WORDS[edit.action]


def _item(start_s: float, end_s: float, remark: str, undo: Iterable[Edit] = ()) -> Item:
    optional = {"remark": remark, "undo": [edit.id for edit in undo]}
    return {"span_s": (round(start_s, 4), round(end_s, 4))} | {key: value for key, value in optional.items() if value}


def _list(name: str, plural: str, colour: str, items: Iterable[Item], is_timed: bool = True) -> dict[str, Any]:
    """In order of time. `rank` gives the order for listening."""
    ordered = sorted(items, key=lambda item: item["span_s"])
    for rank, at in enumerate(listening_order(np.reshape([item["span_s"] for item in ordered], (-1, 2)))):
        ordered[at]["rank"] = rank
    return {"name": name, "plural": plural, "colour": colour, "items": ordered, "is_timed": is_timed}
