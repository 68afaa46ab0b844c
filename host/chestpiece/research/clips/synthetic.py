"""Made-up sounds, ten seconds each, for what the corpus holds too few of."""

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.clips.bands import Array
from chestpiece.research.clips.shaping import (
    HZ,
    TIME_S,
    add_at,
    excerpt,
    high_pass,
    hiss,
    low_pass,
    normalized,
    resonance,
    shape,
    wander,
)
from chestpiece.research.ingredients import log_uniform
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, RATE_HZ, Floats

MURMUR_SPANS = ((0.1, 1.0), (0.1, 0.7), (0.3, 0.9), (0.5, 1.0), (1.1, 2.0), (0.1, 1.9), (-0.1, 1.2), (0, 2.6))
"""In systoles, from S1."""


def silence() -> Array:
    return np.zeros(CLIP_SAMPLES, np.float32)


def band_noise(rng: Generator, low_hz: float, high_hz: float) -> Array:
    return normalized(shape(hiss(rng), (high_pass(low_hz) * low_pass(high_hz)) ** int(rng.integers(1, 3))))


def swell(duration_s: float, skew: float = 1.0, flatness: float = 1.0) -> Array:
    """An envelope that rises from zero and returns to it."""
    return np.asarray(np.abs(np.sin(np.pi * np.linspace(0, 1, int(duration_s * RATE_HZ)) ** skew)) ** (1 / flatness))


def times(rng: Generator, period_s: float, jitter: float) -> Floats:
    """Moments from before the clip until after it."""
    intervals = period_s * np.exp(jitter * rng.standard_normal(int(1.5 * CLIP_S / period_s) + 3))
    return np.cumsum(intervals) - (1 + rng.random()) * period_s


def beat_times(rng: Generator, bpm: float) -> Floats:
    """Sinus rhythm, fibrillation, or early and dropped beats."""
    rhythm = rng.random()
    beats = times(rng, 60 / bpm, rng.uniform(0.1, 0.28) if rhythm < 0.3 else log_uniform(rng, 0.0005, 0.06))
    if rhythm > 0.8:
        beats[rng.random(len(beats)) < 0.2] -= rng.uniform(0.25, 0.4) * 60 / bpm
    elif rhythm > 0.72 and bpm > 55:
        beats = np.delete(beats, np.s_[2 :: rng.integers(3, 7)])
    return beats[np.diff(beats, prepend=-np.inf) > 0.28]


def systole_s(bpm: float) -> float:
    return min(0.4, 0.32 * (60 / bpm) ** 0.55)


def murmur(rng: Generator, beats_s: Floats, systole: float) -> Array:
    """Turbulence at one phase of every beat: mostly in systole, sometimes after it or through both."""
    begin, end = MURMUR_SPANS[rng.integers(len(MURMUR_SPANS))]
    envelope, outline = silence(), swell((end - begin) * systole, log_uniform(rng, 0.5, 1.5), log_uniform(rng, 0.6, 3))
    for beat_s in beats_s:
        add_at(envelope, beat_s + begin * systole, outline)
    low_hz = log_uniform(rng, 40, 200)
    return normalized(envelope * band_noise(rng, low_hz, low_hz * log_uniform(rng, 1.5, 4)))


def heart(rng: Generator, beats_s: Floats, systole: float, flawless: bool = False) -> Array:
    """S1 and S2 as short bursts of a few cycles, which swell or, as from a mechanical valve, start at once."""
    track, pitch_hz, width_s = (
        silence(),
        log_uniform(rng, 28, 110),
        log_uniform(rng, 0.06, 0.17) * min(1, systole / 0.22),
    )
    skew, unevenness, sudden = log_uniform(rng, 0.3, 1), max(0, rng.uniform(-0.1, 0.25)), rng.random() < 0.4
    unevenness *= not flawless
    for delay_s, hz, duration_s, level in (
        (0, pitch_hz, width_s, 1),
        (systole, pitch_hz * rng.uniform(1, 1.8), width_s * rng.uniform(0.6, 0.9), log_uniform(rng, 0.12, 1.4)),
    ):
        t = TIME_S[: int(duration_s * RATE_HZ)]
        envelope = np.exp(-5 * t / duration_s) if sudden else swell(duration_s, skew, 0.5)
        overtone = max(0, rng.uniform(-0.5, 0.6)) * np.sin(2 * np.pi * hz * rng.uniform(1.4, 2.6) * t)
        sound = level * envelope * (np.sin(2 * np.pi * hz * t) + overtone)
        for beat_s in beats_s:
            add_at(track, beat_s + delay_s, sound * np.exp(unevenness * rng.standard_normal()))
    return normalized(track) if flawless else normalized(track) + log_uniform(rng, 0.001, 0.2) * steady_noise(rng)


