"""Sh-Hussain's wavelet denoiser."""

import numpy as np

from chestpiece.samples import Samples

WAVELET, LEVELS = "bior5.5", 3


def wavelet(samples: Samples) -> Samples:
    """Only the third level's approximation is kept, which at 2 kHz is what lies below about 125 Hz."""
    import pywt

    approximation, *details = pywt.wavedec(samples, WAVELET, level=LEVELS)
    return np.asarray(pywt.waverec([approximation, *map(np.zeros_like, details)], WAVELET)[: len(samples)], np.float32)
