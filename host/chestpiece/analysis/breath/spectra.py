"""Ten spectra a second, and their bands with the heart suppressed."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.fourier import short_time_spectra
from chestpiece.analysis.network import Frames
from chestpiece.samples import CLIP_S, RATE_HZ

Spectra = NDArray[np.complex64]

FRAME_HZ = 10
CLIP_FRAMES = CLIP_S * FRAME_HZ
HOP_SAMPLES = RATE_HZ // FRAME_HZ
WINDOW_SAMPLES = 256  # bins of 7.8 Hz resolve the harmonics of a snore, whose pitch starts near 30 Hz
WINDOW = np.hanning(WINDOW_SAMPLES + 1)[:-1].astype(np.float32)
BINS_HZ = np.arange(WINDOW_SAMPLES // 2 + 1) * RATE_HZ / WINDOW_SAMPLES
BAND_EDGES_HZ = (20, 40, 60, 85, 115, 150, 190, 235, 290, 350, 420, 500, 590, 690, 790, 900)
BANDS = np.stack([(low <= BINS_HZ) & (high > BINS_HZ) for low, high in pairwise(BAND_EDGES_HZ)], 1).astype(np.float32)
ABOVE_HEART = slice(BAND_EDGES_HZ.index(150), None)
"""The bands where breath is usually louder than the heart."""


def spectra(samples: NDArray[Any]) -> Spectra:
    """(frames, bins). Frame k is centred on the k-th tenth of a second; a last part of one is dropped."""
    if len(samples) < HOP_SAMPLES:
        return np.empty((0, len(BINS_HZ)), np.complex64)
    padded = np.pad(np.asarray(samples, np.float32), (WINDOW_SAMPLES - HOP_SAMPLES) // 2, "reflect")
    return short_time_spectra(padded, WINDOW, HOP_SAMPLES)


def suppress_heart(levels: Frames) -> Frames:
    """Cut off, band by band, every peak shorter than 0.3 s: a heart sound is, and a breath is not."""
    padded = np.concatenate([levels[:1], levels[:1], levels, levels[-1:], levels[-1:]])
    lowest = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.asarray(np.maximum(np.maximum(lowest[:-2], lowest[1:-1]), lowest[2:]))
