"""A night as labelled spans of time, which is what viewers and editors take."""

import unicodedata
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.night import Night
from chestpiece.audio.edf_export import GAP_PREFIX

HEART_SOUNDS = ("S1", "S2", "S3", "S4")
BREATHS = ("inhale", "exhale", "breath")
REVIEWED = "reviewed: the events follow a person's corrections"
TRACK_NAMES = ("clips", "heart", "rhythm", "breathing", "notes", "attached")
TRACK_OF_KIND = {
    **dict.fromkeys(HEART_SOUNDS, "heart"),
    **dict.fromkeys((*BREATHS, "snore", "pause"), "breathing"),
    "left_out": "notes",
    "desaturation": "attached",
}
"""Any other kind of event is one of rhythm."""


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


def event_marks(night: Night, without: Collection[str] = ()) -> list[Mark]:
    spans = {kind: each.clip(0, night.duration_s) for kind, each in night.events().items() if kind not in without}
    return [Mark(start_s, end_s, kind) for kind, each in spans.items() for start_s, end_s in each.tolist()]


def note_marks(night: Night) -> list[Mark]:
    """The notes of the recording and of its review, and a word on the review if there is one."""
    marks = [Mark(note.at_s, note.at_s, f"note: {_one_line(note.text)}") for note in night.all_notes]
    return marks + ([Mark(0, 0, REVIEWED)] if night.review else [])


def gap_marks(night: Night) -> list[Mark]:
    return [Mark(gap.start_s, gap.end_s, GAP_PREFIX + _one_line(gap.cause)) for gap in night.gaps]


def write_label_tracks(night: Night, folder: Path) -> int:
    """For Audacity: a file for each track that has labels. Returns how many there are."""
    tracks: dict[str, list[Mark]] = {name: [] for name in TRACK_NAMES}
    tracks |= {"clips": clip_marks(night), "notes": note_marks(night) + gap_marks(night)}
    tracks["attached"] = [Mark(*span) for span in night.attached.spans()] if night.attached else []
    for mark in event_marks(night):
        tracks[TRACK_OF_KIND.get(mark.text, "rhythm")].append(mark)
    folder.mkdir()
    for name in filter(tracks.get, tracks):
        with open(folder / f"{name}.txt", "w", encoding="utf-8") as file:
            file.writelines(f"{start_s:.4f}\t{end_s:.4f}\t{text}\n" for start_s, end_s, text in sorted(tracks[name]))
    return sum(map(bool, tracks.values()))


def _one_line(text: str) -> str:
    """Tabs, line ends and other control codes are separators in EDF+ and in label tracks."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)
