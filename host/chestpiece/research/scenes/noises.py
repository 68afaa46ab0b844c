"""Synthetic noises, for what the corpus holds too few of."""

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import log_uniform, pick
from chestpiece.research.scenes.shaping import (
    HZ,
    coloured_noise,
    high_pass,
    low_pass,
    normalized,
    repeated,
    seconds,
    swell,
    times,
    wander,
)
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, RATE_HZ


def band_noise(rng: Generator, low_hz: float, high_hz: float, length: int = CLIP_SAMPLES) -> Array:
    return coloured_noise(rng, (high_pass(low_hz) * low_pass(high_hz)) ** int(rng.integers(1, 3)), length)


def steady_noise(rng: Generator, length: int = CLIP_SAMPLES) -> Array:
    """From white hiss to a rumble."""
    return coloured_noise(rng, high_pass(20) * HZ ** -max(0, rng.uniform(-0.4, 1.5)), length)


def rumble(rng: Generator, length: int = CLIP_SAMPLES) -> Array:
    """Traffic or ventilation, through a wall."""
    deep = coloured_noise(rng, high_pass(20) * low_pass(log_uniform(rng, 30, 150)) ** 2, length)
    deep *= np.exp(rng.uniform(0, 0.4) * wander(rng, 2, length))
    return normalized(deep + log_uniform(rng, 0.003, 0.1) * rng.standard_normal(length, np.float32))


def hum(rng: Generator, length: int = CLIP_SAMPLES) -> Array:
    phase = 2 * np.pi * rng.choice([50, 60]) * (1 + rng.uniform(-0.003, 0.003)) * seconds(length)
    levels = np.arange(1, 9) ** -rng.uniform(0.5, 3) * (rng.random(8) < rng.choice([0, 0.5, 1]))
    levels[int(rng.random() < 0.2)] = 1
    return normalized(np.sum([a * np.sin((k + 1) * phase + k) for k, a in enumerate(levels) if a], axis=0))


def machine(rng: Generator) -> Array:
    """A fan, a motor or an alarm: a tone that may throb or beep."""
    tone = note(rng, log_uniform(rng, 45, 700), CLIP_S) + log_uniform(rng, 0.01, 1) * steady_noise(rng)
    throb = np.sin(2 * np.pi * log_uniform(rng, 0.7, 6) * seconds(CLIP_SAMPLES))
    envelopes: list[Array] = [np.ones(1), 1 + rng.random() * throb, throb > rng.uniform(0, 0.8)]
    return normalized(tone * pick(rng, envelopes))


def clock(rng: Generator) -> Array:
    """Tick and tock: short, bright, evenly spaced and exact."""
    starts_s, t = times(rng, rng.choice([0.5, 1, 1, log_uniform(rng, 0.2, 1.2)]), 0), seconds(200)
    hz, decay_s, noisy = log_uniform(rng, 130, 900), log_uniform(rng, 0.001, 0.015), rng.random() < 0.5
    tick, tock = (
        np.exp(-t / decay_s) * (rng.standard_normal(len(t)) if noisy else np.cos(2 * np.pi * hz * ratio * t)) * ratio
        for ratio in (1, rng.choice([1, rng.uniform(0.6, 1)]))
    )
    return in_a_room(rng, repeated(tick, starts_s[::2]) + repeated(tock, starts_s[1::2]))


def footsteps(rng: Generator) -> Array:
    """Dull thuds at a walking pace: one a period, with no second sound."""
    t, starts_s = seconds(900), times(rng, rng.uniform(0.45, 1), log_uniform(rng, 0.002, 0.06))
    envelope = np.exp(-t / log_uniform(rng, 0.02, 0.12)) * np.minimum(t / 0.005, 1)
    floor = np.sin(2 * np.pi * log_uniform(rng, 35, 120) * t) * max(0, rng.uniform(-3, 3)) ** 3
    gains = log_uniform(rng, 1.01, 1.7) ** rng.uniform(-1, 1, len(starts_s))
    thuds = repeated(envelope, starts_s, gains=gains) * band_noise(rng, 25, log_uniform(rng, 60, 500))
    return in_a_room(rng, thuds + repeated(envelope * floor, starts_s, gains=gains))


def movement(rng: Generator) -> Array:
    """Cloth rubbing on the chest piece, and bumps against it: deep, loud and uneven."""
    rubbing = band_noise(rng, 20, log_uniform(rng, 40, 350))
    rubbing *= np.exp(rng.uniform(0.2, 0.9) * wander(rng, log_uniform(rng, 4, 40)))
    if rng.random() < 0.5:
        return normalized(rubbing * np.exp(rng.uniform(0.3, 1.2) * wander(rng, log_uniform(rng, 0.5, 3))))
    bumps = [
        repeated(swell(log_uniform(rng, 0.06, 2), log_uniform(rng, 0.3, 1)), start_s, gains=log_uniform(rng, 0.3, 1))
        for start_s in rng.uniform(0, CLIP_S - 0.5, (rng.integers(1, 14), 1))
    ]
    return normalized(rubbing * np.sum(bumps, axis=0))


def in_a_room(rng: Generator, sound: Array) -> Array:
    """Or in none, so that the want of noise says nothing about whether it is a heart."""
    return normalized(sound) + (rng.random() < 0.7) * log_uniform(rng, 0.002, 0.3) * steady_noise(rng)


def note(rng: Generator, hz: float, duration_s: float) -> Array:
    phase, fall = (2 * np.pi * hz * seconds(int(duration_s * RATE_HZ))).astype(np.float32), log_uniform(rng, 0.4, 4)
    return normalized(sum((np.sin(k * phase) / k**fall for k in range(2, min(6, int(950 / hz) + 1))), np.sin(phase)))
