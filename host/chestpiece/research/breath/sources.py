"""The hearts, breaths, snores and noises that the breath network's examples are mixed from, as spectra."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.breath.spectra import (
    ABOVE_HEART,
    BANDS,
    FRAME_HZ,
    Spectra,
    moving_sum,
    spectra,
    suppress_heart,
)
from chestpiece.analysis.fourier import power_of
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import LEAD_S, lay_beats, pick, rms
from chestpiece.samples import RATE_HZ, Floats

Mask = NDArray[np.bool_]

AWAKE_SETS = ("kauh", "paced_breathing")
STEADY_HEARTS = 150
RETIMED_HEARTS = 250  # from each of the two sets whose beats are marked
RETIMED_S = 16
RETIMED_BPM = (40, 110)
STEADIEST_HEARTS = 0.4  # the share that is kept; the others tend to hold breaths and noises that nobody marked
INHALE_SHARE = 0.4  # of a cycle; Mayorga et al. measured 1.5 s of 4
LEAST_BREATH_DB = 3  # over the recording's own background
SNORE_WITHIN_DB = 12  # of a snoring clip's peak
SHORTEST_SNORE_FRAMES = 3
PHASES = 30  # steps of a paced cycle
LEAST_PACED_SHARE = 0.15  # of the level's variance repeats at the set pace, or the person did not keep to it


@dataclass(frozen=True)
class Cycle:
    """One breath and the rest after it, or a few snores. The masks have an entry a frame."""

    spectra: Spectra
    sound: Mask
    snore: Mask
    inhale: Mask | None
    breaths: int = 1


@dataclass(frozen=True)
class Breather:
    cycles: list[Cycle]
    background: Spectra
    """What the recording sounds like between breaths."""


@dataclass(frozen=True)
class Marked:
    """A whole recording, in which some or all of the breaths are marked."""

    spectra: Spectra
    breather: Breather
    starts: list[int]
    """The first frame of each cycle."""


@dataclass(frozen=True)
class Sources:
    hearts: list[Spectra]
    lungs: list[Marked]
    children: list[Marked]
    paced: list[Breather]
    """Awake adults whose exhalations are about as loud as their inhalations."""
    awake: list[list[Spectra]]
    """Wheezing patients, and deep breaths through a bell. They show only what is no snore."""
    snorers: list[Breather]
    noises: list[Spectra]
    voices: list[Spectra]
    """Coughs, laughter and crying: with speech, the noises that are most like a snore."""
    speech: list[Spectra]


def load_sources(corpus: Path, folds: set[int], rng: np.random.Generator) -> Sources:
    def chosen(name: str) -> list[tuple[DataSet, Row]]:
        data = DataSet(corpus, name)
        return [(data, row) for row in data.rows if int(row["fold"]) in folds]

    adults = [(data, row) for data, row in chosen("physionet2016") if row["good_quality"] == "1"]
    murmurs = [(data, row) for data, row in chosen("circor2022") if row["audible_here"] == "1"]
    hearts = _steady_hearts(adults) + _retimed_hearts(rng, adults, "R") + _retimed_hearts(rng, murmurs, "S1")
    # An ICBHI recording's last cycle often runs on into talk, and its first is cut short.
    lungs = [_marked(data.audio(row), data.marks(row, "cycle")[1:-1]) for data, row in chosen("icbhi2017")]
    children = [_marked(data.audio(row), with_rests(data.marks(row, "breath"))) for data, row in chosen("sprsound")]
    paced = [
        _paced_breather(data.audio(row), float(row["breaths_per_minute"])) for data, row in chosen("paced_breathing")
    ]
    sounds = [(row["label"], unit_spectra(data.audio(row))) for data, row in chosen("esc50") + chosen("noise")]
    patients, deep = ([unit_spectra(data.audio(row)) for data, row in chosen(name)] for name in AWAKE_SETS)
    return Sources(
        hearts,
        [marked for marked in lungs if marked.starts],
        [marked for marked in children if len(marked.starts) > 1],
        [breather for breather in paced if breather.cycles],
        [each for each in (patients, deep, deep) if each],
        [snorer(sound) for label, sound in sounds if label == "snoring"],
        [sound for label, sound in sounds if label not in ("snoring", "breathing")],
        [sound for label, sound in sounds if label in ("coughing", "laughing", "crying_baby")],
        [sound for label, sound in sounds if label in ("speech", "chest microphone, talking")],
    )


def unit_spectra(audio: Floats) -> Spectra:
    spectrum = spectra(audio)
    return spectrum / np.float32(np.sqrt((power_of(spectrum) @ BANDS).sum(axis=1).mean()) + 1e-12)


def level_db(spectrum: Spectra, bands: slice = ABOVE_HEART) -> Floats:
    steady = suppress_heart(power_of(spectrum) @ BANDS)
    return np.asarray(10 * np.log10(steady[:, bands].sum(axis=1, dtype=np.float64) + 1e-12))


def snorer(spectrum: Spectra) -> Breather:
    """The loud bursts of a snoring clip are taken as its snores, and fainter ones as plain breaths."""
    level = level_db(spectrum, slice(3, None))
    floor = np.percentile(level, 10)
    snore = level > max(level.max() - SNORE_WITHIN_DB, (level.max() + floor) / 2)
    sound = snore | (level > max(floor + 2 * LEAST_BREATH_DB, level.max() - 2 * SNORE_WITHIN_DB))
    count = int(np.sum(np.diff(runs(snore)) >= SHORTEST_SNORE_FRAMES))
    return Breather([Cycle(spectrum, sound, snore, None, max(1, count))], spectrum[level <= floor])


def _steady_hearts(recordings: list[tuple[DataSet, Row]]) -> list[Spectra]:
    """Those whose upper bands change least from second to second."""
    step = max(1, int(len(recordings) * STEADIEST_HEARTS / STEADY_HEARTS))
    hearts = [unit_spectra(data.audio(row)) for data, row in recordings[::step]]
    hearts = [heart for heart in hearts if len(heart) >= 10 * FRAME_HZ]
    hearts.sort(key=lambda heart: float(np.ptp(moving_sum(level_db(heart), FRAME_HZ + 1)[FRAME_HZ:-FRAME_HZ])))
    return hearts[: int(STEADIEST_HEARTS * len(hearts))]


def _retimed_hearts(rng: np.random.Generator, recordings: list[tuple[DataSet, Row]], mark: str) -> list[Spectra]:
    """A few beats of each, at a sleeper's pace. A slow murmur is what most resembles quick breathing.

    The beats are shuffled, which breaks up any breathing in the recording.
    """
    marked, hearts = [(data, row) for data, row in recordings if len(data.marks(row, mark)) > 8], []
    for _ in range(RETIMED_HEARTS):
        data, row = pick(rng, marked)
        audio, starts = data.audio(row), (np.sort(data.marks(row, mark)[1:-1, 0]) * RATE_HZ).astype(int)
        lead, usual = int(LEAD_S * RATE_HZ), np.median(np.diff(starts))
        beats = [audio[a - lead : b - lead] for a, b in pairwise(starts) if a > lead and abs(b - a - usual) < usual / 3]
        if not beats or usual < RATE_HZ / 3:
            continue
        # The quieter ones, so that few hold a breath or a knock.
        beats = sorted(beats, key=lambda beat: rms(np.diff(beat, 2)))[: max(2, len(beats) // 2)]
        order = [pick(rng, beats) for _ in range(12)]
        peaks = lead + np.cumsum([0, *map(len, order)])
        slowing = rng.uniform(1, 1.3) if mark == "S1" else 1  # these are children
        times_s = np.cumsum(60 / rng.uniform(*RETIMED_BPM) / slowing * rng.uniform(0.92, 1.08, 3 * RETIMED_S))
        laid = lay_beats(np.concatenate(order), peaks, times_s[times_s < RETIMED_S], RETIMED_S * RATE_HZ)
        hearts.append(unit_spectra(np.asarray(soxr.resample(laid, RATE_HZ, RATE_HZ * slowing))))
    return hearts


def with_rests(breaths_s: Floats) -> Floats:
    """SPRSound marks some breaths and not others, so a cycle is known only where the next mark follows closely."""
    breaths_s = breaths_s[np.argsort(breaths_s[:, 0])]
    cycles_s = np.c_[breaths_s[:-1, 0], breaths_s[1:, 0]]
    return np.asarray(cycles_s[np.diff(cycles_s)[:, 0] < 2 * np.diff(breaths_s[:-1])[:, 0]])


def _marked(audio: Floats, cycles_s: Floats) -> Marked:
    """Nothing marks where a breath's sound ends, so that is read from its level."""
    spectrum = unit_spectra(audio)
    level = level_db(spectrum)
    floor, cycles, starts = np.percentile(level, 15), [], []
    for start, end in np.round(cycles_s * FRAME_HZ).astype(int):
        rise = level[start:end] - floor
        if 0.6 * FRAME_HZ < len(rise) < 7 * FRAME_HZ and (peak := np.percentile(rise, 90)) > LEAST_BREATH_DB:
            sound, inhale = rise > max(2, 0.35 * peak), np.arange(len(rise)) < INHALE_SHARE * len(rise)
            cycles.append(Cycle(spectrum[start:end], sound, np.zeros_like(sound), inhale))
            starts.append(int(start))
    return Marked(spectrum, Breather(cycles, spectrum[level <= floor]), starts)


