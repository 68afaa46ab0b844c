"""The audio that a night's results came from, and what any kind of it can tell besides its samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeGuard

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.annotations import Gap, Note
from chestpiece.audio import Audio
from chestpiece.audio.stitched import NightPart, read_span, stitch
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import Recording

Single = Audio | Recording
"""An audio file or an array, or the folder of a recorded night."""


@dataclass(frozen=True)
class Stitched:
    """Inputs that were joined, or the span of one that --from and --to chose."""

    parts: Sequence[NightPart[Single]]
    length_samples: int
    clock: TimeOfDay | None
    from_s: float = 0.0
    """Where it starts in the whole."""
    first_path: Path | None = None
    """Only if it was joined."""
    own_warnings: Sequence[str] = ()

    @property
    def duration_s(self) -> float:
        return self.length_samples / RATE_HZ

    @property
    def warnings(self) -> list[str]:
        found = [(part.sound.name, warning) for part in self.parts for warning in part.sound.warnings]
        return [*self.own_warnings, *(f"{name}: {warning}" if self.first_path else warning for name, warning in found)]

    def blocks(self) -> Iterator[Samples]:
        return stitch(self.parts, 0, self.length_samples)

    def read(self, start_s: float, end_s: float) -> Samples:
        start, stop = max(0, round(start_s * RATE_HZ)), min(self.length_samples, round(end_s * RATE_HZ))
        return read_span(stitch(self.parts, start, stop), stop - start)


AudioInput = Audio | Recording | Stitched


def singles_of(sound: AudioInput) -> list[Single]:
    return [part.sound for part in sound.parts] if isinstance(sound, Stitched) else [sound]


def has_channels(sound: Single) -> TypeGuard[Audio]:
    return isinstance(sound, Audio) and len(sound.channel_names) > 1


def recording_of(sound: AudioInput) -> Recording | None:
    """For what it says of the device. Its times are not the night's if the night is stitched."""
    return next((each for each in singles_of(sound) if isinstance(each, Recording)), None)


def gain_of(sound: AudioInput) -> float:
    """What the input's samples were multiplied by on reading."""
    return min((each.gain for each in singles_of(sound) if isinstance(each, Audio)), default=1.0)


def clock_of(sound: AudioInput) -> TimeOfDay | None:
    if isinstance(sound, Stitched):
        return sound.clock
    if isinstance(sound, Recording) and sound.started:
        return TimeOfDay(tuple((reading.at_s, reading.time) for reading in sound.clock_readings))
    return TimeOfDay(((0.0, sound.started),)) if sound.started else None


def gaps_of(sound: AudioInput) -> list[Gap]:
    """Those whose cause is known. A damaged file can have more."""
    if isinstance(sound, Recording):
        return sound.gaps
    if isinstance(sound, Audio):
        return [Gap(start_s, end_s, cause, estimated=False) for start_s, end_s, cause in sound.gaps]
    gaps, reached = [], 0
    for part in sound.parts:
        gaps.append(Gap(reached / RATE_HZ, part.start / RATE_HZ, "between parts", estimated=True))
        at_s, first_s, last_s, reached = part.at / RATE_HZ, part.start / RATE_HZ, part.stop / RATE_HZ, part.stop
        for gap in gaps_of(part.sound):
            gaps.append(replace(gap, start_s=max(first_s, gap.start_s + at_s), end_s=min(last_s, gap.end_s + at_s)))
    gaps.append(Gap(reached / RATE_HZ, sound.duration_s, "between parts", estimated=True))
    return [gap for gap in gaps if gap.end_s > gap.start_s]


def notes_of(sound: AudioInput) -> list[Note]:
    if not isinstance(sound, Stitched):
        return sound.notes if isinstance(sound, Recording) else []
    notes = [Note(note.at_s + part.at / RATE_HZ, note.text) for part in sound.parts for note in notes_of(part.sound)]
    return [note for note in notes if 0 <= note.at_s <= sound.duration_s]
