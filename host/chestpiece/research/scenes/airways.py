"""Synthetic breathers, wheezers and snorers. The corpus has twenty snorers, and few slow breathers."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from chestpiece.analysis.breath.spectra import FRAME_HZ, HOP_SAMPLES
from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import log_uniform, pick
from chestpiece.research.scenes.breathers import Breather, blank_truth, note_cycle
from chestpiece.research.scenes.shaping import (
    band_pass,
    colour_of,
    coloured_noise,
    colouring,
    looped,
    normalized,
    shape,
    wander,
)
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

SNORE_PITCH_HZ = (25, 280)  # from the flutter of the soft palate to the buzz of the tongue's base
WHEEZE_PITCH_HZ = (180, 600)
WINDPIPE_SHARE, WHEEZING_SHARE = 0.35, 0.12  # of the breathers; over the windpipe, breath is as broad as a snore
TWO_BURST_SHARE = 0.4  # of the breathers exhale about as loudly as they inhale, after a silence
CYCLES = 3


def synthetic_breather(rng: Generator, snoring: bool, rooms: Sequence[Array]) -> Breather:
    """An inhalation, which may be a snore, then a fainter exhalation and a rest. Some sleep in one of `rooms`."""
    frames, turn = round(log_uniform(rng, 2.5, 7.5) * FRAME_HZ), 0.03
    length = CYCLES * frames * HOP_SAMPLES
    inhale_share = log_uniform(rng, 0.08, 0.6) if snoring else rng.uniform(0.28, 0.45)
    exhale_share = rng.uniform(0.4, 0.8) * (1 - inhale_share)
    exhale_gain = log_uniform(rng, 0.02, 0.3 if snoring else 0.8)
    lung = band_pass(rng.uniform(40, 200), log_uniform(rng, 150, 700), rng.uniform(1.5, 4)) * colouring(rng, 3)
    if not snoring and rng.random() < WINDPIPE_SHARE:
        lung = band_pass(rng.uniform(60, 550), log_uniform(rng, 600, 2000), rng.uniform(1.5, 4)) * colouring(rng, 4, 10)
        exhale_gain = log_uniform(rng, 0.3, 1.4)
    out_lung = colouring(rng, 5) if snoring else lung
    if not snoring and rng.random() < TWO_BURST_SHARE:
        inhale_share, exhale_share = rng.uniform(0.15, 0.4, 2)
        turn, exhale_gain = rng.uniform(0.02, 0.53 - inhale_share), log_uniform(rng, 0.35, 2.5)
        out_lung = lung * colouring(rng, rng.uniform(1, 5), 8)
    inward = _snore(rng, length) if snoring else coloured_noise(rng, lung, length)
    outward = coloured_noise(rng, out_lung * colouring(rng, 3), length)
    if not snoring and rng.random() < WHEEZING_SHARE:
        inward, outward = (
            normalized(air + _wheeze(rng, length) * log_uniform(rng, 0.2, 3)) for air in (inward, outward)
        )
    room = looped(rng, pick(rng, rooms), length) * (log_uniform(rng, 0.02, 0.4) if rng.random() < 0.4 else 0)

    phase, sharpness = np.linspace(0, 1, length // CYCLES, dtype=np.float32), log_uniform(rng, 0.2, 2)
    inhale = _swell(phase / inhale_share, rng.uniform(0.7, 1.6)) ** sharpness
    exhale = _swell((phase - inhale_share - turn) / exhale_share, 0.6) ** sharpness * exhale_gain
    audio = inward * np.tile(inhale, CYCLES) + outward * np.tile(exhale, CYCLES) + room
    middles = np.s_[HOP_SAMPLES // 2 :: HOP_SAMPLES]
    phase, inhale, exhale = phase[middles], inhale[middles], exhale[middles]
    sound, truth = (inhale > 0.25) | (exhale > max(0.06, 0.3 * exhale_gain)), blank_truth(np.arange(CYCLES * frames))
    for cycle in np.split(truth, CYCLES):
        note_cycle(cycle, sound, phase < inhale_share, (inhale > 0.25) & snoring)
    return Breather(np.r_[audio, room].astype(np.float32), truth, len(truth) + truth["frame"])


def in_another_voice(rng: Generator, sound: Array, voice: Array) -> Array:
    """The same swells with another sound. So few people snore or cough in the corpus that their voices are learnt."""
    swells = np.square(sound)
    for _ in range(2):
        swells = ndimage.uniform_filter1d(swells, int(log_uniform(rng, 40, 200)))
    return normalized(looped(rng, voice, len(swells)) * np.abs(swells) ** rng.uniform(0.4, 0.8))


def rough_voice(rng: Generator, like: Array) -> Array:
    """Of that sound's colour, with a flutter that is too uneven to have a pitch."""
    rattle = flutter(rng, CLIP_SAMPLES, log_uniform(rng, 25, 120), rng.uniform(0.15, 0.3))
    rattle += log_uniform(rng, 0.2, 1.3) * rng.standard_normal(CLIP_SAMPLES, np.float32)
    colour = np.convolve(colour_of(like), np.hanning(rng.integers(30, 120)), "same").astype(np.float32)
    return normalized(shape(rattle, colour))


def _snore(rng: Generator, length: int) -> Array:
    """Always with some flutter: a burst of smooth noise is a plain breath, however loud."""
    throat = band_pass(log_uniform(rng, 20, 400), log_uniform(rng, 200, 2000), rng.uniform(1, 2)) * colouring(
        rng, 7, 14
    )
    pulses = flutter(rng, length, log_uniform(rng, *SNORE_PITCH_HZ), log_uniform(rng, 0.005, 0.1))
    return normalized(shape(pulses + rng.uniform(0.05, 0.6) * rng.standard_normal(length, np.float32), throat))


def flutter(rng: Generator, length: int, pitch_hz: float, jitter: float) -> Array:
    """A train of uneven pulses whose pitch wanders."""
    count, knots = int(2 * length / RATE_HZ * pitch_hz), int(log_uniform(rng, 12, 120))
    drift = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, knots), rng.normal(0, rng.uniform(0.04, 0.16), knots))
    at = np.cumsum(np.exp(drift + rng.normal(0, jitter, count))) * RATE_HZ / pitch_hz
    heights, pulses = np.exp(rng.normal(0, 3 * jitter, count)), np.zeros(int(at[-1]) + length)
    pulses[at.astype(int)] += heights * (1 - at % 1)
    pulses[at.astype(int) + 1] += heights * (at % 1)
    return normalized(pulses[:length] - pulses[:length].mean())


def _wheeze(rng: Generator, length: int) -> Array:
    """A whistle or two that glide the same way in each breath. They are pitched, and still no snore."""
    tones, cycle = np.zeros(length), length // CYCLES
    for _ in range(rng.integers(1, 3)):
        glide = np.tile(wander(rng, 8 * RATE_HZ / cycle, cycle), CYCLES).astype(float)
        pitch_hz = log_uniform(rng, *WHEEZE_PITCH_HZ) * np.exp(0.18 * glide)
        for harmonic in range(1, rng.integers(2, 5)):
            heard = (harmonic * pitch_hz < RATE_HZ / 2) / harmonic
            tones += heard * np.sin(2 * np.pi * harmonic * np.cumsum(pitch_hz) / RATE_HZ)
    return normalized(tones)


def _swell(phase: Array, skew: float) -> Array:
    return np.asarray(np.abs(np.sin(np.pi * np.clip(phase, 0, 1) ** skew)) * (phase < 1))
