"""Hearts: as recorded, with their beats laid out anew, and synthetic."""

from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.series import Array
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import LEAD_S, decibels, lay_beats, levels, log_uniform, pick
from chestpiece.research.scenes.noises import band_noise, steady_noise
from chestpiece.research.scenes.recordings import recordings
from chestpiece.research.scenes.shaping import (
    PASS_BAND,
    excerpt,
    normalized,
    repeated,
    seconds,
    shape,
    sped,
    swell,
    times,
)
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ, Floats

MARKED_SHARE = 0.6
"""CirCor has no quality label, but its annotators marked the stretches that they could follow."""
RACING_BPM = (155, 250)
"""A tachycardia is as even as a drum, and its S2 may be inaudible. No lone drum is fitted at such a pace."""
BARE_BEAT_S = 0.6
CLEAR_CONTRAST = 3.5
"""Loud over quiet moments. A recording above this has no noise of its own to confuse a mixture's label."""
MURMUR_SPANS = ((0.1, 1.0), (0.1, 0.7), (0.3, 0.9), (0.5, 1.0), (1.1, 2.0), (0.1, 1.9), (-0.1, 1.2), (0, 2.6))
"""In systoles, from S1."""
LEAD_SAMPLES = int(LEAD_S * RATE_HZ)

Beats = list[Array]
"""One heart's beats, each from LEAD_S before its S1."""


class Hearts:
    def __init__(self, corpus: Path, folds: Collection[int]) -> None:
        self.good: list[Array] = []
        self.poor: list[Array] = []
        self.children: list[Array] = []
        self.murmurs: list[Array] = []
        self.marked: list[Beats] = []
        for data, row in recordings(corpus, "physionet2016", folds):
            self._read_adult(data, row)
        for data, row in recordings(corpus, "circor2022", folds):
            self._read_child(data, row)
        self.healthy = [normalized(data.audio(row)) for data, row in recordings(corpus, "senssmart", folds)]
        manikin = recordings(corpus, "hls_cmds", folds)
        self.manikin = [normalized(data.audio(row)) for data, row in manikin if row["organ"] == "heart"]
        self.clear = [x for x in self.good + self.children if _contrast(x) > CLEAR_CONTRAST]

    def _read_adult(self, data: DataSet, row: Row) -> None:
        x = normalized(data.audio(row))
        (self.good if row["good_quality"] == "1" else self.poor).append(x)
        if row["good_quality"] == "1":
            self._keep_marked(x, data.marks(row, "R")[1:-1, 0])

    def _read_child(self, data: DataSet, row: Row) -> None:
        x, onsets_s = normalized(data.audio(row)), np.sort(data.marks(row, "S1")[:, 0])
        intervals = np.diff(onsets_s)
        if row["audible_here"] == "1":
            self.children.append(x)
            self.murmurs += [x] * (3 if row["systolic_grade"].startswith("III") else 1)
        elif len(intervals) > 5 and row["murmur"] != "unknown":
            marked = x[int(onsets_s[0] * RATE_HZ) : int(onsets_s[-1] * RATE_HZ)]
            if len(marked) > 5 * RATE_HZ and intervals[intervals < 1.5].sum() * RATE_HZ > MARKED_SHARE * len(marked):
                self.children.append(marked)
        self._keep_marked(x, onsets_s[1:-1])

    def _keep_marked(self, x: Array, onsets_s: Array) -> None:
        """Re-timing stretches the end of diastole, so it needs a rate slow enough to have a quiet one."""
        intervals = np.diff(onsets_s)
        if len(intervals) > 8 and intervals.min() > 0.62 and intervals.max() < 1.6 and _contrast(x) > CLEAR_CONTRAST:
            self.marked.append(cut_beats(x, onsets_s))

    def recorded(self, rng: Generator) -> Array:
        """A good recording with whatever noise it came with. Some are shorter than ten seconds."""
        groups = [self.good] * 13 + [self.children] * 6 + [self.murmurs, self.healthy, self.manikin]
        return _varied(rng, pick(rng, pick(rng, groups) or self.good), 1.2)

    def spoilt(self, rng: Generator) -> Array:
        """A recording that experts called too poor to analyse."""
        return _varied(rng, pick(rng, self.poor), 1.2)

    def clean(self, rng: Generator) -> Array:
        """A heart with little else, at 25 to 250 a minute, in any rhythm, sometimes with a murmur."""
        if (way := rng.random()) < 0.45:
            return _varied(rng, pick(rng, self.healthy if way > 0.39 and self.healthy else self.clear), 1.3)
        made_up = rng.random() < 0.35
        bpm = log_uniform(rng, 25, 250 if made_up else 180) if made_up or rng.random() < 0.4 else rng.uniform(48, 90)
        beats_s, systole_s = beat_times(rng, bpm), usual_systole_s(bpm) * rng.uniform(0.8, 1.1)
        if made_up:
            x = synthetic(rng, beats_s, systole_s, max(0, rng.uniform(-0.1, 0.25)))
            x = x + log_uniform(rng, 0.001, 0.2) * steady_noise(rng)
        else:
            x = retimed(rng, pick(rng, self.marked), beats_s)
        return _perhaps_with_murmur(rng, x, beats_s, systole_s)

    def flawless(self, rng: Generator) -> Array:
        """Beats that are all alike, with nothing between them: a teaching recording, and nearly a paced heart."""
        is_racing = rng.random() < 0.35
        bpm = rng.uniform(*RACING_BPM) if is_racing else rng.uniform(45, 110)
        beats_s = times(rng, 60 / bpm, max(0, rng.uniform(-0.04, 0.02)))
        systole_s = usual_systole_s(bpm) * rng.uniform(0.85, 1.15)
        if is_racing or rng.random() < 0.5:
            x = synthetic(rng, beats_s, systole_s, unevenness=0, faintest_s2=0.01 if is_racing else 0.12)
        else:
            x = normalized(repeated(_bare(rng, pick(rng, pick(rng, self.marked))), beats_s - LEAD_S))
        return _perhaps_with_murmur(rng, x, beats_s, systole_s)


