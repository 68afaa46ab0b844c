"""Beats as the segmenter finds them in sound that is made for them, each with the truth of the ECG's beat at that time.

These hold the segmenter's real mistakes, which `listening` only imitates. They are dear to make, so there are few.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from chestpiece.analysis.heart import Beats
from chestpiece.analysis.series import Array
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import HEART_RMS, decibels, pick
from chestpiece.research.rhythm.nights import COMPOSED_FROM_S, R_TO_S1_S, TOLERANCE_S, hear_heart
from chestpiece.research.rhythm.series import Series, series_of
from chestpiece.research.scenes.heart import Hearts, retimed
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.sleepers import Sleepers
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ, Floats

MINUTES = 30
HEARINGS = {"mitdb": 3, "afdb": 1, "nsrdb": 1}  # of each record, through other hearts and noises
BREATHING_SHARE, NOISY_SHARE = 0.4, 0.14

Heard = tuple[Series, Floats]
"""With the confidence in each beat."""


def heard_series(corpus: Path, folds: Sequence[int]) -> list[Heard]:
    return [each for fold in folds for each in _of_fold(corpus, fold)]


def _of_fold(corpus: Path, fold: int) -> Iterator[Heard]:
    rng, room, hearts = np.random.default_rng(fold), Room(corpus, [fold]), Hearts(corpus, [fold]).marked
    sleepers = Sleepers(corpus, [fold], room)
    for data in (DataSet(corpus, name, fold) for name in HEARINGS):
        for row in data.rows * HEARINGS[data.folder.name]:
            first_minute = int(rng.integers(max(0, int(row["minutes"]) - MINUTES) + 1))
            beats_s = data.night(row)[0] - 60 * first_minute
            audio = retimed(
                rng,
                pick(rng, hearts),
                beats_s[np.diff(beats_s, prepend=-np.inf) > COMPOSED_FROM_S],
                60 * MINUTES * RATE_HZ,
            )
            _disturb(rng, audio.reshape(-1, CLIP_SAMPLES), room, sleepers)
            if len(beats := hear_heart(audio * HEART_RMS)[0].trusted):
                yield _with_truth(beats, data, row, first_minute), beats.confidence


def _disturb(rng: np.random.Generator, clips: Array, room: Room, sleepers: Sleepers) -> None:
    """Breathing comes and goes by the minute, and noise by the clip."""
    for minutes in np.split(clips, np.sort(rng.integers(len(clips), size=MINUTES // 2))):
        if rng.random() < BREATHING_SHARE:
            minutes += room.stock(rng, sleepers.breath) * decibels(rng, -10, 6)
    for clip in np.flatnonzero(rng.random(len(clips)) < NOISY_SHARE):
        clips[clip] += room.stock(rng, room.noise) * decibels(rng, -5, 1 if rng.random() < 0.6 else 20)


def _with_truth(beats: Beats, data: DataSet, row: Row, first_minute: int) -> Series:
    true_s, truth = data.night(row)[0] + R_TO_S1_S - 60 * first_minute, series_of(data, row)
    nearest = np.searchsorted((true_s[:-1] + true_s[1:]) / 2, beats.s1_s)
    same = np.abs(true_s[nearest] - beats.s1_s) <= TOLERANCE_S
    return Series(beats.interval_s, truth.fibrillation[nearest], truth.premature[nearest] * same)
