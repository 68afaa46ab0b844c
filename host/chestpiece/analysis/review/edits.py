"""The edits of a review, and what they do to a list of events."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.review.tags import ACTIONS, SET_ASIDE, Tagging, checked_name
from chestpiece.samples import CLIP_S, Floats

EDITABLE_KINDS = ("pause", "snore", "irregular_rhythm", "premature_beat", "long_interval")
"""Every other event is derived from these, or is a single sound."""
LONGEST_TEXT_CHARACTERS = 500
LATEST_S = 1e7
SLACK_S = 0.1  # a new analysis may move an event's edges by this much


class Action(StrEnum):
    REJECT = "reject"
    ADD = "add"
    LEAVE_OUT = "leave_out"
    NOTE = "note"


@dataclass(frozen=True)
class Edit:
    """It names a time and never a row of a table, so that it outlasts a new analysis."""

    id: str
    action: Action
    start_s: float
    end_s: float
    kind: str | None = None
    """Of the event that is rejected or added."""
    text: str = ""
    """A note, or why a period is left out."""

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        """Raises ValueError, with a sentence for the user."""
        if entry.get("action") not in tuple(Action):
            raise ValueError(f"The action must be one of: {', '.join(Action)}.")
        action, start_s, text = Action(entry["action"]), entry.get("start_s"), entry.get("text", "")
        end_s = start_s if action is Action.NOTE else entry.get("end_s")
        if not (isinstance(start_s, int | float) and isinstance(end_s, int | float)):
            raise ValueError("The start and the end must be numbers of seconds.")
        if not 0 <= start_s <= end_s <= LATEST_S or (start_s == end_s and action is not Action.NOTE):
            raise ValueError("The period must lie within the night, and end after it starts.")
        if not isinstance(text, str) or len(text) > LONGEST_TEXT_CHARACTERS:
            raise ValueError(f"The text can be at most {LONGEST_TEXT_CHARACTERS} characters long.")
        if action is Action.NOTE and not text.strip():
            raise ValueError("The note is empty.")
        kind = entry.get("kind") if action in (Action.REJECT, Action.ADD) else None
        if action in (Action.REJECT, Action.ADD) and kind not in EDITABLE_KINDS:
            raise ValueError(f"The kind must be one of: {', '.join(EDITABLE_KINDS)}.")
        if not isinstance(entry.get("id"), str):
            raise ValueError("The edit has no id.")
        return cls(entry["id"], action, float(start_s), float(end_s), kind, text.strip())

    def moved(self, by_s: float) -> Self:
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s)

    def touches(self, start_s: float, end_s: float) -> bool:
        return self.start_s - SLACK_S < end_s and start_s < self.end_s + SLACK_S

    def entry(self) -> dict[str, Any]:
        times = {"start_s": round(self.start_s, 4), "end_s": round(self.end_s, 4)}
        optional = {name: value for name, value in (("kind", self.kind), ("text", self.text)) if value}
        return {"id": self.id, "action": self.action.value, **times, **optional}


@dataclass(frozen=True)
class Review:
    edits: tuple[Edit, ...] = ()
    """Those that were not undone, in the order in which they were made."""
    unreadable_lines: int = 0
    tagging: Tagging = field(default_factory=Tagging)

    @classmethod
    def from_entries(cls, entries: Iterable[Mapping[str, Any] | None]) -> Self:
        edits: dict[str, Edit] = {}
        standing: dict[str, tuple[str, str]] = {}
        unreadable = 0
        for entry in entries:
            if entry and entry.get("action") == "undo" and isinstance(entry.get("id"), str):
                edits.pop(entry["id"], None)
                standing.pop(entry["id"], None)
                continue
            try:
                if entry and (action := entry.get("action")) in ACTIONS:
                    standing[str(entry.get("id"))] = (
                        action,
                        "" if action == SET_ASIDE else checked_name(entry.get("text")),
                    )
                else:
                    edit = Edit.from_entry(entry or {})
                    edits[edit.id] = edit
            except ValueError:
                unreadable += 1
        return cls(tuple(edits.values()), unreadable, Tagging(standing))

    @property
    def digest(self) -> str | None:
        """Tells whether stored results follow this very review."""
        return hashlib.sha256(repr([edit.entry() for edit in self.edits]).encode()).hexdigest()[:16] if self else None

    @property
    def warnings(self) -> list[str]:
        lines = "1 line" if self.unreadable_lines == 1 else f"{self.unreadable_lines} lines"
        return [f"{lines} of review.jsonl could not be read. The rest counts."] if self.unreadable_lines else []

    def __bool__(self) -> bool:
        return bool(self.edits)

    def of(self, action: Action) -> list[Edit]:
        return [edit for edit in self.edits if edit.action is action]

    def repeats(self, edit: Edit) -> bool:
        """Whether the last edit of that kind and place says the same, so that this one would add nothing."""
        rivals = [each for each in self.edits if each.kind == edit.kind and each.touches(edit.start_s, edit.end_s)]
        said = [each.entry() | {"id": edit.id} for each in (rivals[-1:] if edit.kind else rivals)]
        return edit.entry() in said

    def within(self, from_s: float, duration_s: float) -> Self:
        """The edits that touch a part of the input, with times counted from the start of that part."""
        moved = (edit.moved(-from_s) for edit in self.edits)
        kept = [
            replace(edit, start_s=max(0.0, edit.start_s), end_s=min(duration_s, edit.end_s))
            for edit in moved
            if (edit.end_s > 0 and edit.start_s < duration_s) or 0 <= edit.start_s == edit.end_s <= duration_s
        ]
        return replace(self, edits=tuple(kept))

    def left_out_s(self) -> Floats:
        """Sorted and disjoint. Figures are made clip by clip, so each period grows to whole clips."""
        spans = [
            (math.floor(edit.start_s / CLIP_S) * CLIP_S, math.ceil(edit.end_s / CLIP_S) * CLIP_S)
            for edit in self.of(Action.LEAVE_OUT)
        ]
        return _merged(np.array(spans, np.float64).reshape(-1, 2))

    def leaving_out(self, start_s: float, end_s: float) -> list[Edit]:
        """The edits that make up one of those periods."""
        return [edit for edit in self.of(Action.LEAVE_OUT) if edit.start_s < end_s and start_s < edit.end_s]

    def rejected_s(self, kind: str) -> Floats:
        """The spans of the rejections of one kind, once each, and without those in a period that is left out."""
        spans = {(edit.start_s, edit.end_s) for edit in self.of(Action.REJECT) if edit.kind == kind}
        spans_s = np.array(sorted(spans), np.float64).reshape(-1, 2)
        return spans_s[~self.is_left_out(spans_s.mean(axis=1))]

    def edited(self, kind: str, events_s: Floats) -> Floats:
        """The events of one kind after its rejections and additions. Doing this twice changes nothing more."""
        for edit in (edit for edit in self.edits if edit.kind == kind):
            shared_s = np.minimum(events_s[:, 1], edit.end_s) - np.maximum(events_s[:, 0], edit.start_s)
            if edit.action is Action.REJECT:
                events_s = events_s[shared_s + SLACK_S < (events_s[:, 1] - events_s[:, 0]) / 2]
            else:
                joined = np.vstack([events_s[shared_s > 0], (edit.start_s, edit.end_s)])
                events_s = np.vstack([events_s[shared_s <= 0], (joined.min(), joined.max())])
                events_s = events_s[np.argsort(events_s[:, 0], kind="stable")]
        return events_s

    def counted(self, kind: str, events_s: Floats) -> Floats:
        """The same without those whose middle is left out. An episode can last hours, so the rhythm cuts it instead."""
        events_s = self.edited(kind, events_s)
        return events_s if kind == "irregular_rhythm" else events_s[~self.is_left_out(events_s.mean(axis=1))]

    def is_left_out(self, times_s: Floats | float) -> NDArray[np.bool_]:
        return np.asarray(np.searchsorted(self.left_out_s().ravel(), times_s, "right") % 2 == 1)


def reasons_of(edits: Iterable[Edit]) -> str:
    return ", ".join(dict.fromkeys(edit.text for edit in edits if edit.text))


def _merged(spans: Floats) -> Floats:
    merged: list[list[float]] = []
    for start_s, end_s in sorted(spans.tolist()):
        if merged and start_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    return np.array(merged, np.float64).reshape(-1, 2)
