"""Beat times from any source, and how two lists of times are paired."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chestpiece.samples import Floats

INTERVAL_RANGE_S = (0.2, 3.0)
"""An interval outside this range is taken for lost signal, and not for a heartbeat."""


@dataclass(frozen=True)
class BeatSeries:
    times_s: Floats
    intervals_s: Floats
    """Since the previous beat, and NaN where that beat is not known."""
    is_normal: NDArray[np.bool_] | None = None
    """If the source labels its beats."""

    @classmethod
    def from_times(cls, times_s: Floats, follows: ArrayLike = True, is_normal: NDArray[np.bool_] | None = None) -> Self:
        """`follows` is False for a beat before which one may have been lost."""
        intervals_s = np.diff(times_s, prepend=-np.inf)
        plausible = (intervals_s >= INTERVAL_RANGE_S[0]) & (intervals_s <= INTERVAL_RANGE_S[1])
        return cls(times_s, np.where(plausible & np.asarray(follows, bool), intervals_s, np.nan), is_normal)

    def __len__(self) -> int:
        return len(self.times_s)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.times_s * factor, self.intervals_s * factor, self.is_normal)

    def covers(self, times_s: Floats) -> NDArray[np.bool_]:
        """Which times lie within a known interval."""
        return np.asarray(np.r_[np.isfinite(self.intervals_s), False][np.searchsorted(self.times_s, times_s)])


def pair_times(wanted_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> NDArray[np.intp]:
    """Pairs two sorted lists of times one to one. Each row holds an index into the first and one into the second."""
    wanted, found = np.asarray(wanted_s).tolist(), np.asarray(found_s).tolist()
    pairs, i, j = [], 0, 0
    while i < len(wanted) and j < len(found):
        if abs(wanted[i] - found[j]) <= tolerance_s:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif wanted[i] < found[j]:
            i += 1
        else:
            j += 1
    return np.array(pairs, np.intp).reshape(-1, 2)
