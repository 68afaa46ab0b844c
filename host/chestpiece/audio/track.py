"""Signals as a file holds them, before a channel is chosen and the rate is changed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.times import read_start

LOWEST_RATE_HZ = 400
"""Most of the power of S1 and S2 lies under 200 Hz."""
HIGHEST_RATE_HZ = 384_000
MOST_CHANNELS = 64
MOST_SIGNALS = 512
"""Of an EDF file or a WFDB record. High-density EEG has 256."""
LONGEST_H = 200
CHUNK_VALUES = 1 << 18
"""Samples decoded at a time, over all channels: 1 MB, which stays in the processor's cache."""

Multichannel = NDArray[np.float32]
"""Shape (frames, channels), with NaN for what is missing."""
Chunks = Callable[[int], Iterator[Multichannel]]
"""Decodes from the given frame to the end."""


@dataclass(frozen=True)
class Track:
    """Channels that share a rate and are decoded together."""

    rate_hz: float
    channels: int
    frames: int | None
    """The length that the header states, if it states one. The file may hold less."""
    chunks: Chunks
    names: Sequence[str] = ()
    """One for each channel, or none."""
    bounded: bool = False
    """Whether full scale is known to be at 1, as with integer samples. Other tracks may be in any unit."""
    seeks_quickly: bool = True
    length_is_guessed: bool = False
    first_rate_hz: float | None = None
    """If it is known to have been resampled from a lower rate."""
    fault: str | None = None
    """Why it cannot be read. That is said only when it is asked for, so that it does not stop the other tracks."""
    unit: str = ""
    physical: Callable[[Floats], Floats] | None = None
    """Brings samples into that unit, if the file says how."""


@dataclass(frozen=True)
class Channel:
    number: int
    """Counted from 1 through all of a file's tracks."""
    name: str
    track: Track
    column: int

    def __str__(self) -> str:
        return f"{self.number} {self.name or 'unnamed'}"

    @property
    def label(self) -> int | str:
        """Its name, or else its number. --channel takes either."""
        return self.name or self.number

    @property
    def rate_hz(self) -> float:
        return self.track.rate_hz

    @property
    def duration_s(self) -> float | None:
        return None if self.track.frames is None or not self.rate_hz else self.track.frames / self.rate_hz

    def blocks(self, start: int = 0) -> Iterator[NDArray[np.float32]]:
        """Its samples at its own rate. Sample n lies n / rate_hz after the start, because gaps are NaN."""
        return (np.ascontiguousarray(chunk[:, self.column]) for chunk in self.track.chunks(start))


class Annotation(NamedTuple):
    start_s: float
    end_s: float
    text: str


@dataclass(frozen=True)
class InputContents:
    """What a format's reader finds in a file."""

    tracks: Sequence[Track]
    warnings: list[str] = field(default_factory=list)
    """Sentences. A reader may add to them while it decodes."""
    started: datetime | None = None
    """Without a UTC offset, unless the file gives one."""
    gaps: Sequence[Annotation] = ()
    """Where the file says that nothing was recorded, with the cause as text."""
    annotations: Callable[[], list[Annotation]] = list
    files: Sequence[Path] = ()
    """If it is stored in several."""

    @property
    def channels(self) -> list[Channel]:
        places = [(track, column) for track in self.tracks for column in range(track.channels)]
        return [
            Channel(number, track.names[column] if track.names else "", track, column)
            for number, (track, column) in enumerate(places, 1)
        ]


def with_gaps(stored: Track, gaps: Sequence[Annotation]) -> Track:
    """Puts NaN into a track that was stored without its gaps, so that each frame lies at its time."""
    spans = frames_of(gaps, stored.rate_hz)

    def chunks(at: int) -> Iterator[Multichannel]:
        coming = np.searchsorted(spans[:, 1], at, "right")
        for chunk in stored.chunks(at - int(np.diff(np.minimum(spans, at)).sum())):
            while coming < len(spans) and spans[coming, 0] < at + len(chunk):
                first, end = spans[coming].tolist()
                before, chunk = np.split(chunk, [max(0, first - at)])
                yield before
                yield from missing(end - at - len(before), stored.channels)
                at, coming = end, coming + 1
            yield chunk
            at += len(chunk)

    return replace(stored, frames=(stored.frames or 0) + int(np.diff(spans).sum()), chunks=chunks) if gaps else stored


def frames_of(gaps: Sequence[Annotation], rate_hz: float) -> NDArray[np.int64]:
    return np.asarray(np.round(np.reshape([gap[:2] for gap in gaps], (-1, 2)) * rate_hz), np.int64)


def unreadable(name: str, fault: str, rate_hz: float = LOWEST_RATE_HZ) -> Track:
    def chunks(start: int) -> Iterator[Multichannel]:
        raise ChestpieceError(fault)

    return Track(rate_hz, 1, None, chunks, [name], fault=fault)


def missing(frames: int, channels: int) -> Iterator[Multichannel]:
    step = CHUNK_VALUES // channels
    for at in range(0, frames, step):
        yield np.full((min(step, frames - at), channels), np.nan, np.float32)


def check_limits(track: Track) -> None:
    if track.fault:
        raise ChestpieceError(track.fault)
    check_rate(track.rate_hz)
    check_length((track.frames or 0) / track.rate_hz)


def check_rate(rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise ChestpieceError(
            f"its sample rate is {rate_hz:g} Hz, and only {LOWEST_RATE_HZ:,} to {HIGHEST_RATE_HZ:,} Hz can be "
            "analysed. If that rate is wrong, save the sound again with the right one."
        )


def check_channels(count: int, most: int = MOST_CHANNELS) -> None:
    if not 1 <= count <= most:
        raise ChestpieceError(f"it has {count} channels, and the limit is 1 to {most}. Save the heart channel alone.")


def check_length(duration_s: float) -> None:
    if duration_s > LONGEST_H * 3600:
        raise ChestpieceError(
            f"it is longer than the limit of {LONGEST_H} hours, or its header says so. Split it, or save it again."
        )


def start_in_comment(text: str) -> datetime | None:
    """As AudioMoth writes it."""
    match = re.search(r"Recorded at (\S+ \S+ \(UTC[^)]*\))", text)
    return read_start(match[1], is_day_first=True) if match else None