def beat_times(rng: Generator, bpm: float, length: int = CLIP_SAMPLES) -> Floats:
    """Sinus rhythm, fibrillation, or early and dropped beats."""
    rhythm = rng.random()
    beats = times(rng, 60 / bpm, rng.uniform(0.1, 0.28) if rhythm < 0.3 else log_uniform(rng, 0.0005, 0.06), length)
    if rhythm > 0.8:
        beats[rng.random(len(beats)) < 0.2] -= rng.uniform(0.25, 0.4) * 60 / bpm
    elif rhythm > 0.72 and bpm > 55:
        beats = np.delete(beats, np.s_[2 :: rng.integers(3, 7)])
    return beats[np.diff(beats, prepend=-np.inf) > min(0.28, 0.85 * 60 / bpm)]


def usual_systole_s(bpm: float) -> float:
    return float(min(0.4, 0.32 * (60 / bpm) ** 0.55))


def retimed(rng: Generator, beats: Beats, beats_s: Floats, length: int = CLIP_SAMPLES) -> Array:
    before_s = 3  # longer than any beat, so the sound begins part-way through one
    inside = beats_s[(beats_s > 0.5 - before_s) & (beats_s < length / RATE_HZ - 0.1)]
    first = int(rng.integers(max(1, len(beats) - len(inside))))
    peaks = LEAD_SAMPLES + np.cumsum([0, *map(len, beats[first:])])
    x = lay_beats(np.concatenate(beats[first:]), peaks, np.r_[LEAD_S, inside + before_s], length + before_s * RATE_HZ)
    return normalized(x[-length:])


def synthetic(rng: Generator, beats_s: Floats, systole_s: float, unevenness: float, faintest_s2: float = 0.12) -> Array:
    """S1 and S2 as short bursts of a few cycles, which swell or, as from a mechanical valve, start at once."""
    pitch_hz, width_s = log_uniform(rng, 28, 110), log_uniform(rng, 0.06, 0.17) * min(1, systole_s / 0.22)
    skew, sudden, sounds = log_uniform(rng, 0.3, 1), rng.random() < 0.4, []
    for delay_s, hz, duration_s, level in (
        (0, pitch_hz, width_s, 1),
        (
            systole_s,
            pitch_hz * rng.uniform(1, 1.8),
            width_s * rng.uniform(0.6, 0.9),
            log_uniform(rng, faintest_s2, 1.4),
        ),
    ):
        t = seconds(int(duration_s * RATE_HZ))
        envelope = np.exp(-5 * t / duration_s) if sudden else swell(duration_s, skew, 0.5)
        overtone = max(0, rng.uniform(-0.5, 0.6)) * np.sin(2 * np.pi * hz * rng.uniform(1.4, 2.6) * t)
        gains = level * np.exp(unevenness * rng.standard_normal(len(beats_s)))
        sounds.append(repeated(envelope * (np.sin(2 * np.pi * hz * t) + overtone), beats_s + delay_s, gains=gains))
    return normalized(sounds[0] + sounds[1])


def murmur(rng: Generator, beats_s: Floats, systole_s: float, length: int = CLIP_SAMPLES) -> Array:
    """Turbulence at one phase of every beat: mostly in systole, sometimes after it or through both."""
    begin, end = pick(rng, MURMUR_SPANS)
    outline = swell((end - begin) * systole_s, log_uniform(rng, 0.5, 1.5), log_uniform(rng, 0.6, 3))
    low_hz = log_uniform(rng, 40, 200)
    flow = band_noise(rng, low_hz, low_hz * log_uniform(rng, 1.5, 4), length)
    return normalized(repeated(outline, beats_s + begin * systole_s, length) * flow)


def _perhaps_with_murmur(rng: Generator, x: Array, beats_s: Floats, systole_s: float) -> Array:
    return x + murmur(rng, beats_s + 0.04, systole_s) * decibels(rng, -14, 14) if rng.random() < 0.25 else x


def cut_beats(x: Array, onsets_s: Floats) -> Beats:
    x, starts = shape(x, PASS_BAND), (onsets_s * RATE_HZ).astype(int) - LEAD_SAMPLES
    return [x[start:end] for start, end in pairwise(starts) if start > 0]


def _bare(rng: Generator, beat: Array) -> Array:
    """Its S1 and S2, often with the quiet around them gated to silence."""
    beat = beat[: int(BARE_BEAT_S * RATE_HZ)] * swell(BARE_BEAT_S, flatness=4)
    level = np.convolve(np.abs(beat), np.hanning(RATE_HZ // 15), "same")
    return np.asarray(beat * np.minimum(level / (rng.uniform(0.02, 0.3) * level.max()), 1) ** 4)


def _contrast(x: Array) -> float:
    loudness = levels(shape(x[:CLIP_SAMPLES], PASS_BAND)[RATE_HZ // 2 :], RATE_HZ // 10)
    return float(np.percentile(loudness, 90) / (np.percentile(loudness, 35) + 1e-9))


def _varied(rng: Generator, x: Array, most: float) -> Array:
    """An excerpt, often a little faster or slower, as if from a smaller or larger body."""
    if rng.random() < 0.5:
        return excerpt(rng, x)
    factor = log_uniform(rng, 1 / most, most)
    return sped(excerpt(rng, x, int(CLIP_SAMPLES * factor) + 2), factor)[:CLIP_SAMPLES]
