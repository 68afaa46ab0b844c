"""Padding, percentiles and sums. On short arrays, NumPy's own spend most of their time on their options."""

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


def in_blocks(frames: Array, length: int) -> Array:
    """A copy with the first axis cut into blocks. The last frame fills up the last block."""
    return np.concatenate([frames, *[frames[-1:]] * (-len(frames) % length)]).reshape(-1, length, *frames.shape[1:])


def percentile(values: Array, percent: float) -> Any:
    """As `np.percentile` along the first axis, for finite values."""
    ranked, (below, share) = np.sort(values, axis=0), divmod(percent / 100 * (len(values) - 1), 1)
    low, high = ranked[int(below)], ranked[int(below) + (share > 0)]
    return low + share * (high - low)


def median(values: Array) -> Any:
    return percentile(values, 50)


def moving_sum(values: Array, length: int) -> Array:
    """Along the first axis, over an odd `length` centred on each entry, and with nothing past the ends.

    The span is doubled step by step. A running total would be slower, and would need double precision.
    """
    reach, dtype = length // 2, np.result_type(values, 1.0)
    sums = padded = np.zeros_like(values, dtype, shape=(len(values) + 2 * reach, *values.shape[1:]))
    padded[reach : reach + len(values)] = values
    for shift in range(length.bit_length() - 1, 0, -1):
        span = length >> shift
        sums = sums[:-span] + sums[span:]
        if length >> (shift - 1) > 2 * span:
            sums = sums[:-1] + padded[2 * span :]
    return sums


def moving_mean(values: Array, known: Array, length: int) -> Array:
    """Of the known values; zero where none is in reach."""
    sums = moving_sum(values * known, length)
    return np.asarray(sums / np.maximum(moving_sum(known, length), 1, dtype=sums.dtype))


@cache
def pooling(starts: tuple[int, ...], count: int) -> NDArray[np.float32]:
    """(starts, count): the matrix that sums `count` rows from each start to the next, as `np.add.reduceat` does."""
    groups = np.searchsorted(starts, np.arange(count), side="right") - 1
    return np.equal.outer(np.arange(len(starts)), groups).astype(np.float32)
