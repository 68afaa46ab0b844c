"""What a night is made from and how, and the identity that follows from it."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.pipeline import Settings
from chestpiece.analysis.provenance import Provenance
from chestpiece.audio import Audio
from chestpiece.audio.formats import blaming
from chestpiece.audio.survey import take
from chestpiece.files import Stamp
from chestpiece.inputs.join import join
from chestpiece.inputs.opening import open_input
from chestpiece.inputs.sound import AudioInput, Single, Stitched, has_channels, recording_of, singles_of
from chestpiece.inputs.span import cut
from chestpiece.samples import RATE_HZ
from chestpiece.storage import Recording, is_recording, journal, wav
from chestpiece.times import Moment

READING = ("channel", "rate_hz", "start", "end")
SETTINGS = ("method", "clusters", "clips_only", "heart_method", "screening")
RECORD_SUFFIXES = (".hea", ".dat", ".wav", ".mat")
"""A WFDB header stands for the signals of its name."""
HASHED_PARTS, HASHED_PART_S = 32, 10
"""A file's id is a hash of so much of its sound, which takes no longer for a night than for five minutes."""


@dataclass(frozen=True)
class Origin:
    path: Path
    """The input, or the first of those that are joined."""
    later_parts: tuple[Path, ...] = ()
    channel: int | str | None = None
    rate_hz: float | None = None
    start: Moment | None = None
    end: Moment | None = None
    settings: Settings = field(default_factory=Settings)
    participant: str | None = None
    below: Path | None = None
    """The folder that it lies in, within the one that was searched. None if it was named outright."""

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.path, *self.later_parts

    @property
    def options(self) -> dict[str, Any]:
        """A researcher's own classifier is a file of theirs, so only its method is noted."""
        reading, classifier = {name: getattr(self, name) for name in READING}, self.settings.classifier
        settings = {name: getattr(self.settings, name) for name in SETTINGS}
        return reading | settings | {"classifier": classifier and classifier.method}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        settings = replace(self.settings, **{name: options[name] for name in SETTINGS if name in options})
        return replace(self, settings=settings, **{name: options[name] for name in READING if name in options})

    def open(self, known: Provenance | None = None) -> "Opened":
        """`known` spares hashing files that are unchanged, and keeps their id if a new decoder rounds otherwise."""
        if is_recording(self.path):
            open_input(self.path)  # one that is past the limit is refused before it is hashed
        stamps = known.sound_stamps if known and stamps_fit(known, self.paths) else _stamps(self.paths)
        reading = self.channel, self.rate_hz
        whole = join(self.paths, *reading) if self.later_parts else open_input(self.path, *reading)
        opened = open_span(self, whole, str(self.path))
        if known and known.input_id and known.options and stamps == known.sound_stamps:
            is_read_alike = all(known.options[name] == opened.origin.options[name] for name in ("channel", "rate_hz"))
            opened = replace(opened, input_id=known.input_id) if is_read_alike else opened
        return replace(opened, stamps=stamps)


@dataclass(frozen=True)
class Opened:
    origin: Origin
    """With what opening it has decided: the first part, the channel, and the span in seconds."""
    sound: AudioInput
    input_id: str
    stamps: tuple[Stamp | None, ...] = ()

    @property
    def recording_folder(self) -> Path | None:
        """Of a recording, or of a span of one."""
        return self.origin.path if not self.origin.later_parts and recording_of(self.sound) else None

    @property
    def name(self) -> str:
        """What was read, for a line of output."""
        more, first = len(self.origin.later_parts), singles_of(self.sound)[0]
        name = f"{self.origin.path} and {more} more part{'s' * (more > 1)}" if more else str(self.origin.path)
        return f"{name}, channel {first.channel.label}" if has_channels(first) else name

    def provenance(self) -> Provenance:
        origin, recording, singles = self.origin, recording_of(self.sound), singles_of(self.sound)
        whole = self.sound if isinstance(self.sound, Recording) else None  # how a part ended says nothing of a span
        is_span, stops = origin.start or origin.end, whole.events("stopped") if whole else []
        return Provenance(
            night_id=_hash(self.input_id, origin.start, origin.end) if is_span else self.input_id,
            input_id=self.input_id,
            input_name=Path(os.path.abspath(origin.path)).name if singles[0].path else None,
            input_paths=tuple(path.absolute() for path in origin.paths) if singles[0].path else (),
            participant=origin.participant or (recording.participant if recording else None),
            part_count=len(singles),
            sound_stamps=self.stamps,
            software_version=version("chestpiece"),
            models=models.fingerprints(),
            options=origin.options,
            device=_device_of(recording) if recording else None,
            stop_cause=str(stops[-1].get("cause")) if stops else None,
            unfetched_s=whole.unfetched_s if whole else None,
            is_damaged=bool(recording and recording.is_damaged),
        )


