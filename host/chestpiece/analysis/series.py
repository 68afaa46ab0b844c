"""Padding, percentiles and sums of short arrays. NumPy's own spend most of their time on their options."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def zero_padded(values: Array, before: int, after: int) -> Array:
    """Along the last axis."""
    padded = np.zeros((*values.shape[:-1], before + values.shape[-1] + after), values.dtype)
    padded[..., before : before + values.shape[-1]] = values
    return padded


def percentile(values: Array, percent: float) -> Any:
    """As `np.percentile` along the first axis, for finite values."""
    ranked, (below, share) = np.sort(values, axis=0), divmod(percent / 100 * (len(values) - 1), 1)
    low, high = ranked[int(below)], ranked[int(below) + (share > 0)]
    return low + share * (high - low)


def median(values: Array) -> Any:
    return percentile(values, 50)


@cache
def pooling(starts: tuple[int, ...], count: int) -> NDArray[np.float32]:
    """(starts, count): the matrix that sums `count` rows from each start to the next, as `np.add.reduceat` does."""
    groups = np.searchsorted(starts, np.arange(count), side="right") - 1
    return np.equal.outer(np.arange(len(starts)), groups).astype(np.float32)
