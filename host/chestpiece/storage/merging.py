"""Adds to a night what another recording of the same boots of a board holds, as a card's does to a laptop's.

The night keeps its own timeline, so its notes and its review keep their moments.
"""

from collections.abc import Iterator
from contextlib import closing
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from filelock import BaseFileLock

from chestpiece.annotations import Gap
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import wav
from chestpiece.storage.reader import BLOCK_S, Recording
from chestpiece.storage.writer import NightWriter

MOST_DIFFERING_SAMPLES = RATE_HZ  # two clocks never estimate a reboot's gap quite alike
CARD_FULL = "the card is full"  # in firmware/card.py: the one cause of a stop after which the board listens on


class Stretch(NamedTuple):
    """Samples of the other recording that one boot made, and what to add for their positions in the night."""

    start: int
    end: int
    shift: int


class Overlap(NamedTuple):
    """In samples of the other recording."""

    before: int
    in_gaps: int
    after: int


def overlap(night: Recording, other: Recording) -> Overlap | None:
    """What the night lacks of the other's sound. None unless they share a boot, and agree wherever both have sound."""
    if not (stretches := _stretches(night, other)):
        return None
    in_gaps = after = differing = 0
    for position, _, theirs, ours in _side_by_side(night, other):
        lacking, within = np.isnan(ours) & ~np.isnan(theirs), max(0, night.length_samples - position)
        in_gaps, after = in_gaps + int(lacking[:within].sum()), after + int(lacking[within:].sum())
        differing += int(np.sum(np.abs(theirs - ours) > 0))
    before = max(min(end, -shift) for _, end, shift in stretches)
    return Overlap(max(0, before), in_gaps, after) if differing <= MOST_DIFFERING_SAMPLES else None


def merge(night: Recording, lock: BaseFileLock, other: Recording, *, extend: bool) -> None:
    """Fills the night's gaps, and with `extend` adds what follows its end. Raises OSError; doing it again is safe."""
    with closing(NightWriter.resume(night, lock)) as writer:
        night = Recording.open(night.folder)
        for position, at, theirs, ours in _side_by_side(night, other):
            edges = np.flatnonzero(np.diff(np.isnan(ours) & ~np.isnan(theirs), prepend=False, append=False))
            for first, last in edges.reshape(-1, 2).tolist():
                start, samples = position + first, (theirs[first:last] * wav.FULL_SCALE).astype(np.int16)
                if within := max(0, min(len(samples), writer.length_samples - start)):
                    writer.fill(start, samples[:within])
                if extend and within < len(samples):
                    if (missing := start - writer.length_samples) > 0:
                        gap = _gap_before(other, at + first)
                        writer.skip(missing, gap.cause, estimated=gap.estimated, length_unknown=gap.length_unknown)
                    writer.append(samples[within:])
            writer.commit()
        if extend:
            cause, length_s = [{}, *other.events("stopped")][-1].get("cause"), writer.length_samples / RATE_HZ
            unfetched_s = max(0, night.duration_s + (night.unfetched_s or 0) - length_s) if cause == CARD_FULL else 0
            writer.log("stopped", at_s=length_s, cause=cause, length_s=length_s, unfetched_s=unfetched_s)
            writer.commit()


def _gap_before(other: Recording, position: int) -> Gap:
    earlier = [gap for gap in other.gaps if gap.span_samples[1] <= position]
    return earlier[-1] if earlier else Gap(0, 0, "not on the card either", estimated=False)


def _stretches(night: Recording, other: Recording) -> list[Stretch]:
    """A boot that the night never saw keeps its distance from the one before it, or else from the first that it saw."""
    offsets = {str(entry["stream"]): int(entry["offset_samples"]) for entry in night.events("stream")}
    starts: list[int] = []
    shifts: list[int | None] = []
    gap_end = 0
    for entry in other.entries:
        if entry["event"] == "gap":
            gap_end = round(entry["end_s"] * RATE_HZ)
        elif entry["event"] == "stream":
            offset = offsets.get(str(entry["stream"]))
            starts.append(gap_end if starts else 0)
            shifts.append(None if offset is None else offset - int(entry["offset_samples"]))
    first = next((shift for shift in shifts if shift is not None), None)
    if first is None or night.device_id != other.device_id:
        return []
    _, *known = accumulate(shifts, lambda last, shift: last if shift is None else shift, initial=first)
    return list(map(Stretch, starts, [*starts[1:], other.length_samples], known))


def _side_by_side(night: Recording, other: Recording) -> Iterator[tuple[int, int, Samples, Samples]]:
    """A position in the night and in the other, then the other's samples and the night's, with NaN past its end."""
    for start, end, shift in _stretches(night, other):
        for at in range(max(start, -shift), end, BLOCK_S * RATE_HZ):
            theirs = other.read(at / RATE_HZ, min(end, at + BLOCK_S * RATE_HZ) / RATE_HZ)
            ours = night.read((at + shift) / RATE_HZ, (at + shift + len(theirs)) / RATE_HZ)
            yield at + shift, at, theirs, np.pad(ours, (0, len(theirs) - len(ours)), constant_values=np.nan)
