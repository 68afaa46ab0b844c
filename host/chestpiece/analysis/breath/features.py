"""The breath network's inputs, none of which depends on gain."""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.repeats import beat_lock, cycles, recurrence
from chestpiece.analysis.breath.spectra import BAND_EDGES_HZ, BANDS, FRAME_HZ, Spectra, suppress_heart
from chestpiece.analysis.breath.texture import RATTLE_BINS, RIPPLE_BINS, rattle, ripple
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import moving_mean

SURROUNDINGS_FRAMES = 8 * FRAME_HZ + 1  # longer than a slow breath
DYNAMIC_RANGE = 1e-8  # of power, below the surroundings: what lies lower is rounding, not sound
SILENT_POWER = 1e-20
UPPER_BANDS = slice(BAND_EDGES_HZ.index(235), None)


def extract_features(spectrum: Spectra, received: NDArray[np.bool_]) -> tuple[Frames, Frames, Frames]:
    """The network's inputs, which are zero in silent and missing frames, and the levels of `FrameProbabilities`."""
    power = power_of(spectrum)
    bands = (BANDS.T @ power.T).T  # time stays contiguous, as NumPy is quickest on long rows
    total = bands.sum(axis=1, keepdims=True)
    known = received[:, None] & (total > SILENT_POWER)
    floor = np.asarray(DYNAMIC_RANGE * moving_mean(total, known, SURROUNDINGS_FRAMES) + SILENT_POWER, np.float32)
    levels = np.log10(bands + floor)
    steady = suppress_heart(levels)
    surroundings = moving_mean(steady, known, SURROUNDINGS_FRAMES)
    colour = surroundings - surroundings.mean(axis=1, keepdims=True)
    swell = np.arcsinh(3 * (steady - surroundings)) * known
    parts = [swell, levels - steady, colour / 2, recurrence(swell)]
    for bins in RIPPLE_BINS:
        parts.append(ripple(np.log10(power[:, bins] + floor)))
    parts.append(np.repeat(np.c_[cycles(swell), beat_lock(levels)], FRAME_HZ, axis=0)[: len(power)])
    parts += [rattle(spectrum[:, bins], power[:, bins] + floor) for bins in RATTLE_BINS]
    return np.concatenate([part.T for part in parts]).T * known, 10 * steady, 10 * levels[:, UPPER_BANDS].mean(axis=1)