def open_span(origin: Origin, whole: AudioInput, name: str) -> Opened:
    ids = [_id_of(each) for each in singles_of(whole)]
    channels = {each.channel.number if isinstance(each, Audio) else 1 for each in singles_of(whole)}
    if len(channels) == 1:
        origin = replace(origin, channel=channels.pop() if any(map(has_channels, singles_of(whole))) else None)
    if isinstance(whole, Stitched) and (first := whole.first_path):
        origin = replace(origin, path=first, later_parts=tuple(path for path in origin.paths if path != first))
    sound = whole
    if origin.start is not None or origin.end is not None:
        with blaming(name):
            span = cut(whole, origin.start, origin.end)
        is_to_the_end = round(span.from_s * RATE_HZ) + span.length_samples == whole.length_samples
        origin = replace(
            origin, start=span.from_s or None, end=None if is_to_the_end else span.from_s + span.duration_s
        )
        sound = span if origin.start or origin.end else whole
    return Opened(origin, sound, _hash(*ids) if len(ids) > 1 else ids[0])


def stamps_fit(known: Provenance, paths: Sequence[Path]) -> bool:
    files = sound_files(paths)
    return len(files) == len(known.sound_stamps) and all(
        stamp.fits(file) if stamp else not os.path.exists(file)
        for stamp, file in zip(known.sound_stamps, files, strict=True)
    )


def sound_files(paths: Sequence[Path]) -> list[Path]:
    """Those on whose bytes a night's results depend."""
    files = []
    for path in sorted(map(Path, map(os.path.realpath, paths))):
        if is_recording(path):
            files += [path / wav.NAME, path / journal.NAME]
        elif path.suffix.lower() in RECORD_SUFFIXES[:2]:
            files += [path.with_suffix(suffix) for suffix in RECORD_SUFFIXES]
        else:
            files.append(path)
    return files


def _stamps(paths: Sequence[Path]) -> tuple[Stamp | None, ...]:
    """Opening the sound says what is wrong with a file that gets none."""
    files = sound_files(paths)
    return tuple(Stamp.of(file) if os.path.isfile(file) and os.access(file, os.R_OK) else None for file in files)


def _id_of(sound: Single) -> str:
    """Results and reviews are filed under it, so the rule must never change. A file's tags play no part in it."""
    if isinstance(sound, Recording):
        return sound.night_id
    duration_s = sound.duration_s or 0
    digest = hashlib.sha256(f"{sound.rate_hz:.3f} {duration_s:.3f}".encode())
    is_short = duration_s <= HASHED_PARTS * HASHED_PART_S
    for start_s in [0] if is_short else np.linspace(0, duration_s - HASHED_PART_S, HASHED_PARTS).astype(int).tolist():
        count = round(HASHED_PART_S * (HASHED_PARTS if is_short else 1) * sound.rate_hz)
        for block in take(sound.native_blocks(round(start_s * sound.rate_hz)), count):
            digest.update(np.nan_to_num(block).astype("<f4").data)
    return digest.hexdigest()[:32]


def _hash(*parts: object) -> str:
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()[:32]


def _device_of(recording: Recording) -> dict[str, Any]:
    device = recording.info.get("device")
    settings = {key: recording.info.get(key) for key in ("firmware", "gain_db")}
    return (device if isinstance(device, dict) else {}) | settings
