"""A few minutes of labelled audio: the unit that the heart, breath and screening stages work on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.verdict import Verdict
from chestpiece.samples import CLIP_S, RATE_HZ, Samples

CORE_CLIPS = 30
"""Five minutes: long enough for NumPy to work in bulk, and short enough to take little memory."""
CONTEXT_CLIPS = 1


@dataclass(frozen=True)
class Stretch:
    """Consecutive clips. A stage answers for the `core` clips; those around them are context only.

    The cores of a night's stretches tile it, so memory does not grow with its length. Only the
    night's last clip can be short.
    """

    first_clip: int
    """The number, within the night, of the clip that `samples` begins with."""
    samples: Samples
    """With silence in place of what is missing, so never NaN."""
    missing: NDArray[np.bool_]
    verdicts: tuple[Verdict, ...]
    core: range
    """Indices into `verdicts`."""

    @property
    def start_s(self) -> float:
        return float(self.first_clip * CLIP_S)

    @property
    def core_span_s(self) -> tuple[float, float]:
        """In seconds from the start of the night."""
        end_s = min(self.core.stop * CLIP_S, len(self.samples) / RATE_HZ)
        return self.start_s + self.core.start * CLIP_S, self.start_s + end_s


class StretchBuilder:
    """Turns labelled clips into stretches whose bounds depend on the night alone, not on how the clips arrive."""

    def __init__(self) -> None:
        self._first_clip = self._core_start = 0
        self._clips: list[Samples] = []
        self._verdicts: list[Verdict] = []

    def add(self, clips: Samples, verdicts: Sequence[Verdict]) -> Iterator[Stretch]:
        self._clips.extend(clips)
        self._verdicts.extend(verdicts)
        while len(self._clips) >= self._core_start + CORE_CLIPS + CONTEXT_CLIPS:
            yield self._next()

    def finish(self) -> Iterator[Stretch]:
        while len(self._clips) > self._core_start:
            yield self._next()

    def _next(self) -> Stretch:
        core = range(self._core_start, min(len(self._clips), self._core_start + CORE_CLIPS))
        end = core.stop + CONTEXT_CLIPS
        samples = np.concatenate(self._clips[:end])
        missing = np.isnan(samples)
        samples[missing] = 0
        stretch = Stretch(self._first_clip, samples, missing, tuple(self._verdicts[:end]), core)
        done = core.stop - CONTEXT_CLIPS
        del self._clips[:done], self._verdicts[:done]
        self._first_clip += done
        self._core_start = CONTEXT_CLIPS
        return stretch
