"""How the sound around each frame repeats: features that tell a breath from half of one, and from a heartbeat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chestpiece.analysis.breath.spectra import FRAME_HZ
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import Array, moving_sum, pooling, zero_padded

PERIODS_S = np.geomspace(0.8, 9, 14)

RECURRENCE_BANDS = (2, 6, 10)  # merged from 60, 190 and 420 Hz
RECURRENCE_LAGS, RECURRENCE_SPAN = range(9, 38), 35  # in fifths of a second

CYCLE_BANDS = (2, 5, 7, 9, 11, 13)  # merged from 60, 150, 235, 350, 500 and 690 Hz
CYCLE_LAGS = range(4, 48)  # in fifths of a second
CYCLE_SPAN_S = 13  # of first frames; with the lag, that holds two cycles of the slowest breathing
PERIOD_LAGS = np.searchsorted(CYCLE_LAGS, 5 * PERIODS_S / np.sqrt(PERIODS_S[1] / PERIODS_S[0]))
"""The first of the lags that are nearest to each period."""

BEAT_BANDS = (0, 4, 9)  # merged from 20, 115 and 350 Hz
BEAT_LAGS, BEAT_SPAN_S = range(4, 18), 7  # in frames: from 150 beats a minute down to 35


def recurrence(swell: Frames) -> Frames:
    """How well the seconds around each frame match those one breath later, one earlier, and both, at the best lag."""
    coarse = _merged(swell[::2], RECURRENCE_BANDS)
    coarse /= np.sqrt(moving_sum((coarse**2).sum(axis=0), RECURRENCE_SPAN) + RECURRENCE_SPAN)
    products = _lag_products(coarse, RECURRENCE_LAGS[-1])[RECURRENCE_LAGS[0] :]
    ahead = moving_sum(products.T, RECURRENCE_SPAN).T
    behind = np.zeros_like(ahead)
    for row, lag in enumerate(RECURRENCE_LAGS):
        behind[row, lag:] = ahead[row, :-lag]
    best = np.stack([each.max(axis=0) for each in (ahead, behind, np.minimum(ahead, behind))], axis=1)
    return np.repeat(4 * best - 2, 2, axis=0)[: len(swell)]


def cycles(swell: Frames) -> Frames:
    """A row a second: the autocorrelation of the bands at each of PERIODS_S, and that of their colour alone.

    An exhalation can be as loud as its inhalation, but it seldom has the same colour.
    """
    bands = _whole_seconds(_merged(swell, CYCLE_BANDS))
    bands = (bands[:, ::2] + bands[:, 1::2]) / np.diff(CYCLE_BANDS, append=swell.shape[1]).astype(np.float32)[:, None]
    found = []
    for tracks in (bands, bands - bands.mean(axis=0)):
        correlation = _autocorrelation(tracks, FRAME_HZ // 2, CYCLE_LAGS, CYCLE_SPAN_S)
        found += [lags.max(axis=0) for lags in np.split(correlation, PERIOD_LAGS[1:])]
    return np.asarray(3 * np.transpose(found))


def beat_lock(levels: Frames) -> Frames:
    """A row a second: how far the low, middle and high bands repeat at a heart's pace, and at the same one."""
    bands = _merged(levels, BEAT_BANDS)
    around = moving_sum(bands.T, BEAT_LAGS[-1]).T / moving_sum(np.ones_like(bands[0]), BEAT_LAGS[-1])
    quick = _whole_seconds(bands - around)
    each = np.stack([_autocorrelation(band[None], FRAME_HZ, BEAT_LAGS, BEAT_SPAN_S) for band in quick])
    shared = np.minimum(each[0], each[1:])
    return np.asarray(4 * np.concatenate([each, shared]).max(axis=1).T - 1)


def _merged(frames: Frames, starts: tuple[int, ...]) -> Array:
    """A track for each group of bands. In tracks, time runs along the last axis."""
    return pooling(starts, frames.shape[1]) @ frames.T


def _whole_seconds(tracks: Array) -> Array:
    return zero_padded(tracks, 0, -tracks.shape[1] % FRAME_HZ)


def _lag_products(tracks: Array, longest: int) -> Array:
    """(lags from 0, time): the sum over the tracks of each value times the one that much later."""
    later = sliding_window_view(zero_padded(tracks, 0, longest), tracks.shape[1], axis=1)
    return np.asarray(np.einsum("bt,blt->lt", tracks, later))


def _autocorrelation(tracks: Array, rate_hz: int, lags: range, span_s: int) -> Array:
    """(lags, seconds), of all the tracks together, over pairs of moments that are centred within `span_s`."""
    seconds = tracks.shape[1] // rate_hz
    sums = _lag_products(tracks, lags[-1]).reshape(-1, rate_hz) @ np.ones(rate_hz, np.float32)
    totals = moving_sum(sums.reshape(-1, seconds).T, span_s).T
    rows = np.array(lags)[:, None]
    half_lags = np.rint(rows / rate_hz / 2).astype(int)
    first, second = ((np.arange(seconds) + sign * half_lags).clip(0, seconds - 1) for sign in (-1, 1))
    return np.asarray(2 * totals.take(rows * seconds + first) / (totals[0][first] + totals[0][second] + 1))
