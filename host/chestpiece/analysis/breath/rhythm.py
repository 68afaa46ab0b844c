"""Breaths a minute from the heart, for when breathing is inaudible.

The heart speeds up on each inhalation (respiratory sinus arrhythmia), and the loudness of S1 at the skin swings with
the lungs. A sleeper's rate changes slowly, so a peak that is weak in one minute's spectrum counts if the minutes around
it have it too.
"""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart import Beats
from chestpiece.analysis.heart.variability import normal_intervals
from chestpiece.analysis.series import moving_mean, moving_sum
from chestpiece.samples import Floats

WINDOW_S = 60
GRID_HZ, TRANSFORM_LENGTH = 4, 512
BINS = np.arange(11, 80)
RATES = BINS * 60 * GRID_HZ / TRANSFORM_LENGTH  # from 5 to 37 a minute
NEAR = np.exp(-0.5 * (RATES - RATES[:, None]) ** 2)  # within about a breath a minute
SLOWEST_RATE = 9  # a minute; blood pressure swings the heart at about 6, with no breath behind it
HIGHEST_SHARE_OF_PULSE = 0.47  # the beats sample the breath, so a rate above half of theirs would be an alias
TREND_BEATS = 7
LEAST_BEATS, LEAST_HEARD_S = 20, 40  # in the minute itself; and with its neighbours
LEAST_SWING = 0.004  # relative; less is within the error of timing a heart sound
# Shares of the variance, over what a flat spectrum gives. Random intervals pass in about one minute of a hundred.
LEAST_SHARE_OF_60_BEATS, LEAST_SHARE, LEAST_OWN_SHARE = 0.3, 0.16, 0.1
LEAST_SHARE_OF_LOUDNESS = 0.5  # with no help from the timing: noise and posture move the loudness too


def rhythm_rates(beats: Beats, start_s: float, minutes: int) -> Floats:
    """For each minute from `start_s`, or NaN. The timing decides where it is clear, and else the loudness helps."""
    intervals_s = normal_intervals(beats.interval_s)
    usable = np.isfinite(intervals_s) & (beats.s1_s >= start_s) & (beats.s1_s < start_s + WINDOW_S * minutes)
    if not usable.any():
        return np.full(minutes, np.nan)
    steps = ((beats.s1_s[usable] - start_s) * GRID_HZ).astype(int)
    minute = steps // (WINDOW_S * GRID_HZ)
    counts, heard_s = np.bincount(minute, minlength=minutes), np.bincount(minute, intervals_s[usable], minutes)
    counts[(counts < LEAST_BEATS) | (moving_sum(heard_s, 5) < LEAST_HEARD_S)] = 0
    possible = (HIGHEST_SHARE_OF_PULSE * 60 * counts / np.maximum(heard_s, 1))[:, None] > RATES
    timing, loudness = (_spectra(steps, each[usable], possible) for each in (intervals_s, beats.s1_amplitude))
    together = np.minimum(2 * timing, (timing + loudness) / np.sqrt(2))
    rates = _peaks(timing, counts, LEAST_SHARE)
    for excess, least_share in ((together, LEAST_SHARE), (loudness, LEAST_SHARE_OF_LOUDNESS)):
        rates = np.where(np.isnan(rates), _peaks(excess, counts, least_share), rates)
    return rates


def _spectra(steps: NDArray[np.int_], values: Floats, possible: NDArray[np.bool_]) -> Floats:
    """(minutes, RATES): the share of the swing's variance near each rate, beyond that of a flat spectrum."""
    logs = np.log(values + 1e-12)
    grid = np.zeros((len(possible), WINDOW_S * GRID_HZ))
    grid.flat[steps] = logs - moving_mean(logs, np.ones_like(logs), TREND_BEATS)
    usual = np.abs(grid).sum(axis=1, keepdims=True) / np.maximum(1, np.count_nonzero(grid, axis=1, keepdims=True))
    # One thump must not decide the spectrum.
    spectrum = np.fft.rfft(np.clip(grid, -2 * usual, 2 * usual), TRANSFORM_LENGTH)[:, BINS]
    possible = possible & (usual > LEAST_SWING)
    shares, flat = (
        each @ NEAR / np.maximum(each.sum(axis=1, keepdims=True), 1e-12)
        for each in (np.abs(spectrum) ** 2 * possible, possible)
    )
    return np.asarray((shares - flat) / (1 - flat + 1e-12))


def _peaks(excess: Floats, counts: NDArray[np.int_], least_share: float) -> Floats:
    """Each minute's own peak, where the minutes around it have a clear one close by."""
    pooled_beats = _pooled(counts)
    pooled = _pooled(excess * counts[:, None]) / np.maximum(pooled_beats, 1)[:, None]
    crests = (np.diff(pooled, prepend=np.inf) > 0) & (np.diff(pooled, append=np.inf) <= 0) & (RATES >= SLOWEST_RATE)
    best, minute = np.argmax(pooled * crests, axis=1), np.arange(len(counts))
    least = np.maximum(least_share, LEAST_SHARE_OF_60_BEATS * np.sqrt(60 / np.maximum(pooled_beats, 1)))
    clear = ((pooled * crests)[minute, best] > least) & (excess[minute, best] > LEAST_OWN_SHARE) & (counts > 0)
    weights = np.maximum(excess, 0) ** 2 * NEAR[best] ** 0.25
    return np.where(clear, weights @ RATES / np.maximum(weights.sum(axis=1), 1e-12), np.nan)


def _pooled(by_minute: NDArray[np.number]) -> Floats:
    """The sum over five minutes, with weights that fall from 1 to a third."""
    return np.asarray(sum(moving_sum(by_minute, length) for length in (1, 3, 5)) / 3)
