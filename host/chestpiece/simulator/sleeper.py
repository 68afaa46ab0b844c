"""A synthetic sleeper: a heart that never stops, with breathing, snoring, apneas and turning over in turn.

The heart slows in each apnea and surges after it. Later in the night it has a few premature beats, a run of bigeminy
and one episode of irregular rhythm.
"""

from collections.abc import Iterator
from itertools import chain, cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator

from chestpiece.samples import RATE_HZ, Floats, Samples

# What is heard over the heart, and for how many seconds. The opening shows each kind early, for the demo.
OPENING = (("quiet", 40), ("breathing", 40), ("turning", 10), ("rustling", 10), ("snoring", 140))
ROUND = ("quiet", "breathing", "rustling", "quiet", "snoring", "turning", "breathing", "quiet", "turning")
LENGTHS_CLIPS = {"quiet": (18, 60), "breathing": (12, 40), "snoring": (12, 40), "rustling": (1, 4), "turning": (1, 3)}
BREATH_S = 4.2
SNORES_BETWEEN_PAUSES, PAUSE_S = 4, (12, 17)
PREMATURE_FROM_S, PREMATURE_SHARE, COUPLING, PREMATURE_LOUDNESS = 600, 0.004, 0.62, 0.6
BIGEMINY_EPISODE, BIGEMINY_BEATS = len(OPENING) + 3, range(20, 32, 2)
IRREGULAR_EPISODE, IRREGULAR_S = len(OPENING) + 7, 240  # both are quiet episodes of the first round
FAST_BPM = 170
S1_PEAK = 0.2
FLOOR_RMS = 0.0004


class Sleeper(NamedTuple):
    seed: int = 0
    snoring_share: float = 1.0
    """Of each episode of snoring. The rest of it is plain breathing."""
    has_arrhythmias: bool = True
    fast_s: tuple[float, float] = (0, 0)
    """The span of a run at FAST_BPM."""


class Episode(NamedTuple):
    sound: Samples
    beats_s: list[float]
    pauses_s: Floats
    """These and the beats count from the start of the night."""


def sleep_sounds(seed: int = 0) -> Iterator[Samples]:
    """Endless, an episode at a time."""
    return (episode.sound for episode in episodes(Sleeper(seed)))


def episodes(sleeper: Sleeper) -> Iterator[Episode]:
    rng = np.random.default_rng(sleeper.seed)
    later = ((kind, 10 * int(rng.integers(*LENGTHS_CLIPS[kind]))) for kind in cycle(ROUND))
    start_s, beat_s, overhang = 0, 0.3, np.zeros(RATE_HZ)
    for episode, (kind, drawn_s) in enumerate(chain(OPENING, later)):
        length_s = IRREGULAR_S if episode == IRREGULAR_EPISODE else drawn_s
        length = length_s * RATE_HZ
        over, pauses_s = _over_the_heart(rng, kind, length, sleeper.snoring_share)
        heart, count, early_s = np.concatenate([overhang, np.zeros(length)]), 0, 0.0
        beats_s = []
        while beat_s < start_s + length_s:
            beats_s.append(beat_s)
            usual_s = _interval_s(rng, beat_s, pauses_s + start_s)
            if sleeper.fast_s[0] <= beat_s < sleeper.fast_s[1]:
                usual_s = 60 / rng.normal(FAST_BPM, 1.5)
            beat = _beat(rng, usual_s) * (PREMATURE_LOUDNESS if early_s else 1)
            at = round((beat_s - start_s) * RATE_HZ)
            heart[at : at + len(beat)] += beat
            lone = kind == "quiet" and beat_s > PREMATURE_FROM_S and rng.random() < PREMATURE_SHARE
            if not sleeper.has_arrhythmias:
                beat_s += usual_s
            elif episode == IRREGULAR_EPISODE:
                beat_s += 0.42 + rng.gamma(3, 0.1)
            elif not early_s and (lone or (episode == BIGEMINY_EPISODE and count in BIGEMINY_BEATS)):
                beat_s, early_s = beat_s + COUPLING * usual_s, (1 - COUPLING) * usual_s
            else:
                beat_s, early_s = beat_s + usual_s + early_s, 0.0
            count += 1
        overhang = heart[length:]
        sound = heart[:length] + over + FLOOR_RMS * _noise(rng, length, 20, 300)
        yield Episode(np.clip(sound, -1, 1).astype(np.float32), beats_s, pauses_s + start_s)
        start_s += length_s


