"""The probability of apnea in each minute, from the heart's rhythm.

The heart slows during an apnea and races after it, over and over, while the quick swing that follows
each breath comes and goes. A few small networks read that from the intervals between beats, and boosted trees
read it from measures of their swings. The trees carry over better to another laboratory, so both have a vote.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis import models
from chestpiece.analysis.breath.swings import swing_features
from chestpiece.analysis.network import Frames, probability, stored_networks
from chestpiece.analysis.series import moving_mean, moving_sum
from chestpiece.analysis.trees import Trees
from chestpiece.samples import Floats

MODEL = "apnea"
MEMBERS = ("first", "second", "third")
TREES = "swings"
FRAME_S = 4
MINUTE_FRAMES = 60 // FRAME_S
INTERVAL_RANGE_S = (0.3, 2.0)
LARGEST_JUMP = 0.25  # natural log, from the median of five; more is an ectopic, missed or extra beat
LONGEST_BRIDGE_S = 3.0
TREND_S, SPREAD_S = 181, 301  # a few cycles of apnea, which last 30 to 90 s
BREATH_S = 7  # what is quicker than this is the swing of single breaths
TIMING_ERROR = 0.005  # relative; swings below it say more about the microphone than the heart
REACH_MINUTES = 5
LEAST_HEARD_S = 180  # within that reach of a minute, for it to be judged


def apnea_probabilities(series: Floats, known: NDArray[np.bool_], model: models.Arrays | None = None) -> Floats:
    """For each minute of a `tachogram`. NaN where too few beats surround it."""
    minutes = len(series) // 60
    heard_s = known.reshape(minutes, 60).sum(axis=1)
    judged = moving_sum(heard_s, 2 * REACH_MINUTES + 1) >= LEAST_HEARD_S
    if not judged.any():
        return np.full(minutes, np.nan)
    inputs, arrays = rhythm_features(series, known), model or models.load(MODEL)
    log_odds = np.mean([network.log_odds(inputs) for network in stored_networks(arrays, MEMBERS)], axis=0)
    log_odds = log_odds.reshape(minutes, MINUTE_FRAMES).mean(axis=1, dtype=np.float64)
    log_odds = (log_odds + Trees.from_arrays(arrays, TREES).scores(swing_features(series, known))[:, 0]) / 2
    return np.where(judged, probability(log_odds), np.nan)


def tachogram(beats_s: Floats, intervals_s: Floats, minutes: int) -> tuple[Floats, NDArray[np.bool_]]:
    """The log of the interval at each second, and whether beats were heard there."""
    seconds = np.arange(60 * minutes) + 0.5
    plausible = (intervals_s > INTERVAL_RANGE_S[0]) & (intervals_s < INTERVAL_RANGE_S[1])
    if not plausible.any():
        return np.zeros_like(seconds), np.zeros(len(seconds), bool)
    times_s, logs = beats_s[plausible], np.log(intervals_s[plausible])
    regular = np.abs(logs - np.median(sliding_window_view(np.pad(logs, 2, "edge"), 5), axis=1)) < LARGEST_JUMP
    times_s, logs = times_s[regular], logs[regular]
    bridges_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[np.searchsorted(times_s, seconds)]
    return np.interp(seconds, times_s, logs), bridges_s < LONGEST_BRIDGE_S


def rhythm_features(series: Floats, known: NDArray[np.bool_]) -> Frames:
    """A row for each FRAME_S, zero in gaps. Swings are given as they are, and against this sleeper's usual."""

    def spread(swing: Floats, length_s: int, least: float) -> Floats:
        return np.asarray(np.sqrt(np.abs(moving_mean(swing**2, known, length_s)) + least**2))

    def unusual(values: Floats) -> Floats:
        return np.asarray(values - np.median(values[known]))

    trend = moving_mean(series, known, TREND_S)
    swing, quick = series - trend, series - moving_mean(series, known, BREATH_S)
    slow = moving_mean(swing, known, BREATH_S)
    swing_size, quick_size = spread(swing, SPREAD_S, 2 * TIMING_ERROR), spread(quick, SPREAD_S, TIMING_ERROR)
    # The constants bring each to a spread of about one.
    by_frame = [
        np.ones_like(series),
        np.arcsinh(swing / 0.05),
        swing / swing_size,
        np.arcsinh(slow / (2 * np.median(np.abs(slow[known])) + TIMING_ERROR)),
        2 * np.log(spread(quick, BREATH_S + 2, TIMING_ERROR) / quick_size),
        np.log(quick_size / 0.02),
        np.log(swing_size / 0.05),
        2 * unusual(np.log(quick_size)),
        2 * unusual(np.log(swing_size)),
        8 * unusual(trend),
    ]
    by_second = (np.arcsinh(quick / quick_size) * known).reshape(-1, FRAME_S)
    columns = [(values * known).reshape(-1, FRAME_S).mean(axis=1) for values in by_frame]
    return np.column_stack([by_second, *columns]).astype(np.float32)
