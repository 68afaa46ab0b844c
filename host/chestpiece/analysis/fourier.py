"""Steps that every spectrum and autocorrelation has in common.

Single precision stays single, which in NumPy's FFT takes `norm="ortho"`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chestpiece.analysis.series import Array, zero_padded


def spectrum_of(values: Array, size: int) -> Array:
    """Along the last axis, padded to `size`. An FFT that has to add the zeros itself takes twice as long."""
    return np.fft.rfft(zero_padded(values, 0, size - values.shape[-1]), norm="ortho")


def short_time_spectra(samples: Array, window: Array, hop: int) -> Array:
    """(..., frames, bins), of every whole window along the last axis. Each bin's frames are contiguous."""
    frames = sliding_window_view(samples, len(window), axis=-1)[..., ::hop, :]
    frames = frames * (window * len(window) ** 0.5)
    by_bin = np.empty((*frames.shape[:-2], len(window) // 2 + 1, frames.shape[-2]), np.result_type(frames, 1j))
    return np.fft.rfft(frames, norm="ortho", out=by_bin.mT)


def power_of(spectrum: Array) -> Array:
    return np.asarray(np.square(np.abs(spectrum)))


def lag_sums(power: Array, size: int) -> Array:
    """For each lag, the sum of a series times itself that much later, from the power of its `spectrum_of`."""
    return np.asarray(np.fft.irfft(power.astype(np.complex64), size, norm="ortho") * size**0.5)


def band_signals(spectrum: Array, bands: Sequence[tuple[int, Array]], length: int) -> Array:
    """(..., bands, length): the complex signal in each band, which is given by its first bin and its gains from there.

    Cutting bands out of one long spectrum leaks nothing from the loud low ones into the rest. One that is wider than
    `length` is folded, which samples its envelope exactly, only more sparsely.
    """
    passed: Array = np.zeros((*spectrum.shape[:-1], len(bands), length), np.complex64)
    for band, (first, gains) in enumerate(bands):
        for at in range(0, len(gains), length):
            piece = gains[at : at + length]
            passed[..., band, : len(piece)] += piece * spectrum[..., first + at : first + at + len(piece)]
    return np.fft.ifft(passed, norm="ortho", out=passed)
