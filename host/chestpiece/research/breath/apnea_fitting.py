"""Fit the apnea networks on the beat times of real nights, spoiled in the ways that listening spoils them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath import calibration
from chestpiece.analysis.breath.apnea import (
    FRAME_S,
    INTERVAL_RANGE_S,
    MEMBERS,
    MINUTE_FRAMES,
    TREES,
    apnea_probabilities,
    rhythm_features,
    tachogram,
)
from chestpiece.analysis.breath.risk import LEAST_HOURS_TO_WARN
from chestpiece.analysis.breath.swings import swing_features
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames, Network
from chestpiece.analysis.series import moving_mean
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.breath.calibration import ScoredNight, calibrate
from chestpiece.research.corpus import DataSet
from chestpiece.research.training import Batch, train, untrained
from chestpiece.samples import CLIP_S, Floats

SOURCES = {"apnea_ecg": 0.85, "slpdb": 0.15}
"""The share of the examples from each set."""
LABORATORIES = (*SOURCES, "hugcdn")
"""The bands are set on these. `hugcdn` states no licence, so no weight is fitted on it."""
LOST_SHARE, JITTER_S = 0.1, 0.003  # to stand for listening
VERSIONS_A_NIGHT = 10
TREND_BEATS, BREATH_BEATS = 181, 5
QUICKENED_SHARE, LOG_SPEEDS = 0.3, (-0.1, 0.8)  # a usual cycle of 45 s becomes one of 20 to 50 s
LOG_DEPTHS = (-0.6, 0.3)  # a hypopnea swings the heart less than an apnea
STEPS, BATCH, EXAMPLE_FRAMES = 1400, 8, 30 * MINUTE_FRAMES
WIDTH = 16
DILATIONS = (1, 2, 4, 8, 16, 32, 64)  # together they reach 8.5 minutes each way
TREE_WEIGHTS = {"apnea_ecg": 1, "slpdb": 3}  # of a minute
TREE_ROUNDS = 400
TREE_SETTINGS: dict[str, Any] = {
    "objective": "cross_entropy",
    "learning_rate": 0.05,
    "num_leaves": 16,
    "max_bin": 63,
    "feature_fraction": 0.2,
    "extra_trees": True,
    "min_data_in_leaf": 500,
}
LONGEST_GAP_CLIPS = 6
MISSED_BEATS = 0.01


def as_detected(rng: np.random.Generator, beats_s: Floats, lost_share: float, jitter_s: float) -> Beats:
    """With about `lost_share` of the clips lost, in runs; a few single beats missed; and the rest mistimed."""
    clips = (beats_s // CLIP_S).astype(int)
    lost, at = np.zeros(clips[-1] + 1, bool), 0
    while lost_share and at < len(lost):
        length = int(rng.integers(1, LONGEST_GAP_CLIPS + 1))
        at += round(rng.exponential(length * (1 - lost_share) / lost_share))
        lost[at : at + length] = True
        at += length
    kept = ~lost[clips] & (rng.random(len(beats_s)) > MISSED_BEATS)
    times_s = beats_s + rng.normal(0, jitter_s, len(beats_s))
    intervals_s = np.r_[np.nan, np.where(kept[:-1], np.diff(times_s), np.nan)]
    return Beats(s1_s=times_s[kept], interval_s=intervals_s[kept], s1_amplitude=np.ones(kept.sum()))


class _Version(NamedTuple):
    frames: Frames
    frame_labels: Frames
    minutes: Frames
    minute_labels: Frames


def fit_apnea(corpus: Path, folds: set[int], steps: int = STEPS) -> Arrays:
    rng, versions, chances, weights = np.random.default_rng(0), [], [], []
    for name, share in SOURCES.items():
        if name == "slpdb" and not (corpus / name).is_dir():  # as in the first release's corpus
            continue
        data = DataSet(corpus, name)
        nights = [data.night(row) for row in data.rows if int(row["fold"]) in folds]
        own = [_version(rng, *night) for night in nights for _ in range(VERSIONS_A_NIGHT)]
        own = [version for version in own if len(version.frames) > EXAMPLE_FRAMES]
        versions += own
        weights += [np.full(len(version.minutes), TREE_WEIGHTS[name]) for version in own]
        chances += [share / len(own) for _ in own]

    def next_batch() -> Batch:
        inputs, targets = [], []
        for chosen in rng.choice(len(versions), BATCH, p=np.divide(chances, sum(chances))):
            features, labels, _, _ = versions[chosen]
            start = rng.integers(len(features) - EXAMPLE_FRAMES)
            inputs.append(features[start : start + EXAMPLE_FRAMES])
            targets.append(labels[start : start + EXAMPLE_FRAMES, None])
        return Batch(np.stack(inputs), np.stack(targets), np.ones_like(targets))

    networks = {member: untrained(rng, versions[0].frames.shape[1], WIDTH, 1, DILATIONS) for member in MEMBERS}
    for network in networks.values():
        train(network, next_batch, steps)
    rows = np.concatenate([version.minutes for version in versions])
    truth = np.concatenate([version.minute_labels for version in versions])
    trees = fit_trees(rows, truth, TREE_ROUNDS, np.concatenate(weights), **TREE_SETTINGS)
    parts: dict[str, Network | Trees] = {**networks, TREES: trees}
    model = {key: array for name, part in parts.items() for key, array in part.to_arrays(name).items()}
    return model | calibrate(list(scored_nights(corpus, folds, model))).to_arrays(calibration.NAME)


def scored_nights(corpus: Path, folds: set[int], model: Arrays) -> Iterator[ScoredNight]:
    """Of the laboratories that the corpus has. Every sleeper in `slpdb` is a patient."""
    rng = np.random.default_rng(0)
    for data in (DataSet(corpus, name) for name in LABORATORIES if (corpus / name).is_dir()):
        for row in (row for row in data.rows if int(row["fold"]) in folds and row.get("group") != "borderline"):
            beats = as_detected(rng, data.night(row)[0], LOST_SHARE, JITTER_S)
            chances = apnea_probabilities(*tachogram(beats.s1_s, beats.interval_s, int(row["minutes"])), model)
            if len(chances := chances[np.isfinite(chances)]) >= 60 * LEAST_HOURS_TO_WARN:
                per_hour = 60 * float(np.mean(chances > calibration.SURE))
                yield ScoredNight(
                    per_hour, row.get("group") != "control", int(row["fold"]), data.folder.name in SOURCES
                )


def _version(rng: np.random.Generator, beats_s: Floats, apnea: NDArray[Any]) -> _Version:
    """The same night in another sleeper, whose cycles of apnea are quicker or slower, and deeper or shallower.

    The swing of single breaths keeps its pace: it is taken a few beats at a time from the matching moment.
    """
    logs = np.log(np.diff(beats_s).clip(*INTERVAL_RANGE_S))
    trend, slow = (moving_mean(logs, np.ones_like(logs), count) for count in (TREND_BEATS, BREATH_BEATS))
    speed = np.exp(rng.uniform(*LOG_SPEEDS)) if rng.random() < QUICKENED_SHARE else 1
    beat = np.arange(int((len(logs) - 2 * BREATH_BEATS) / speed))
    source, within = (beat * speed).astype(int), beat % (2 * BREATH_BEATS)
    pace, depth, breath_depth = (
        rng.uniform(-0.2, 0.15),
        np.exp(rng.uniform(*LOG_DEPTHS)),
        np.exp(rng.uniform(-0.4, 0.4)),
    )
    swing = (slow - trend)[source] + breath_depth * (logs - slow)[source[beat - within] + within]
    new_s = np.cumsum(np.exp(pace + trend[source] + depth * swing))
    beats = as_detected(rng, new_s, rng.uniform(0.02, 0.4), rng.uniform(0, 0.008))
    series, known = tachogram(beats.s1_s, beats.interval_s, int(new_s[-1] // 60))
    features = rhythm_features(series, known)
    minute = np.interp((np.arange(len(features)) + 0.5) * FRAME_S, new_s, beats_s[source]) // 60
    labels = apnea.take(minute.astype(int), mode="clip").astype(np.float32)
    return _Version(features, labels, swing_features(series, known), labels.reshape(-1, MINUTE_FRAMES).mean(axis=1))
