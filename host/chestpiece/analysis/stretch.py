"""A few minutes of labelled audio: the unit that the heart, breath and screening stages work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.verdict import Verdict
from chestpiece.samples import CLIP_S, RATE_HZ, Samples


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
