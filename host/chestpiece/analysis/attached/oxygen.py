"""Desaturations, from SpO2 at one value a second with NaN where there is no valid reading."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.samples import Floats

BASELINE_S = 120
LEAST_BASELINE_S = 10
SHORTEST_S = 10
LOW_PERCENT = 90
CIRCULATION_S = 45
"""A fall reaches the finger up to this long after the breathing has come back."""
SECONDS_AT_ONCE = 20_000


def baselines(spo2: Floats) -> Floats:
    """For each second, the median of the valid readings in the two minutes before."""
    windows, medians = sliding_window_view(np.r_[np.full(BASELINE_S, np.nan), spo2], BASELINE_S)[:-1], [np.empty(0)]
    for at in range(0, len(windows), SECONDS_AT_ONCE):
        ranked = np.sort(windows[at : at + SECONDS_AT_ONCE], axis=1)  # NaN goes last
        counts, rows = np.isfinite(ranked).sum(axis=1), np.arange(len(ranked))
        middles = (ranked[rows, (counts - 1) // 2] + ranked[rows, counts // 2]) / 2
        medians.append(np.where(counts >= LEAST_BASELINE_S, middles, np.nan))
    return np.concatenate(medians)


def desaturations_s(falls: Floats, points: int) -> Floats:
    """`falls` are the baselines less the readings."""
    spans = runs(falls >= points - 1e-6)
    return spans[spans[:, 1] - spans[:, 0] >= SHORTEST_S].astype(np.float64)


def is_followed(pauses_s: Floats, found_s: Floats, is_read: NDArray[np.bool_]) -> list[int | None]:
    """For each pause: 1 if a desaturation begins in it or soon after, and None if the probe was mostly off then."""
    windows_s = np.add(pauses_s, [0, CIRCULATION_S])
    counts = np.diff(np.searchsorted(found_s[:, 0], windows_s))[:, 0]
    valid_s = np.diff(np.interp(windows_s, np.arange(len(is_read) + 1), np.r_[0, np.cumsum(is_read)]))[:, 0]
    is_known = valid_s > np.diff(windows_s)[:, 0] / 2
    return [1 if count else 0 if known else None for count, known in zip(counts, is_known, strict=True)]
