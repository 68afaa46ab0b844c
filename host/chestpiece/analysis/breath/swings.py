"""Measures of how the heart rate swings around each minute: how far, how quickly, how lopsidedly and how regularly."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import moving_sum
from chestpiece.samples import Floats

SMOOTHING_S = (1, 2, 3.5, 6, 10, 18, 40)
"""Standard deviations. Their differences are bands, from breaths to long apneas."""
BLOCK_S = 12
SPANS_BLOCKS = (7, 15, 35)  # about one cycle of apnea, a few, and several
CYCLES_S = np.arange(16, 90, 3)
SHIFTS_S = (-8, 0, 8)  # between the slow swing and the depth of the quick one
BREATH_SMOOTHING_S = (3, 30)


def swing_features(series: Floats, known: NDArray[np.bool_]) -> Frames:
    """A row for each minute of a `tachogram`."""
    series = series - np.median(series[known])
    smooth = [series, *(_smoothed(series, spread_s) for spread_s in SMOOTHING_S)]
    bands = np.array([finer - coarser for finer, coarser in pairwise(smooth)])
    swing, slope = smooth[2] - smooth[-1], np.gradient(smooth[2])
    depth = np.sqrt(_smoothed(bands[0] ** 2, BREATH_SMOOTHING_S[0]))
    depth -= _smoothed(depth, BREATH_SMOOTHING_S[1])

    def around(*tracks: Floats) -> Floats:
        """The mean of each track over each span: (tracks, spans, minutes)."""
        blocks = np.array([(track * known).reshape(-1, BLOCK_S).sum(axis=1) for track in (known, *tracks)]).T
        sums = np.array([moving_sum(blocks, span)[30 // BLOCK_S :: 60 // BLOCK_S] for span in SPANS_BLOCKS])
        return np.asarray((sums[..., 1:] / np.maximum(sums[..., :1], 1)).transpose(2, 0, 1))

    def measures() -> Iterator[Floats]:
        levels = np.log(np.abs(around(*bands**2)) + 1e-6)
        yield from (levels, levels - levels.mean(axis=0), levels - np.median(levels, axis=2, keepdims=True))
        for track in swing, slope:
            second, third, fourth = around(square := track**2, square * track, square * square)
            yield np.array([third / (np.abs(second) + 1e-7) ** 1.5, fourth / (np.abs(second) + 1e-7) ** 2])
        swing_power, depth_power = np.abs(around(swing**2, depth**2)) + 1e-7
        yield around(*(np.roll(depth, shift_s) * swing for shift_s in SHIFTS_S)) / np.sqrt(swing_power * depth_power)
        repeats = around(*(np.roll(swing, lag // 2) * np.roll(swing, lag // 2 - lag) for lag in CYCLES_S)) / swing_power
        yield np.array([repeats.max(axis=0), CYCLES_S[repeats.argmax(axis=0)], repeats.min(axis=0)])
        yield around(series)

    return np.concatenate(list(measures()), dtype=np.float32).reshape(-1, len(series) // 60).T


def _smoothed(series: Floats, spread_s: float) -> Floats:
    reach = round(3.5 * spread_s)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread_s) ** 2)
    return np.convolve(np.pad(series, reach, "edge"), bell / bell.sum(), "valid")
