"""Steps that every spectrum and autocorrelation has in common. Single precision stays single."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]


def spectrum_of(values: Array, size: int) -> Array:
    """Along the last axis, padded to `size`. Only with this norm does NumPy's FFT keep to single precision."""
    return np.fft.rfft(padded_to(values, size), norm="ortho")


def short_time_spectra(samples: Array, window: Array, hop: int) -> Array:
    """(..., frames, bins), of every whole window along the last axis."""
    frames = sliding_window_view(samples, len(window), axis=-1)[..., ::hop, :]
    return np.fft.rfft(frames * (window * len(window) ** 0.5), norm="ortho")


def power_of(spectrum: Array) -> Array:
    return np.asarray(np.square(spectrum.real) + np.square(spectrum.imag))


def lag_sums(power: Array, size: int) -> Array:
    """For each lag, the sum of a series times itself that much later, from the power of its `spectrum_of`."""
    return np.asarray(np.fft.irfft(power.astype(np.complex64), size, norm="ortho") * size**0.5)


def padded_to(values: Array, length: int) -> Array:
    """With zeros after the last axis. An FFT that has to add them itself takes twice as long."""
    padded = np.zeros((*values.shape[:-1], length), values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded
