"""Real heart sounds at rates and in rhythms that the corpus lacks."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soxr

from chestpiece.analysis.heart import segment
from chestpiece.analysis.heart.rate import clip_rates
from chestpiece.research.corpus import DataSet
from chestpiece.research.heart.marked import ECG_TOLERANCE_S, S1_AFTER_R_S
from chestpiece.research.ingredients import LEAD_S, clean_hearts, lay_beats
from chestpiece.research.metrics import f1, match, near
from chestpiece.samples import CLIP_S, RATE_HZ, Floats

DURATION_S = 30
FAST_BPM = (160, 200)
FAST_SOURCE_CYCLE_S = 0.48  # hearts at 125 a minute or more are sped up to FAST_BPM
Rhythm = Callable[[np.random.Generator], Floats]
RHYTHMS: dict[str, Rhythm] = {
    "35_bpm": lambda rng: rng.normal(60 / 35, 0.04, 80),
    "100_bpm": lambda rng: rng.normal(0.6, 0.01, 80),
    "fibrillation": lambda rng: rng.lognormal(np.log(0.8), 0.25, 80).clip(0.5),
    "bigeminy": lambda rng: np.tile([0.55, 1.15], 40) + rng.normal(0, 0.01, 80),
    "pauses": lambda rng: rng.normal(0.9, 0.02, 80) * np.where(rng.random(80) < 0.1, 2.5, 1),
}


def rhythm_figures(corpus: Path, fold: int) -> dict[str, float]:
    rng, figures = np.random.default_rng(fold), {}
    trials = {name: _retimed(corpus, fold, rng, rhythm) for name, rhythm in RHYTHMS.items()}
    trials |= {f"{bpm}_bpm": _sped_up(corpus, fold, bpm) for bpm in FAST_BPM}
    for name, recordings in trials.items():
        counts, errors = np.zeros(3, np.int64), []
        for audio, s1_s in recordings:
            beats, cycle_s = segment(audio.astype(np.float32)), np.median(np.diff(s1_s))
            counts += match(s1_s, near(beats.s1_s, s1_s, 3 * cycle_s), min(ECG_TOLERANCE_S, cycle_s / 6))
            rates = clip_rates(beats, int(len(audio) / RATE_HZ / CLIP_S) + 1)
            true_s = np.diff(s1_s)[np.diff(s1_s) < 3 * cycle_s].mean()
            errors += list(np.abs(np.log2(rates[np.isfinite(rates)] * true_s / 60)))
        figures[f"s1_f1_{name}"] = f1(counts)
        figures[f"halved_or_doubled_{name}"] = float(np.mean(np.array(errors) > 0.5))
    return figures


def _retimed(corpus: Path, fold: int, rng: np.random.Generator, rhythm: Rhythm) -> Iterator[tuple[Floats, Floats]]:
    for heart in clean_hearts(corpus, fold):
        peaks_s = LEAD_S + np.append(0, np.cumsum(rhythm(rng)))
        peaks_s = peaks_s[peaks_s < DURATION_S - 0.5]
        yield lay_beats(heart.audio, heart.peaks, peaks_s, round((peaks_s[-1] + 0.5) * RATE_HZ)), peaks_s + S1_AFTER_R_S


def _sped_up(corpus: Path, fold: int, bpm: int) -> Iterator[tuple[Floats, Floats]]:
    data = DataSet(corpus, "circor2022", fold)
    for row in data.rows:
        s1_s = data.marks(row, "S1").mean(axis=1)
        cycle_s = np.median(np.diff(s1_s))
        if 60 / bpm < cycle_s < FAST_SOURCE_CYCLE_S:
            scale = 60 / bpm / cycle_s
            yield soxr.resample(data.audio(row), RATE_HZ, RATE_HZ * scale), s1_s * scale
