"""Mayorga's two activity detectors on breath sounds, and how they compare with the network.

Departures from the paper: the heart is filtered out first; windows are Hann, with no pre-emphasis; and the GMM is
fitted on the publishers' marks, and then adapted to each recording. See also `analysis.activity`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import GmmDetector, quartile_vectors, statistical_activity
from chestpiece.analysis.breath.model import FrameProbabilities, predict
from chestpiece.analysis.breath.sounds import sounding
from chestpiece.analysis.breath.spectra import CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.mfcc import mfcc, power_spectrogram
from chestpiece.research.compose import compose
from chestpiece.research.corpus import FOLDS, DataSet, Row
from chestpiece.research.ingredients import band, rms
from chestpiece.research.metrics import auroc
from chestpiece.research.scenes.breathers import with_rests
from chestpiece.samples import CLIP_S, RATE_HZ, Floats

Mask = NDArray[np.bool_]

LUNG_BAND_HZ = (150, 950)  # above the heart sounds
LUNG_FRAME_SAMPLES = 100  # the paper's 50 ms
VECTORS = ("mfcc", "quartiles")
MOST_FITTED_FRAMES = 20_000
NIGHTS, NIGHT_MINUTES = 4, 20


@dataclass(frozen=True)
class Framed:
    """A recording as the paper describes it, with a row for each frame."""

    times_s: Floats
    power: Floats
    vectors: dict[str, Floats]

    def within(self, spans_s: Floats) -> Mask:
        return np.asarray(((self.times_s[:, None] >= spans_s[:, 0]) & (self.times_s[:, None] < spans_s[:, 1])).any(1))


@dataclass(frozen=True)
class AnnotatedFrames:
    """Frames that are neither `event` nor `background` are unknown."""

    framed: Framed
    event: Mask
    background: Mask


def frame(audio: Floats, band_hz: tuple[int, int] = LUNG_BAND_HZ, length: int = LUNG_FRAME_SAMPLES) -> Framed:
    x, hop = band(audio, *band_hz), length // 2
    x /= rms(x)
    power = power_spectrogram(x, length, hop)
    low, high = (hz * length // RATE_HZ for hz in band_hz)
    vectors = {"mfcc": mfcc(x, length, hop), "quartiles": quartile_vectors(power)}
    return Framed(np.arange(len(power)) * hop / RATE_HZ, power[:, low : high + 1], vectors)


def fit_detectors(recordings: Sequence[AnnotatedFrames]) -> dict[str, GmmDetector]:
    """One for each kind of vector."""
    event = np.concatenate([each.event for each in recordings])
    known = np.flatnonzero(event | np.concatenate([each.background for each in recordings]))
    known = known[:: 1 + len(known) // MOST_FITTED_FRAMES]
    stacked = {kind: np.vstack([each.framed.vectors[kind] for each in recordings]) for kind in VECTORS}
    return {kind: GmmDetector.fit(vectors[known], event[known]) for kind, vectors in stacked.items()}


def detect(framed: Framed, detectors: dict[str, GmmDetector]) -> dict[str, Mask]:
    """Each detector's active frames, by its name in the scorecard."""
    found = {"statistical": statistical_activity(framed.power)}
    for kind, vectors in framed.vectors.items():
        found[f"gmm_{kind}"] = detectors[kind].adapted(vectors).detect(vectors)
    return found


def predict_audio(audio: Floats) -> FrameProbabilities:
    return predict(audio.astype(np.float32), np.zeros(len(audio), bool))


def split(data: DataSet, fold: int) -> tuple[list[Row], list[Row]]:
    """The rows to fit on, and the rows to score."""
    return [row for row in data.rows if int(row["fold"]) != fold], [r for r in data.rows if int(r["fold"]) == fold]


def real_detection_figures(corpus: Path, fold: int) -> dict[str, float]:
    """Frame by frame on SPRSound: the mean of the shares right in marked breaths and in the rests between them."""
    data = DataSet(corpus, "sprsound")
    fitted, scored = split(data, fold)

    def marked(row: Row) -> AnnotatedFrames:
        framed, breaths_s = frame(data.audio(row)), data.marks(row, "breath")
        event = framed.within(breaths_s)
        return AnnotatedFrames(framed, event, framed.within(with_rests(breaths_s)) & ~event)

    detectors = fit_detectors([marked(row) for row in fitted if len(data.marks(row, "breath"))])
    in_breaths, in_rests = defaultdict(list), defaultdict(list)
    for row in (row for row in scored if len(data.marks(row, "breath"))):
        truth = marked(row)
        network = sounding(predict_audio(data.audio(row)).outputs).take(
            (truth.framed.times_s * FRAME_HZ).astype(int), mode="clip"
        )
        for name, active in (detect(truth.framed, detectors) | {"network": network}).items():
            in_breaths[name].append(active[truth.event])
            in_rests[name].append(~active[truth.background])
    return {
        f"real_frames_{name}": (np.concatenate(in_breaths[name]).mean() + np.concatenate(in_rests[name]).mean()) / 2
        for name in in_breaths
    }


def night_detection_figures(corpus: Path, fold: int) -> dict[str, float]:
    """On composed nights: the AUROC with which a clip's share of active frames tells that it holds breaths."""

    def night(seed: int, of_fold: int) -> tuple[Floats, AnnotatedFrames]:
        audio, truth = compose(corpus, seed, minutes=NIGHT_MINUTES, fold=of_fold)
        framed = frame(audio)
        labels = np.take(truth["labels"], (framed.times_s // CLIP_S).astype(int), mode="clip")
        return audio, AnnotatedFrames(framed, labels == "heart_breath", ~np.isin(labels, ["heart_breath", ""]))

    detectors = fit_detectors([night(other, other)[1] for other in FOLDS if other != fold])
    breathing = []
    shares: dict[str, list[float]] = defaultdict(list)
    for seed in range(NIGHTS):
        audio, marked = night(seed, fold)
        clips = NIGHT_MINUTES * 60 // CLIP_S
        known = _by_clip(marked.event | marked.background, clips) > 0.5
        breathing += list(_by_clip(marked.event, clips)[known] > 0.5)
        network = sounding(predict_audio(audio).outputs)[: clips * CLIP_FRAMES]
        for name, active in (detect(marked.framed, detectors) | {"network": network}).items():
            shares[name] += list(_by_clip(active, clips)[known])
    return {f"night_clips_{name}": auroc(breathing, each) for name, each in shares.items()}


def _by_clip(active: Mask, clips: int) -> Floats:
    return np.asarray(active[: len(active) // clips * clips].reshape(clips, -1).mean(axis=1))
