"""The grain of the sound within each frame. Rushing air is smooth noise; a snore has a pitch, or else it rattles."""

import numpy as np

from chestpiece.analysis.breath.spectra import WINDOW_SAMPLES, Spectra
from chestpiece.analysis.network import Frames

RIPPLE_BINS = (slice(6, 54), slice(54, 102))  # 47 to 420 Hz, and on to 800 Hz
RIPPLE_GROUPS = (4, 9, 16, 28)  # cosines across those bins: harmonics up to 190, 83, 47 and 27 Hz apart
COSINES = np.cos(np.pi / 48 * np.outer(np.arange(RIPPLE_GROUPS[0], 40), np.arange(48) + 0.5)).astype(np.float32)

RATTLE_BINS = (slice(13, 61), slice(61, 109))  # 100 to 475 Hz, and on to 850 Hz
_NEAR = np.abs(np.arange(48) - np.arange(48)[:, None]) <= 7
SMOOTHING = (_NEAR / _NEAR.sum(axis=1, keepdims=True)).astype(np.float32)
MOMENTS = np.arange(58, 200, 5)[:, None] / WINDOW_SAMPLES  # 2.5 ms apart, where the window has not faded
_WAVES = np.exp(2j * np.pi * MOMENTS * np.arange(48)) / np.sin(np.pi * MOMENTS) ** 2
TO_MOMENTS = np.block([[_WAVES.real, -_WAVES.imag], [_WAVES.imag, _WAVES.real]]).astype(np.float32)
"""An inverse transform that undoes the window. It is in real numbers, which NumPy is quicker with."""


def ripple(log_power: Frames) -> Frames:
    """How strongly the spectrum is combed by harmonics, by pitch, and how much of the comb outlasts a frame."""
    cepstrum = COSINES @ log_power.T
    groups = np.split(np.abs(cepstrum), np.subtract(RIPPLE_GROUPS[1:], RIPPLE_GROUPS[0]))
    lasting = np.zeros(len(log_power), np.float32)
    lasting[1:] = (cepstrum[:, 1:] * cepstrum[:, :-1]).mean(axis=0)
    # The offsets and scales bring white noise to about zero and a clear tone to about two.
    return np.stack([*(group.max(axis=0) / 4 - 1 for group in groups), np.arcsinh(lasting / 3)], axis=1)


def rattle(spectrum: Spectra, power: Frames) -> Frames:
    """With the band's colour taken out, how peaked it is in time, and in frequency. Smooth noise gives about zero."""
    colour, white = SMOOTHING @ power.T, np.stack([spectrum.real.T, spectrum.imag.T])
    white /= np.sqrt(colour)
    squares = np.square(TO_MOMENTS @ white.reshape(TO_MOMENTS.shape[1], -1))
    envelope = squares[: len(MOMENTS)] + squares[len(MOMENTS) :] + np.float32(1e-6)
    in_time = np.log(np.square(envelope).mean(axis=0) / envelope.mean(axis=0) ** 2)
    in_frequency = np.log(colour / power.T).mean(axis=0)
    return np.stack([3 * (in_time - 0.65), 2 * (np.minimum(in_frequency, 2.5) - 0.5)], axis=1)
