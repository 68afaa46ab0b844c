"""The rows that the screen is fitted on: each recording as it is, varied, and with a murmur added."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart import segment
from chestpiece.analysis.screening.cycles import Levels, cycles_within, phase_levels, whole_cycles
from chestpiece.analysis.screening.features import extract_features
from chestpiece.analysis.screening.model import HEADS
from chestpiece.analysis.screening.segments import LEAST_CYCLES
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.screening import variation
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, SHORTEST_CLIP_SAMPLES, Floats

CIRCOR = "circor2022"
HEALTHY_SETS = ("senssmart", "printed_bell")
VARIANTS = {"physionet2016": 3, CIRCOR: 1, **dict.fromkeys(HEALTHY_SETS, 3)}
MURMUR_DIAGNOSES = {"AS", "MR"}  # aortic stenosis and mitral regurgitation, each with a systolic murmur
LOUD_SHARE = 0.6  # of normal recordings are also given a loud murmur
LONGEST_CLIPS = 4
UNKNOWN = np.nan
Truth = tuple[float, float, float]
"""For each of HEADS, 1, 0 or UNKNOWN."""


class Kind(StrEnum):
    RECORDED = "recorded"
    VARIED = "varied"
    ADDED_MURMUR = "added murmur"


@dataclass(frozen=True)
class TrainingSet:
    features: Levels
    truth: Floats
    """(rows, HEADS)."""
    kind: NDArray[np.str_]
    source: NDArray[np.str_]
    """A letter for each of PhysioNet's sources, or the name of another set."""
    fold: NDArray[np.int64]
    good: NDArray[np.bool_]

    def truth_for(self, head: str) -> Floats:
        return self.truth[:, HEADS.index(head)]

    def where(self, keep: NDArray[np.bool_]) -> "TrainingSet":
        return TrainingSet(*(getattr(self, field.name)[keep] for field in fields(self)))


def training_set(corpus: Path, folds: Iterable[int]) -> TrainingSet:
    rows = [row for fold in folds for row in _rows(corpus, fold)]
    return TrainingSet(*map(np.array, zip(*rows, strict=True)))


def _rows(corpus: Path, fold: int) -> Iterator[tuple[Levels, Truth, str, str, int, bool]]:
    rng = np.random.default_rng(fold)
    noises = variation.noise_powers(corpus, fold, rng)
    for name, variants in VARIANTS.items():
        if name in HEALTHY_SETS and not (corpus / name).is_dir():  # as in the first release's corpus
            continue
        data = DataSet(corpus, name, fold)
        for row in data.rows:
            truth = (0, 0, 0) if name in HEALTHY_SETS else _truth(row)
            if np.isnan(truth).all() or len(levels := _levels(data.audio(row))) < LEAST_CYCLES:
                continue
            facts = (row.get("source", name), fold, row.get("good_quality") != "0")
            yield extract_features(levels), truth, Kind.RECORDED, *facts
            for powers, its_truth, kind in _versions(variation.power(levels.astype(float)), truth, variants, rng):
                varied = np.log10(variation.varied(powers, noises, rng), dtype=np.float32)
                yield extract_features(10 * varied), its_truth, kind, *facts


def _versions(powers: Floats, truth: Truth, count: int, rng: np.random.Generator) -> list[tuple[Floats, Truth, Kind]]:
    """Added murmurs show every stethoscope with one, and are all that the corpus offers of diastolic ones."""

    def heart() -> Floats:
        return variation.with_less_background(powers, rng) if rng.random() < 0.5 else powers

    versions = [(heart(), truth, Kind.VARIED) for _ in range(count)]
    if not any(truth):
        versions.append((variation.with_systolic_murmur(heart(), rng), (1, 0, UNKNOWN), Kind.ADDED_MURMUR))
        versions.append((variation.with_diastolic_murmur(heart(), rng), (0, 1, UNKNOWN), Kind.ADDED_MURMUR))
        if rng.random() < LOUD_SHARE:
            versions.append((variation.with_loud_murmur(heart(), rng), (1, UNKNOWN, UNKNOWN), Kind.ADDED_MURMUR))
    return versions


def _truth(row: Row) -> Truth:
    if row.get("abnormal") == "0" or row.get("murmur") == "absent":
        return 0, 0, 0
    if row.get("audible_here") == "1":
        return (1 if row["systolic_timing"] else UNKNOWN), (UNKNOWN if row["diastolic_timing"] else 0), 1
    if row.get("abnormal") == "1":
        return (1 if row["diagnosis"] in MURMUR_DIAGNOSES else UNKNOWN), UNKNOWN, 1
    return UNKNOWN, UNKNOWN, UNKNOWN


def _levels(audio: Floats) -> Levels:
    samples = audio[: LONGEST_CLIPS * CLIP_SAMPLES].astype(np.float32)
    cycles_s = whole_cycles(segment(samples))
    clips = enumerate(np.split(samples, range(CLIP_SAMPLES, len(samples) - SHORTEST_CLIP_SAMPLES + 1, CLIP_SAMPLES)))
    return np.concatenate(
        [phase_levels(clip[:CLIP_SAMPLES], cycles_within(cycles_s, i * CLIP_S, (i + 1) * CLIP_S)) for i, clip in clips]
    )
