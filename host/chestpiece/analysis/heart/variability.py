"""Irregular beats, and the variability of the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis.heart.beats import Beats
from chestpiece.samples import Floats

IRREGULAR_CHANGE = 0.2  # the customary limit
NEIGHBOURS = 5  # intervals, the beat's own included, whose median it is held against
FAR_TOO_SHORT, FAR_TOO_LONG = 0.35, 0.7  # from that median; a missed beat doubles an interval
USUAL_CHANGES, CHANGES_COMPARED = 14, 61  # a sinus interval may be long by so many times the median change nearby
BLOCK_WINDOWS = 4096  # are sorted at once, so that memory does not grow with the night
WINDOW_MINUTES = 5  # the standard length of a short-term recording
CLEAN_SHARE = 0.8  # of a window must be covered by normal intervals
LEAST_SHARED = 0.7  # of the changes in S1's timing must show in S2's; with less, RMSSD is often a tenth too high


@dataclass(frozen=True)
class Variability:
    """The arrays have an entry for each clean five minutes."""

    first_minute: NDArray[np.intp]
    sdnn_ms: Floats
    rmssd_ms: Floats
    """NaN where the error in timing the beats is too large a part of it."""
    night_sdnn_ms: float
    """Of all the normal intervals. NaN without one clean window."""

    @property
    def night_rmssd_ms(self) -> float:
        """The windows' median. If most have none, those that do are the highest, and would overstate it."""
        known = self.rmssd_ms[np.isfinite(self.rmssd_ms)]
        return float(np.median(known)) if 2 * len(known) >= max(1, len(self.rmssd_ms)) else np.nan


def running_median(values: NDArray[Any], count: int) -> Floats:
    """Over the `count` nearest values. scipy.ndimage has this too, but is slow to import."""
    if len(values) <= count:
        return np.full(len(values), np.median(values) if len(values) else np.nan)
    windows, medians = sliding_window_view(values, count), []
    for at in range(0, len(windows), BLOCK_WINDOWS):
        ranked = np.sort(windows[at : at + BLOCK_WINDOWS])  # quicker than np.median
        middle = (ranked[:, (count - 1) // 2] + ranked[:, count // 2]) / 2
        medians.append(np.where(np.isnan(ranked[:, -1]), np.nan, middle))
    return np.concatenate(medians).take(np.arange(len(values)) - count // 2, mode="clip")


def irregular(intervals_s: Floats) -> NDArray[np.bool_]:
    """Which intervals differ by more than IRREGULAR_CHANGE from those around them. Unknown ones do not."""
    known = np.isfinite(intervals_s)
    flags = np.zeros(len(intervals_s), bool)
    flags[known] = np.abs(intervals_s[known] / running_median(intervals_s[known], NEIGHBOURS) - 1) > IRREGULAR_CHANGE
    return flags


def normal_intervals(intervals_s: Floats) -> Floats:
    """NaN in place of each interval that the sinus node cannot have made, and of the next, which begins at its beat.

    A healthy heart can slow by half within one breath, but it speeds up gradually. So a short interval is odd if it
    comes abruptly, and a long one only if this heart's intervals otherwise change little.
    """
    known = np.isfinite(intervals_s)
    known_s, odd = intervals_s[known], np.zeros(len(intervals_s), bool)
    excess, change = known_s / running_median(known_s, NEIGHBOURS) - 1, known_s / np.roll(known_s, 1) - 1
    longest = np.clip(USUAL_CHANGES * running_median(np.abs(change), CHANGES_COMPARED), IRREGULAR_CHANGE, FAR_TOO_LONG)
    odd[known] = (excess > longest) | (excess < -FAR_TOO_SHORT) | (np.maximum(excess, change) < -IRREGULAR_CHANGE)
    odd[1:] |= odd[:-1].copy()
    return np.where(odd, np.nan, intervals_s)


def sdnn_and_rmssd_ms(normal_s: Floats) -> tuple[float, float]:
    """No difference is taken across an unknown interval."""
    return 1000 * float(np.nanstd(normal_s, ddof=1)), 1000 * float(np.sqrt(np.nanmean(np.diff(normal_s) ** 2)))


def is_timed_well(normal_s: Floats, s2_s: Floats) -> bool:
    """A true change of interval moves S2 along with S1. An error in timing S1 does not, and only adds to RMSSD."""
    by_s1, by_s2 = np.diff(normal_s)[1:], np.diff(s2_s, 2)
    known = np.isfinite(by_s1 + by_s2)
    shared, whole = by_s1[known] @ by_s2[known], by_s1[known] @ by_s1[known]
    return bool(known.any() and shared >= LEAST_SHARED * whole - 1e-9)


def variability(beats: Beats, normal_s: Floats, minutes: int) -> Variability:
    """Over windows that do not overlap, each begun at the first minute that leaves it clean."""
    s2_s = beats.s2_s
    edges = np.searchsorted(beats.s1_s, 60 * np.arange(minutes + 1))
    starts, figures, minute = [], [], 0
    while minute + WINDOW_MINUTES <= minutes:
        window = slice(edges[minute], edges[minute + WINDOW_MINUTES])
        if np.nansum(normal_s[window]) >= CLEAN_SHARE * 60 * WINDOW_MINUTES:
            sdnn_ms, rmssd_ms = sdnn_and_rmssd_ms(normal_s[window])
            starts.append(minute)
            figures.append((sdnn_ms, rmssd_ms if is_timed_well(normal_s[window], s2_s[window]) else np.nan))
            minute += WINDOW_MINUTES
        else:
            minute += 1
    sdnns_ms, rmssds_ms = np.reshape(figures, (-1, 2)).T
    return Variability(
        np.array(starts, np.intp), sdnns_ms, rmssds_ms, sdnn_and_rmssd_ms(normal_s)[0] if starts else np.nan
    )
