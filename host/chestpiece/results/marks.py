"""A night as labelled spans of time, which is what viewers and editors take."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from chestpiece.analysis.night import Night
from chestpiece.audio.edf_export import GAP_PREFIX
from chestpiece.inputs.sound import AudioInput, gaps_of, notes_of

HEART_SOUNDS = ("S1", "S2", "S3", "S4")
BREATHS = ("inhale", "exhale", "breath")
SLEEP_EVENTS = ("snore", "pause")
LEFT_OUT = "left_out"
REVIEWED = "reviewed: the events follow a person's corrections"


class Mark(NamedTuple):
    start_s: float
    end_s: float
    text: str


def runs(values: Sequence[Any]) -> Iterator[tuple[Any, range]]:
    """Each run of equal values, with its indices."""
    start = 0
    for value, members in groupby(values):
        stop = start + len(list(members))
        yield value, range(start, stop)
        start = stop


def clip_marks(night: Night) -> list[Mark]:
    table = night.clip_table()
    return [
        Mark(float(table["start_s"][clips[0]]), float(table["end_s"][clips[-1]]), str(label))
        for label, clips in runs(table["label"])
    ]


def event_marks(night: Night) -> list[Mark]:
    table = replace(night, clock=None).event_table()
    return list(map(Mark, table["start_s"].tolist(), table["end_s"].tolist(), table["kind"]))


def note_marks(night: Night, sound: AudioInput) -> list[Mark]:
    """The notes of the recording and of its review, and a word on the review if there is one."""
    notes = [(note.at_s, note.text) for note in notes_of(sound)] + (night.review.notes if night.review else [])
    marks = [Mark(at_s, at_s, f"note: {_one_line(text)}") for at_s, text in notes]
    return marks + ([Mark(0, 0, REVIEWED)] if night.review else [])


def gap_marks(sound: AudioInput) -> list[Mark]:
    return [Mark(gap.start_s, gap.end_s, GAP_PREFIX + _one_line(gap.cause)) for gap in gaps_of(sound)]


def _one_line(text: str) -> str:
    """Tabs, line ends and other control codes are separators in EDF+ and in label tracks."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)
