"""Heartbeats as parallel arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from chestpiece.samples import Floats, Samples

AVERAGE_SPAN_S = (-0.2, 0.7)
"""The part of a beat, around S1, that is averaged: from before any S4 until after any S3."""
HEARD_CONFIDENCE = 0.35
"""A beat with less is more inferred from its neighbours than heard."""


@dataclass(frozen=True)
class Marks:
    """What a method of segmentation finds, an entry a beat. Times are middles, from the start of its audio."""

    s1_s: Floats
    s1_width_s: Floats
    s2_s: Floats
    s2_width_s: Floats
    follows: NDArray[np.bool_]
    """Whether the beat directly follows the one before, with no dropout between them."""
    confidence: Floats


def _empty() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class Beats:
    """One entry a beat, in order of time. Times are seconds from the start of the night."""

    s1_s: Floats = field(default_factory=_empty)
    """The time of the beat: the middle of S1, refined so that it marks the same point in neighbouring beats."""
    s1_start_s: Floats = field(default_factory=_empty)
    s1_end_s: Floats = field(default_factory=_empty)
    s2_start_s: Floats = field(default_factory=_empty)
    """NaN, like the other figures of S2, where the usable audio ends within the beat."""
    s2_end_s: Floats = field(default_factory=_empty)
    interval_s: Floats = field(default_factory=_empty)
    """Since the previous beat. NaN after a dropout: a gap, noise, or beats that could not be followed."""
    s1_amplitude: Floats = field(default_factory=_empty)
    """Root mean square from 25 to 200 Hz, with full scale at 1."""
    s2_amplitude: Floats = field(default_factory=_empty)
    confidence: Floats = field(default_factory=_empty)
    """From 0 to 1: the probability that this is an S1, less that of an S1 passed over since the last beat."""
    s3_s: Floats = field(default_factory=_empty)
    """The middle of a third sound. NaN unless one recurs in the surrounding beats and is heard in this one."""
    s4_s: Floats = field(default_factory=_empty)
    average: Samples | None = None
    """The typical waveform of these beats over AVERAGE_SPAN_S, where there were enough of them."""

    def __len__(self) -> int:
        return len(self.s1_s)

    @property
    def s2_s(self) -> Floats:
        return (self.s2_start_s + self.s2_end_s) / 2

    @property
    def heard_interval_s(self) -> Floats:
        """NaN also where either beat was more inferred than heard. Such intervals give a rate, but no variability."""
        heard = self.confidence >= HEARD_CONFIDENCE
        return np.where(heard & np.roll(heard, 1), self.interval_s, np.nan)

    def select(self, which: NDArray[np.bool_] | slice) -> "Beats":
        if not isinstance(which, slice) and which.all():
            return self  # a copy of several days' beats is large
        return Beats(**{name: getattr(self, name)[which] for name in _ARRAYS}, average=self.average)

    def between(self, start_s: float, end_s: float) -> "Beats":
        return self.select(slice(*np.searchsorted(self.s1_s, [start_s, end_s])))


_ARRAYS = [each.name for each in fields(Beats) if each.name != "average"]


def join_beats(parts: Sequence[Beats]) -> Beats:
    """The beats of consecutive parts as one, without an average."""
    arrays = {name: np.concatenate([_empty(), *(getattr(part, name) for part in parts)]) for name in _ARRAYS}
    return Beats(**arrays, average=None)