def _paced_breather(audio: Floats, per_minute: float) -> Breather:
    """Only the pace is given. The mean cycles show that a recording opens at about the start of an inhalation.

    So a cycle is cut at the quietest phase near there, and turns at the quietest phase about half a cycle later.
    """
    spectrum = unit_spectra(audio)
    levels = 10 * np.log10(suppress_heart(power_of(spectrum) @ BANDS)[:, ABOVE_HEART] + 1e-12)
    swell = np.clip(levels - np.median(levels, axis=0), -10, 10)

    def mean_cycle(period: float) -> Floats:
        steps = (np.arange(len(swell)) / period % 1 * PHASES).astype(int) == np.arange(PHASES)[:, None]
        return np.asarray(steps @ swell / np.maximum(1, steps.sum(axis=1, keepdims=True)))

    periods = 60 * FRAME_HZ / per_minute * np.linspace(0.98, 1.02, 9)
    period = max(periods, key=lambda each: mean_cycle(each).var(axis=0).sum())
    mean = mean_cycle(period)
    if mean.var(axis=0).sum() < LEAST_PACED_SHARE * swell.var(axis=0).sum():
        return Breather([], spectrum)
    # Bands count as far as breathing moves them, and single frames are too noisy to say where a sound ends.
    profile = (mean - np.percentile(mean, 10, axis=0)) @ mean.var(axis=0)
    first = min(range(-PHASES // 5, PHASES // 7), key=lambda step: profile[step] + 1e-2 * profile.max() * abs(step))
    turn = min(range(round(0.35 * PHASES), round(0.6 * PHASES)), key=lambda step: profile[first + step])
    profile, cycles = np.roll(profile, -first), []
    peaks = np.where(np.arange(PHASES) < turn, profile[:turn].max(), profile[turn:].max())
    audible = profile > np.maximum(0.35 * peaks, 0.15 * profile.max())
    edges = np.round(np.arange(first / PHASES % 1 * period, len(swell), period)).astype(int)
    for start, end in pairwise(edges):
        steps = np.arange(end - start) * PHASES // (end - start)
        cycles.append(Cycle(spectrum[start:end], audible[steps], np.zeros(end - start, bool), steps < turn))
    level = swell @ mean.var(axis=0)
    return Breather(cycles, spectrum[level <= np.percentile(level, 15)])
