"""Recordings whose S1 and S2 are known, from CirCor's marks or from an ECG."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from chestpiece.analysis.heart import Beats, hsmm
from chestpiece.analysis.models import Arrays
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import band
from chestpiece.research.metrics import Counts, match, near
from chestpiece.samples import RATE_HZ, Floats, Samples

S1_AFTER_R_S, ECG_TOLERANCE_S = 0.08, 0.1  # the scorer's rule
S1_SEARCH_S = (0.03, 0.13)  # after the R peak, where the middle of S1 is sought
S2_AFTER_S1_S = (0.22, 0.42)
HEALTHY_SYSTOLE_S = (0.29, 0.36)  # at 60 a minute; it shortens with the root of the cycle
S1_WIDTH_S, S2_WIDTH_S = 0.12, 0.10  # the medians of CirCor's marks
SKIPPED_BEAT_RATIO = 1.6  # marks this much further apart than usual may have unmarked beats between them
SURE_CONFIDENCE = 0.85
LEAST_CONTRAST = 1.5  # of the averaged S1 over the averaged cycle; below it, the ECG marks or the sound are at fault


@dataclass(frozen=True)
class AnnotatedRecording:
    data_set: str
    samples: Samples
    cycles: Floats
    """A row a beat, in seconds: start and end of S1, start and end of S2, start of the next S1."""


def marked_recordings(corpus: Path, folds: list[int], sets: Iterable[str]) -> Iterator[AnnotatedRecording]:
    for name in sets:
        if name == "senssmart" and not (corpus / name).is_dir():  # as in the first release's corpus
            continue
        data, find_sounds = DataSet(corpus, name), _marked_sounds if name == "circor2022" else _sounds_from_ecg
        for row in data.rows:
            if int(row["fold"]) in folds and (len(data.marks(row, "S1")) or has_good_ecg(data, row)):
                audio = data.audio(row)
                cycles = _cycles(*find_sounds(data, row, audio))
                if len(cycles) >= 3:
                    yield AnnotatedRecording(name, audio.astype(np.float32), cycles)


def self_marked_recordings(corpus: Path, folds: list[int], model: Arrays) -> Iterator[AnnotatedRecording]:
    """PhysioNet's other stethoscopes have no marks, so they get the model's own, where it is sure of them."""
    data = DataSet(corpus, "physionet2016")
    for row in data.rows:
        if int(row["fold"]) in folds and row["good_quality"] == "1" and not has_good_ecg(data, row):
            samples = data.audio(row).astype(np.float32)
            marks = hsmm.mark(samples, model)
            sure = marks.confidence > SURE_CONFIDENCE
            half = np.array([-0.5, 0.5])
            s1, s2 = (
                (marks.s1_s + np.outer(half, marks.s1_width_s)).T,
                (marks.s2_s + np.outer(half, marks.s2_width_s)).T,
            )
            cycles = _cycles(s1[sure], s2[sure & np.isfinite(marks.s2_s)])
            if len(cycles) >= 4 and sure.mean() > 0.6:
                yield AnnotatedRecording(data.folder.name, samples, cycles)


def has_good_ecg(data: DataSet, row: Row) -> bool:
    return row.get("good_quality", "1") == "1" and len(data.marks(row, "R")) > 8


def ecg_counts(peaks_s: Floats, beats: Beats) -> Counts:
    wanted = peaks_s + S1_AFTER_R_S
    return match(wanted, near(beats.s1_s, wanted, 2.0), ECG_TOLERANCE_S)


def _marked_sounds(data: DataSet, row: Row, audio: Floats) -> tuple[Floats, Floats]:
    return data.marks(row, "S1"), data.marks(row, "S2")


def _sounds_from_ecg(data: DataSet, row: Row, audio: Floats) -> tuple[Floats, Floats]:
    """S1 and S2 keep their distance from the R peak, so both stand out in the envelope's median over all beats."""
    peaks = data.marks(row, "R")[:, 0]
    envelope = ndimage.gaussian_filter1d(np.abs(signal.hilbert(band(audio, 40, 250))), 0.015 * RATE_HZ)
    lags = np.arange(0, 0.6, 0.005)
    typical = np.median(envelope.take(((peaks[:, None] + lags) * RATE_HZ).astype(int), mode="clip"), axis=0)

    def loudest(first_s: float, last_s: float) -> float:
        return float(lags[np.argmax(typical * (lags >= first_s) * (lags <= last_s))])

    s1 = loudest(*S1_SEARCH_S)
    systoles_s = np.array(S2_AFTER_S1_S)
    if "state" in row:  # healthy, often fresh from exercise, and often with an S2 too faint to find
        systoles_s = np.array(HEALTHY_SYSTOLE_S) * np.sqrt(np.median(np.diff(peaks)))
    s2 = loudest(*(s1 + systoles_s))
    if np.interp(s1, lags, typical) < LEAST_CONTRAST * typical.min():
        peaks = peaks[:0]
    half = np.array([-0.5, 0.5])
    return peaks[:, None] + s1 + S1_WIDTH_S * half, peaks[:, None] + s2 + S2_WIDTH_S * half


def _cycles(s1: Floats, s2: Floats) -> Floats:
    if len(s1) < 2 or not len(s2):
        return np.empty((0, 5))
    s1, s2 = np.unique(s1, axis=0), np.unique(s2, axis=0)
    following = s2[np.searchsorted(s2[:, 0], s1[:-1, 0]).clip(max=len(s2) - 1)]
    cycles = np.column_stack([s1[:-1], following, s1[1:, 0]])
    lengths = cycles[:, 4] - cycles[:, 0]
    return np.asarray(cycles[(np.diff(cycles) > 0).all(axis=1) & (lengths < SKIPPED_BEAT_RATIO * np.median(lengths))])
