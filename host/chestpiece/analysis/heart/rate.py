"""Heart rate by the clip and by the minute."""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart.beats import Beats
from chestpiece.samples import CLIP_S, Floats

CLIPS_A_MINUTE = 60 // CLIP_S
FEWEST_INTERVALS = 2
LEAST_CONFIDENCE = 0.45  # the mean over a clip's beats; chosen on the development folds
RATE_RANGE_BPM = (22, 265)  # the range served is 25 to 250, and a clip's mean strays a little past it
SUSTAINED_MINUTES = 5


def clip_of(beats: Beats) -> NDArray[np.intp]:
    return (beats.s1_s // CLIP_S).astype(np.intp)


def means_by(groups: NDArray[np.intp], values: Floats, count: int, fewest: int = 1) -> Floats:
    """The mean of the known values in each of `count` groups, or NaN where there are too few."""
    known = np.isfinite(values)
    sizes = np.bincount(groups[known], minlength=count)
    return np.where(sizes >= fewest, np.bincount(groups[known], values[known], count) / np.maximum(sizes, 1), np.nan)


def clip_rates(beats: Beats, count: int) -> Floats:
    """Beats a minute, from the intervals that lie wholly within each clip. NaN where the beats are few or doubtful."""
    clips = clip_of(beats)
    within = np.where(np.diff(clips, prepend=-1) == 0, beats.interval_s, np.nan)
    rates = 60 / means_by(clips, within, count, FEWEST_INTERVALS)
    sure = means_by(clips, beats.confidence, count) >= LEAST_CONFIDENCE
    return np.where(sure & (rates >= RATE_RANGE_BPM[0]) & (rates <= RATE_RANGE_BPM[1]), rates, np.nan)


def sustained(minute_rates: Floats, sign: int) -> tuple[float, float]:
    """The highest (1) or lowest (-1) mean rate over SUSTAINED_MINUTES in a row, and when they begin; or NaN."""
    if len(minute_rates) >= SUSTAINED_MINUTES:
        means = np.convolve(minute_rates, np.ones(SUSTAINED_MINUTES) / SUSTAINED_MINUTES, "valid")
        if np.isfinite(means).any():
            first = int(np.nanargmax(sign * means))
            return float(means[first]), 60.0 * first
    return np.nan, np.nan