def _interval_s(rng: Generator, at_s: float, pauses_s: Floats) -> float:
    """About 58 a minute, swinging with each breath, with each apnea and with the 90-minute cycle of sleep."""
    rate_bpm = 58 + 4 * np.cos(2 * np.pi * at_s / 5400)
    if not np.any((pauses_s[:, 0] < at_s) & (at_s < pauses_s[:, 1])):
        rate_bpm += 1.8 * np.sin(2 * np.pi * at_s / BREATH_S)
    rate_bpm += np.interp(at_s - pauses_s[:, 1], [-14, -1, 4, 7, 15], [0, -5, 13, 13, 0]).sum()
    return float(60 / (rate_bpm + rng.normal(0, 0.5)))


def _beat(rng: Generator, interval_s: float) -> Floats:
    """S1 and S2, each of two valves' worth of short, falling tones."""
    t = np.arange(round(0.6 * RATE_HZ)) / RATE_HZ
    s2_s = 0.06 + 0.33 * np.sqrt(interval_s)
    parts = ((0.06, 48, 0.016, 1.0), (0.09, 70, 0.012, 0.55), (s2_s, 78, 0.010, 0.6), (s2_s + 0.02, 105, 0.008, 0.25))
    beat = np.zeros(len(t))
    for centre_s, pitch_hz, width_s, height in parts:
        u = t - centre_s
        beat += (
            height
            * rng.uniform(0.9, 1.1)
            * np.exp(-0.5 * (u / width_s) ** 2)
            * np.sin(2 * np.pi * pitch_hz * u * (1 - 3 * u))
        )
    return S1_PEAK * beat


def _over_the_heart(rng: Generator, kind: str, length: int, snoring_share: float) -> tuple[Floats, Floats]:
    """The sound, and the start and end seconds of its pauses."""
    sound, at_s, count, pauses_s = np.zeros(length), 0.1, 0, []
    if kind == "turning":
        sound = 0.16 * _noise(rng, length, 20, 180) * np.exp(0.5 * _noise(rng, length, 0.2, 4))
    elif kind == "rustling":
        sound = 0.014 * _noise(rng, length, 25, 900) * np.exp(0.6 * _noise(rng, length, 4, 40))
    while kind in ("breathing", "snoring") and (at_s + BREATH_S) * RATE_HZ < length:
        snores = kind == "snoring" and at_s < snoring_share * length / RATE_HZ
        breath = _breath(rng, snores)
        sound[round(at_s * RATE_HZ) :][: len(breath)] += breath
        at_s, count = at_s + BREATH_S + rng.normal(0, 0.15), count + 1
        if snores and count % SNORES_BETWEEN_PAUSES == 0 and length / RATE_HZ - at_s > 40:
            pauses_s.append((at_s, at_s := at_s + rng.uniform(*PAUSE_S)))
    return sound, np.reshape(pauses_s, (-1, 2))


def _breath(rng: Generator, snores: bool) -> Floats:
    inhale, exhale = round(1.4 * RATE_HZ), round(1.7 * RATE_HZ)
    air = 0.014 * _noise(rng, inhale, 130, 450)
    if snores:  # the soft palate flaps, and each flap rings the airway
        flaps = np.cumsum(rng.uniform(50, 62) * (1 + 0.06 * _noise(rng, inhale, 1, 20))) / RATE_HZ
        ring_s = flaps % 1 / 56
        air += 0.16 * np.exp(-ring_s / 0.006) * (np.sin(2 * np.pi * 170 * ring_s) + 0.4 * _noise(rng, inhale, 200, 800))
    out = 0.006 * _noise(rng, exhale, 120, 350) * np.hanning(exhale)
    return np.concatenate([air * np.sqrt(np.hanning(inhale)), np.zeros(RATE_HZ // 10), out])


def _noise(rng: Generator, length: int, low_hz: float, high_hz: float) -> Floats:
    """With an RMS of 1, and soft band edges."""
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ) + 1e-6
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) / (1 + (low_hz / hz) ** 4 + (hz / high_hz) ** 3), length)
    return np.asarray(noise / noise.std())


def first_episodes(sleeper: Sleeper, duration_s: float) -> Iterator[Episode]:
    """With the last one's sound cut to that length."""
    left, endless = round(duration_s * RATE_HZ), episodes(sleeper)
    while left > 0:
        episode = next(endless)
        yield episode._replace(sound=episode.sound[:left])
        left -= len(episode.sound)


def write_sleeper(path: Path, duration_s: float, seed: int = 0) -> None:
    with soundfile.SoundFile(path, "w", RATE_HZ, channels=1) as file:
        for episode in first_episodes(Sleeper(seed), duration_s):
            file.write(episode.sound)
