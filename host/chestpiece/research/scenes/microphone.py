"""What a stethoscope and its recorder do to a sound."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import decibels, log_uniform
from chestpiece.research.scenes.shaping import HZ, high_pass, low_pass, normalized
from chestpiece.samples import RATE_HZ


def stethoscope(rng: Generator) -> Array:
    """A bell, a diaphragm, a phone or a MEMS microphone: a roll-off at each end, and two resonances or dips."""
    response = high_pass(log_uniform(rng, 15, 110)) * low_pass(log_uniform(rng, 200, 2500))
    for _ in range(2):
        s, gain = 1j * HZ / log_uniform(rng, 40, 700), log_uniform(rng, 0.4, 2.5) ** 0.5
        damping = s / log_uniform(rng, 0.6, 3)
        response = response * (s * s + damping * gain + 1) / (s * s + damping / gain + 1)
    return response * low_pass(log_uniform(rng, 400, 1000)) if rng.random() < 0.3 else response


def automatic_gain(rng: Generator, sound: Array) -> Array:
    """As in a phone: the gain falls at once, and recovers between two heart sounds or over several beats."""
    peaks = ndimage.maximum_filter1d(np.abs(sound), int(log_uniform(rng, 0.01, 0.1) * RATE_HZ))
    step = 1 / (log_uniform(rng, 0.05, 1.5) * RATE_HZ)
    level = np.maximum(signal.lfilter([step], [1, step - 1], peaks), peaks)
    return normalized(sound / np.maximum(level, peaks.max() * decibels(rng, -30, -10) + 1e-12) ** rng.uniform(0.6, 1))


def lost_buffers(rng: Generator, sound: Array) -> Array:
    """A recorder that cannot keep up fills some of its buffers with silence, or with the buffer before."""
    size = int(log_uniform(rng, 0.01, 0.1) * RATE_HZ)
    lost = np.repeat(rng.random(len(sound) // size + 1) < log_uniform(rng, 0.005, 0.05), size)[: len(sound)]
    return np.where(lost, np.roll(sound, size) if rng.random() < 0.5 else sound.mean(), sound)


def rounded(rng: Generator, sound: Array) -> Array:
    """To whole numbers, at a low gain."""
    return np.asarray(np.round(normalized(sound) * log_uniform(rng, 50, 2000)))


def clipped(sound: Array, share: float) -> Array:
    """With that share of the samples at full scale."""
    rail = np.quantile(np.abs(sound), 1 - share) + 1e-6
    return np.asarray(np.clip(sound, -rail, rail))
