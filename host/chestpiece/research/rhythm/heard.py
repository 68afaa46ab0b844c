"""Beats as the segmenter finds them in composed sound, each with the truth of the ECG's beat at that time.

These hold the segmenter's real mistakes, which `listening` only imitates. They are dear to make, so there are few.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from chestpiece.analysis.heart import Beats
from chestpiece.research.compose import compose
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.rhythm.nights import R_TO_S1_S, TOLERANCE_S, hear_heart
from chestpiece.research.rhythm.series import Series, series_of
from chestpiece.samples import Floats

MINUTES = 30
HEARINGS = {"mitdb": 3, "afdb": 1, "nsrdb": 1}  # of each record, through other hearts and noises
FIRST_SEED = 1000  # past those of the evaluation

Heard = tuple[Series, Floats]
"""With the confidence in each beat."""


def heard_series(corpus: Path, folds: Sequence[int]) -> list[Heard]:
    return [each for fold in folds for name in HEARINGS for each in _of_set(corpus, name, fold)]


def _of_set(corpus: Path, name: str, fold: int) -> Iterator[Heard]:
    data = DataSet(corpus, name, fold)
    for seed, row in enumerate(data.rows * HEARINGS[name], FIRST_SEED):
        audio, truth = compose(corpus, seed, MINUTES, night=row, fold=fold, beats_from=name)
        beats = hear_heart(audio)[0].trusted
        if len(beats):
            yield _with_truth(beats, data, row, truth["first_minute"]), beats.confidence


def _with_truth(beats: Beats, data: DataSet, row: Row, first_minute: int) -> Series:
    true_s, truth = data.night(row)[0] + R_TO_S1_S - 60 * first_minute, series_of(data, row)
    nearest = np.searchsorted((true_s[:-1] + true_s[1:]) / 2, beats.s1_s)
    same = np.abs(true_s[nearest] - beats.s1_s) <= TOLERANCE_S
    return Series(beats.interval_s, truth.fibrillation[nearest], truth.premature[nearest] * same)
