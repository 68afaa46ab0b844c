"""What the segmenter listens to: the power in twelve bands, fifty times a second."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chestpiece.analysis.network import Frames
from chestpiece.samples import RATE_HZ, Samples

FRAME_SAMPLES = 40  # 50 frames a second, as in Springer et al. 2016
FRAME_S = FRAME_SAMPLES / RATE_HZ
WINDOW_SAMPLES = 3 * FRAME_SAMPLES
BAND_EDGES = (1, 2, 3, 4, 5, 7, 9, 12, 15, 20, 26, 34, 45)  # in bins of 16.7 Hz
BAND_COUNT = len(BAND_EDGES) - 1
LEVEL_REACH_FRAMES = 150  # three seconds each way hold at least three beats
CACHED_FRAMES = 512  # their spectra stay in the processor's cache
DYNAMIC_RANGE = 1e-7  # of power: whatever lies 70 dB under the surrounding sound is silence


@cache
def _transform() -> tuple[Frames, Frames]:
    """A windowed Fourier basis, and the sums that pool its squares into bands. Two products beat an FFT here."""
    at = np.arange(WINDOW_SAMPLES) + 0.5
    bins = np.arange(BAND_EDGES[0], BAND_EDGES[-1])
    window = np.sin(np.pi * at / WINDOW_SAMPLES)[:, None] ** 2
    angles = 2 * np.pi * np.outer(at, bins) / WINDOW_SAMPLES
    basis = window * np.hstack([np.cos(angles), np.sin(angles)])
    basis -= window * basis.sum(axis=0) / window.sum()  # deaf to a constant offset
    band = np.tile(np.searchsorted(BAND_EDGES, bins, side="right") - 1, 2)
    return basis.astype(np.float32), np.eye(BAND_COUNT, dtype=np.float32)[band]


def band_powers(samples: Samples) -> Frames:
    """A row a frame. Frame i is centred (i + 0.5) * FRAME_S after the first sample."""
    basis, pools = _transform()
    windows = sliding_window_view(np.pad(samples, FRAME_SAMPLES, "reflect"), WINDOW_SAMPLES)[::FRAME_SAMPLES]
    powers = np.empty((len(windows), BAND_COUNT), np.float32)
    for at in range(0, len(windows), CACHED_FRAMES):
        spectra = np.ascontiguousarray(windows[at : at + CACHED_FRAMES]) @ basis
        powers[at : at + CACHED_FRAMES] = np.square(spectra, out=spectra) @ pools
    return powers


def contrasts(powers: Frames) -> Frames:
    """Each band's level against its own recent level, which removes the gain and the colour of the microphone.

    Time runs along the first axis and bands along the last.
    """
    floor = DYNAMIC_RANGE * _running_mean(powers @ np.ones((BAND_COUNT, 1), np.float32))
    levels = np.log(powers + np.maximum(floor, np.finfo(np.float32).tiny))
    return np.asarray((levels - _running_mean(levels)) / 2)


def _running_mean(values: Frames) -> Frames:
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=float, out=sums[1:])
    at = np.arange(len(values))
    first, last = np.maximum(at - LEVEL_REACH_FRAMES, 0), np.minimum(at + LEVEL_REACH_FRAMES + 1, len(values))
    totals = (sums.take(last, axis=0) - sums.take(first, axis=0)).astype(np.float32)
    return np.asarray((totals.T / (last - first).astype(np.float32)).T, np.float32)