def breathing(rng: Generator) -> Array:
    low_hz = log_uniform(rng, 90, 350)
    return _breath_cycles(rng, band_noise(rng, low_hz, low_hz * log_uniform(rng, 1.3, 4)), log_uniform(rng, 0.1, 1))


def snoring(rng: Generator) -> Array:
    """The palate's flutter, through the resonances of the throat."""
    phase = np.cumsum(log_uniform(rng, 25, 170) * np.exp(log_uniform(rng, 0.02, 0.2) * wander(rng, 6))) / RATE_HZ
    pulses = normalized(np.diff(np.floor(phase), prepend=0) * np.exp(0.3 * wander(rng, 30)))
    throat = high_pass(log_uniform(rng, 50, 200)) * low_pass(log_uniform(rng, 200, 1200))
    for _ in range(2):
        throat = throat * resonance(log_uniform(rng, 90, 800), log_uniform(rng, 1, 8), 3)
    return _breath_cycles(
        rng, shape(pulses + log_uniform(rng, 0.05, 1) * hiss(rng), throat), log_uniform(rng, 0.02, 0.3)
    )


def _breath_cycles(rng: Generator, sound: Array, exhalation: float) -> Array:
    period_s, envelope = rng.uniform(2.2, 6), silence()
    in_s, skew, flatness = period_s * rng.uniform(0.12, 0.55), log_uniform(rng, 0.6, 1.6), log_uniform(rng, 0.5, 2)
    inhale, exhale = swell(in_s, skew, flatness), exhalation * swell((period_s - in_s) * rng.uniform(0.3, 0.8), 0.6)
    for start_s in times(rng, period_s, rng.uniform(0, 0.1)):
        add_at(envelope, start_s, np.r_[inhale, exhale] * log_uniform(rng, 0.75, 1.3))
    return normalized(sound * envelope)


def steady_noise(rng: Generator) -> Array:
    """From white hiss to a rumble."""
    return normalized(shape(hiss(rng), high_pass(20) * HZ ** -max(0, rng.uniform(-0.4, 1.5))))


def rumble(rng: Generator) -> Array:
    """Traffic or ventilation, through a wall."""
    deep = normalized(shape(hiss(rng), high_pass(20) * low_pass(log_uniform(rng, 30, 150)) ** 2))
    return normalized(deep * np.exp(rng.uniform(0, 0.4) * wander(rng, 2)) + log_uniform(rng, 0.003, 0.1) * hiss(rng))


def hum(rng: Generator) -> Array:
    phase = 2 * np.pi * rng.choice([50, 60]) * (1 + rng.uniform(-0.003, 0.003)) * TIME_S
    levels = np.arange(1, 9) ** -rng.uniform(0.5, 3) * (rng.random(8) < rng.choice([0, 0.5, 1]))
    levels[int(rng.random() < 0.2)] = 1
    return normalized(sum((a * np.sin((k + 1) * phase + k) for k, a in enumerate(levels) if a), silence()))


def machine(rng: Generator) -> Array:
    """A fan, a motor or an alarm: a tone that may throb or beep."""
    tone = _note(rng, log_uniform(rng, 65, 700), CLIP_S) + log_uniform(rng, 0.01, 1) * steady_noise(rng)
    throb = np.sin(2 * np.pi * log_uniform(rng, 0.7, 6) * TIME_S)
    envelopes: list[Array] = [np.ones(1), 1 + rng.random() * throb, throb > rng.uniform(0, 0.8)]
    return normalized(tone * envelopes[rng.integers(3)])


def clock(rng: Generator) -> Array:
    """Tick and tock: short, bright, evenly spaced and exact."""
    track, period_s = silence(), rng.choice([0.5, 1, 1, log_uniform(rng, 0.2, 1.2)])
    hz, decay_s, noisy = log_uniform(rng, 130, 900), log_uniform(rng, 0.001, 0.015), rng.random() < 0.5
    t = TIME_S[:200]
    ticks = [
        np.exp(-t / decay_s) * (rng.standard_normal(len(t)) if noisy else np.cos(2 * np.pi * hz * ratio * t)) * ratio
        for ratio in (1, rng.choice([1, rng.uniform(0.6, 1)]))
    ]
    for i, start_s in enumerate(times(rng, period_s, 0)):
        add_at(track, start_s, ticks[i % 2])
    return _in_a_room(rng, track)


