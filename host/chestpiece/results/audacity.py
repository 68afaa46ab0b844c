"""Label tracks for Audacity."""

from pathlib import Path

from chestpiece.analysis.night import Night
from chestpiece.inputs.sound import AudioInput
from chestpiece.results.marks import (
    BREATHS,
    HEART_SOUNDS,
    LEFT_OUT,
    SLEEP_EVENTS,
    Mark,
    clip_marks,
    event_marks,
    gap_marks,
    note_marks,
)

TRACK_NAMES = ("clips", "heart", "rhythm", "breathing", "notes", "attached")
TRACK_OF_KIND = {
    **dict.fromkeys(HEART_SOUNDS, "heart"),
    **dict.fromkeys(BREATHS + SLEEP_EVENTS, "breathing"),
    LEFT_OUT: "notes",
    "desaturation": "attached",
}
"""Any other kind of event is one of rhythm."""


def write_label_tracks(night: Night, sound: AudioInput, folder: Path) -> int:
    """A file for each track that has labels. Returns how many there are."""
    tracks: dict[str, list[Mark]] = {name: [] for name in TRACK_NAMES}
    tracks |= {"clips": clip_marks(night), "notes": note_marks(night, sound) + gap_marks(sound)}
    tracks["attached"] = [Mark(*span) for span in night.attached.spans()] if night.attached else []
    for mark in event_marks(night):
        tracks[TRACK_OF_KIND.get(mark.text, "rhythm")].append(mark)
    folder.mkdir()
    for name in filter(tracks.get, tracks):
        with open(folder / f"{name}.txt", "w", encoding="utf-8") as file:
            file.writelines(f"{start_s:.4f}\t{end_s:.4f}\t{text}\n" for start_s, end_s, text in sorted(tracks[name]))
    return sum(map(bool, tracks.values()))
