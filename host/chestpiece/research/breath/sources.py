"""The hearts, breaths, snores and noises that the breath network's examples are mixed from, as spectra."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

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
from chestpiece.research.corpus import DataSet, Row, absent_sets
from chestpiece.research.ingredients import LEAD_S, lay_beats, pick, rms
from chestpiece.research.scenes import breathers
from chestpiece.research.scenes.breathers import marked_breather, paced_breather, snorer, with_rests
from chestpiece.samples import RATE_HZ, Floats

Mask = NDArray[np.bool_]

AWAKE_SETS = ("kauh", "paced_breathing")
STEADY_HEARTS = 150
RETIMED_HEARTS = 250  # from each of the two sets whose beats are marked
RETIMED_S = 16
RETIMED_BPM = (40, 110)
STEADIEST_HEARTS = 0.4  # the share that is kept; the others tend to hold breaths and noises that nobody marked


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
        if name in absent_sets(corpus):
            return []
        data = DataSet(corpus, name)
        return [(data, row) for row in data.rows if int(row["fold"]) in folds]

    adults = [(data, row) for data, row in chosen("physionet2016") if row["good_quality"] == "1"]
    murmurs = [(data, row) for data, row in chosen("circor2022") if row["audible_here"] == "1"]
    hearts = _steady_hearts(adults) + _retimed_hearts(rng, adults, "R") + _retimed_hearts(rng, murmurs, "S1")
    # An ICBHI recording's last cycle often runs on into talk, and its first is cut short.
    lungs = [
        _as_spectra(marked_breather(data.audio(row), data.marks(row, "cycle")[1:-1]))
        for data, row in chosen("icbhi2017")
    ]
    children = [
        _as_spectra(marked_breather(data.audio(row), with_rests(data.marks(row, "breath"))))
        for data, row in chosen("sprsound")
    ]
    paced = [
        _as_spectra(paced_breather(data.audio(row), float(row["breaths_per_minute"]))).breather
        for data, row in chosen("paced_breathing")
    ]
    sounds = [(row["label"], unit_spectra(data.audio(row))) for data, row in chosen("esc50") + chosen("noise")]
    patients, deep = ([unit_spectra(data.audio(row)) for data, row in chosen(name)] for name in AWAKE_SETS)
    return Sources(
        hearts,
        [marked for marked in lungs if marked.starts],
        [marked for marked in children if len(marked.starts) > 1],
        [breather for breather in paced if breather.cycles] or [marked.breather for marked in lungs if marked.starts],
        [each for each in (patients, deep, deep) if each] or [[marked.spectra for marked in lungs]],
        [_as_spectra(snorer(data.audio(row))).breather for data, row in chosen("esc50") if row["label"] == "snoring"],
        [sound for label, sound in sounds if label not in ("snoring", "breathing")],
        [sound for label, sound in sounds if label in ("coughing", "laughing", "crying_baby")],
        [sound for label, sound in sounds if label in ("speech", "chest microphone, talking")],
    )


def unit_spectra(audio: Floats) -> Spectra:
    spectrum = spectra(audio)
    return spectrum / np.float32(np.sqrt((power_of(spectrum) @ BANDS).sum(axis=1).mean()) + 1e-12)


def level_db(spectrum: Spectra) -> Floats:
    steady = suppress_heart(power_of(spectrum) @ BANDS)
    return np.asarray(10 * np.log10(steady[:, ABOVE_HEART].sum(axis=1, dtype=np.float64) + 1e-12))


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


def _as_spectra(breather: breathers.Breather) -> Marked:
    spectrum, cycles = unit_spectra(breather.audio), []
    for truth in breather.cycles:
        inhale = None if np.isnan(truth["inhale"][0]) else truth["inhale"] == 1
        breaths = round(len(truth) / FRAME_HZ / truth["period_s"][0])
        cycles.append(Cycle(spectrum[truth["frame"]], truth["sound"], truth["snore"] == 1, inhale, breaths))
    starts = [int(truth["frame"][0]) for truth in breather.cycles]
    return Marked(spectrum, Breather(cycles, spectrum[breather.background]), starts)
