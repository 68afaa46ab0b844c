"""A few minutes of labelled audio: the unit that the heart, breath and screening stages work on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.prediction import Prediction
from chestpiece.samples import CLIP_S, RATE_HZ, Samples

CORE_CLIPS = 30
"""Five minutes: long enough for NumPy to work in bulk, and short enough to take little memory."""
CONTEXT_CLIPS = 1


@dataclass(frozen=True)
class Chunk:
    """Consecutive clips. A stage reports on the `core` clips; those around them are context only.

    The cores of a night's chunks tile it, so memory does not grow with its length. Only the
    night's last clip can be short.
    """

    first_clip: int
    """The number, within the night, of the clip that `samples` begins with."""
    samples: Samples
    """With silence in place of what is missing, so never NaN."""
    missing: NDArray[np.bool_]
    predictions: tuple[Prediction, ...]
    core: range
    """Indices into `predictions`."""

    @property
    def start_s(self) -> float:
        return float(self.first_clip * CLIP_S)

    @property
    def core_span_s(self) -> tuple[float, float]:
        """In seconds from the start of the night."""
        end_s = min(self.core.stop * CLIP_S, len(self.samples) / RATE_HZ)
        return self.start_s + self.core.start * CLIP_S, self.start_s + end_s


class ChunkBuilder:
    """Turns labelled clips into chunks whose bounds depend on the night alone, not on how the clips arrive."""

    def __init__(self) -> None:
        self._first_clip = self._core_start = 0
        self._clips: list[Samples] = []
        self._predictions: list[Prediction] = []

    def add(self, clips: Samples, predictions: Sequence[Prediction]) -> Iterator[Chunk]:
        self._clips.extend(clips)
        self._predictions.extend(predictions)
        while len(self._clips) >= self._core_start + CORE_CLIPS + CONTEXT_CLIPS:
            yield self._next()

    def finish(self) -> Iterator[Chunk]:
        while len(self._clips) > self._core_start:
            yield self._next()

    def _next(self) -> Chunk:
        core = range(self._core_start, min(len(self._clips), self._core_start + CORE_CLIPS))
        end = core.stop + CONTEXT_CLIPS
        samples = np.concatenate(self._clips[:end])
        missing = np.isnan(samples)
        samples[missing] = 0
        chunk = Chunk(self._first_clip, samples, missing, tuple(self._predictions[:end]), core)
        done = core.stop - CONTEXT_CLIPS
        del self._clips[:done], self._predictions[:done]
        self._first_clip += done
        self._core_start = CONTEXT_CLIPS
        return chunk