def footsteps(rng: Generator) -> Array:
    """Dull thuds at a walking pace: one a period, with no second sound."""
    track, thud = silence(), band_noise(rng, 25, log_uniform(rng, 60, 500))
    t = TIME_S[:900]
    envelope = np.exp(-t / log_uniform(rng, 0.02, 0.12)) * np.minimum(t / 0.005, 1)
    floor = np.sin(2 * np.pi * log_uniform(rng, 35, 120) * t) * max(0, rng.uniform(-3, 3)) ** 3
    evenness = log_uniform(rng, 1.01, 1.7)
    for start_s in times(rng, rng.uniform(0.45, 1), log_uniform(rng, 0.002, 0.06)):
        add_at(
            track, start_s, envelope * (excerpt(rng, thud, len(t)) + floor) * log_uniform(rng, 1 / evenness, evenness)
        )
    return _in_a_room(rng, track)


def music(rng: Generator) -> Array:
    """A bass line and a tune on a steady beat, often with a kick drum."""
    track, beat_s, key_hz = silence(), 60 / rng.uniform(55, 160), log_uniform(rng, 45, 110)
    beats = times(rng, beat_s, 0)
    for octave in rng.choice([1, 2, 4, 4], rng.integers(1, 4)):
        note_s, decay_s = beat_s * rng.choice([0.5, 1, 1, 2]), log_uniform(rng, 0.1, 1.5)
        notes = [_note(rng, key_hz * octave * 2 ** (step / 12), note_s) for step in (0, 3, 5, 7, 10)]
        envelope = np.exp(-TIME_S[: len(notes[0])] / decay_s) * swell(note_s, 0.4, 4) * log_uniform(rng, 0.3, 1)
        for start_s in np.arange(beats[0], CLIP_S, note_s):
            add_at(track, start_s, notes[rng.integers(len(notes))] * envelope)
    if rng.random() < 0.7:
        kick = log_uniform(rng, 1, 6) * _kick(rng)
        for start_s in beats:
            add_at(track, start_s, kick)
    return normalized(shape(track, low_pass(log_uniform(rng, 150, 2000))))


def drum(rng: Generator) -> Array:
    """A bass drum alone, on the beat of a metronome."""
    track, kick = silence(), _kick(rng)
    if rng.random() < 0.3:
        kick = swell(log_uniform(rng, 0.06, 0.25), flatness=0.5)
        kick = kick * np.sin(2 * np.pi * log_uniform(rng, 35, 110) * TIME_S[: len(kick)])
    for start_s in times(rng, 60 / rng.uniform(45, 160), max(0, rng.uniform(-0.02, 0.01))):
        add_at(track, start_s, kick)
    return _in_a_room(rng, track)


def _kick(rng: Generator) -> Array:
    t = TIME_S[:1000]
    sweep = rng.uniform(40, 80) * t + max(0, rng.uniform(-1, 3)) * (1 - np.exp(-t / 0.03))
    return np.asarray(np.sin(2 * np.pi * sweep) * np.exp(-t / log_uniform(rng, 0.025, 0.15)) * (1 - (t / t[-1]) ** 4))


def _in_a_room(rng: Generator, sound: Array) -> Array:
    """Or in none, so that the want of noise says nothing about whether it is a heart."""
    return normalized(sound) + (rng.random() < 0.7) * log_uniform(rng, 0.002, 0.3) * steady_noise(rng)


def _note(rng: Generator, hz: float, duration_s: float) -> Array:
    phase, fall = (2 * np.pi * hz * TIME_S[: int(duration_s * RATE_HZ)]).astype(np.float32), rng.uniform(0.7, 4)
    return normalized(sum((np.sin(k * phase) / k**fall for k in range(2, min(6, int(950 / hz) + 1))), np.sin(phase)))


def movement(rng: Generator) -> Array:
    """Cloth rubbing on the chest piece, and bumps against it: deep, loud and uneven."""
    rubbing = band_noise(rng, 20, log_uniform(rng, 40, 350)) * np.exp(
        rng.uniform(0.2, 0.9) * wander(rng, log_uniform(rng, 4, 40))
    )
    if rng.random() < 0.5:
        return normalized(rubbing * np.exp(rng.uniform(0.3, 1.2) * wander(rng, log_uniform(rng, 0.5, 3))))
    envelope = silence()
    for start_s in rng.uniform(0, CLIP_S - 0.5, rng.integers(1, 14)):
        add_at(envelope, start_s, swell(log_uniform(rng, 0.06, 2), log_uniform(rng, 0.3, 1)) * log_uniform(rng, 0.3, 1))
    return normalized(rubbing * envelope)
