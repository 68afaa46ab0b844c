"""One Fourier transform a clip, split into the loudness of ten bands through time.

Everything here and in the features is single precision, works on a batch of clips at once, and
gives a clip the same numbers in any batch.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from chestpiece.analysis.fourier import band_signals
from chestpiece.analysis.series import Array
from chestpiece.samples import RATE_HZ, Samples

FRAME_HZ = 50
FRAME_SAMPLES = RATE_HZ // FRAME_HZ
LENGTH_STEP_SAMPLES = RATE_HZ // 5
"""Clips are trimmed to a multiple of this, so that frames and Fourier bins divide evenly."""
EDGES_HZ = (20, 40, 60, 90, 130, 180, 250, 350, 480, 650, 900)  # what the firmware passes
BANDS = len(EDGES_HZ) - 1
HEART_BANDS = 6  # the first six, up to 250 Hz, carry S1 and S2
FLOOR = 1e-7
"""Power 70 dB under the clip's mean counts as silence, so a stethoscope's stop band says nothing."""
FADE_SAMPLES = 40  # the transform joins a clip's two ends, which would otherwise click
EMPHASIS = 0.99
"""The chest's motion below 20 Hz can be 40 dB above its sounds. Differencing keeps it from leaking into them."""

_FADE = np.sin(np.linspace(0, np.pi / 2, FADE_SAMPLES, dtype=np.float32)) ** 2


@dataclass(frozen=True)
class Bands:
    emphasized: Samples
    """(clips, samples): the first difference, nearly."""
    spectrum: Array
    """(clips, bins), complex."""
    power: Array
    """(clips, bands, frames); the bands' means add up to 1."""
    level: Array
    """(clips,): the root mean square from 20 to 900 Hz, on the scale of the samples."""

    @property
    def duration_s(self) -> float:
        return float(self.power.shape[-1] / FRAME_HZ)


def split_bands(clips: Samples) -> Bands:
    """`clips` have no offset, and a length that is a multiple of LENGTH_STEP_SAMPLES."""
    count, length = clips.shape
    frames = length // FRAME_SAMPLES
    emphasized = np.empty_like(clips)
    emphasized[:, 0] = 0
    np.multiply(clips[:, :-1], -EMPHASIS, out=emphasized[:, 1:])
    emphasized += clips
    emphasized[:, :FADE_SAMPLES] *= _FADE
    emphasized[:, -FADE_SAMPLES:] *= _FADE[::-1]
    spectrum = np.fft.rfft(emphasized, norm="ortho")
    spectrum *= _de_emphasis(length)
    power = np.empty((count, BANDS, frames), np.float32)
    for band, (first, response, per_frame) in enumerate(_filters(length)):
        analytic = band_signals(spectrum, [(first, response)], frames * per_frame)
        squares = np.square(analytic.view(np.float32)).reshape(count, frames, -1)
        power[:, band] = squares @ np.ones(2 * per_frame, np.float32)
    total = means(power.reshape(count, -1))[:, 0] * BANDS + 1e-20
    return Bands(emphasized, spectrum, power / total[:, None, None] + FLOOR, np.sqrt(2 * total / FRAME_SAMPLES))


def quantiles(values: Array, *shares: float) -> Array:
    """Along the last axis, which they replace. Sorting is ten times as fast as `np.quantile` here."""
    return np.sort(values, axis=-1)[..., [round(share * (values.shape[-1] - 1)) for share in shares]]


def means(values: Array) -> Array:
    """Along the last axis, which is kept. This is three times as fast as `np.mean`."""
    return np.asarray(np.einsum("...i->...", values)[..., None] / values.shape[-1])


def centred(values: Array) -> Array:
    return np.asarray(values - means(values))


def unit(values: Array) -> Array:
    """Scaled to length 1 along the last axis, so that dot products are correlations."""
    return np.asarray(values * (1 / np.sqrt(np.vecdot(values, values).real + 1e-12))[..., None])


def at(values: Array, index: Array) -> Array:
    """For each clip, the entries of the last axis that its row of `index` names."""
    index = np.minimum(np.maximum(index, 0), values.shape[-1] - 1).reshape(len(index), -1)
    return np.asarray(values.swapaxes(1, -1)[np.arange(len(index))[:, None], index].swapaxes(1, -1).copy())


@lru_cache(maxsize=16)
def _de_emphasis(length: int) -> Array:
    return np.asarray(1 / (1 - EMPHASIS * np.exp(-2j * np.pi * np.fft.rfftfreq(length))), np.complex64)


@lru_cache(maxsize=16)
def _filters(length: int) -> list[tuple[int, Array, int]]:
    """For each band: its first bin, its response, and how many complex samples a frame it needs."""
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    filters = []
    for low, high in pairwise(EDGES_HZ):
        skirt_low, skirt_high = min(low / 4, 20), min(high / 4, 20)
        inside = np.minimum((hz - low) / skirt_low, (high - hz) / skirt_high)
        bins = np.flatnonzero(inside > -1)
        response = np.sin(np.pi / 4 * (1 + np.minimum(inside[bins], 1))).astype(np.complex64)
        filters.append((int(bins[0]), response, -(-len(bins) * FRAME_SAMPLES // length)))
    return filters
