"""Mel-frequency cepstral coefficients, as librosa computes them with the HTK mel scale."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.fourier import power_of, short_time_spectra
from chestpiece.samples import RATE_HZ, Floats

# Wang and Jiang's settings: 64 ms windows, 32 ms apart.
FRAME_SAMPLES = 128
HOP_SAMPLES = 64
MEL_BANDS = 40
COEFFICIENTS = 13

POWER_FLOOR = 1e-10
RANGE_DB = 80.0
"""Levels further than this below the signal's loudest are raised to it. Both floors are librosa's."""


def mfcc(
    x: NDArray[np.floating],
    frame: int = FRAME_SAMPLES,
    hop: int = HOP_SAMPLES,
    count: int = COEFFICIENTS,
    bands: int = MEL_BANDS,
) -> Floats:
    """Shape (..., frames, count) for samples along the last axis. Frame i is centred on sample i * hop."""
    return mel_decibels(x, frame, hop, bands) @ _cosines(bands, count)


def mel_decibels(
    x: NDArray[np.floating], frame: int = FRAME_SAMPLES, hop: int = HOP_SAMPLES, bands: int = MEL_BANDS
) -> Floats:
    """The mel spectrogram, of shape (..., frames, bands)."""
    power = power_spectrogram(x, frame, hop) @ _mel_filters(frame, bands)
    levels = 10 * np.log10(np.maximum(power, POWER_FLOOR))
    return np.asarray(np.maximum(levels, levels.max(axis=(-2, -1), keepdims=True) - RANGE_DB))


def power_spectrogram(x: NDArray[np.floating], frame: int = FRAME_SAMPLES, hop: int = HOP_SAMPLES) -> Floats:
    """Shape (..., frames, frame // 2 + 1), through a Hann window."""
    padded = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(frame // 2, frame - frame // 2)])
    return power_of(short_time_spectra(padded, np.hanning(frame + 1)[:-1], hop))


def mel_edges_hz(bands: int = MEL_BANDS) -> Floats:
    """Band i rises from edge i, peaks at edge i + 1 and ends at edge i + 2 (Wang and Jiang's equation 1)."""
    mels = np.linspace(0, 2595 * np.log10(1 + RATE_HZ / 2 / 700), bands + 2)
    return np.asarray(700 * (10 ** (mels / 2595) - 1))


@cache
def _mel_filters(frame: int, bands: int) -> Floats:
    """Triangles of equal area."""
    edges, hz = mel_edges_hz(bands), np.fft.rfftfreq(frame, 1 / RATE_HZ)[:, None]
    low, peak, high = edges[:-2], edges[1:-1], edges[2:]
    triangles = np.maximum(0, np.minimum((hz - low) / (peak - low), (high - hz) / (high - peak)))
    return np.asarray(triangles * 2 / (high - low))


@cache
def _cosines(bands: int, count: int) -> Floats:
    """The orthonormal DCT-II."""
    basis = np.cos(np.pi * np.outer(np.arange(bands) + 0.5, np.arange(count)) / bands) * np.sqrt(2 / bands)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis)
