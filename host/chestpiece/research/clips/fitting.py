"""Fit the clip model: a network for what a clip holds, and boosted trees for its quality."""

from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier

from chestpiece.analysis.clips.bands import Array
from chestpiece.analysis.clips.features import describe
from chestpiece.analysis.clips.judge import SOUNDS
from chestpiece.analysis.clips.labeller import BATCH_CLIPS
from chestpiece.analysis.clips.model import MODEL_NAME, Model, Network, standardized
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.clips.mixtures import Example, Mixer
from chestpiece.research.corpus import FOLDS

EXAMPLES_A_FOLD = 6000
UNLABELLED = -1
HIDDEN_UNITS = 128
LEARNING_RATES = (2e-3,) * 10 + (5e-4,) * 2 + (1e-4,) * 2
RECORDED_WEIGHT = 4


class Lessons(NamedTuple):
    features: Array
    sounds: Array
    qualities: Array
    recorded: Array


def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    """Writes clips.npz. Each fold's mixtures are made of that fold's recordings alone."""
    folds = [lessons(corpus, fold) for fold in FOLDS if fold != without_fold]
    fit_lessons(folds, out)


def fit_lessons(folds: list[Lessons], out: Path) -> None:
    joined = Lessons(*map(np.concatenate, zip(*folds, strict=True)))
    out.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(out / f"{MODEL_NAME}.npz", **Model(_fit_network(joined), _fit_quality(joined)).to_arrays())


def lessons(corpus: Path, fold: int, count: int = EXAMPLES_A_FOLD) -> Lessons:
    examples = sorted(Mixer(corpus, fold).examples(count), key=_length)
    features = []
    for _, alike in groupby(examples, _length):
        while batch := [example.audio for example in islice(alike, BATCH_CLIPS)]:
            features.append(describe(np.stack(batch)).features)
    return Lessons(
        np.concatenate(features),
        np.array([SOUNDS.index(example.sound) if example.sound else UNLABELLED for example in examples]),
        np.array([example.quality for example in examples]),
        np.array([example.recorded for example in examples]),
    )


def _length(example: Example) -> int:
    return len(example.audio)


def _fit_network(data: Lessons) -> Network:
    labelled = data.sounds != UNLABELLED
    mean, spread = data.features.mean(axis=0), data.features.std(axis=0) + 1e-6
    inputs = standardized(data.features[labelled], mean, spread)
    learner = MLPClassifier((HIDDEN_UNITS,), alpha=0.1, batch_size=256, random_state=np.random.RandomState(0))
    for rate in LEARNING_RATES:
        learner.set_params(learning_rate_init=rate)
        vars(learner).pop("_optimizer", None)  # scikit-learn reads the rate only when it makes its optimiser
        learner.partial_fit(inputs, data.sounds[labelled], classes=range(len(SOUNDS)))
    return Network(mean, spread, learner.coefs_[0], learner.intercepts_[0], learner.coefs_[1], learner.intercepts_[1])


def _fit_quality(data: Lessons) -> Trees:
    weights = np.where(data.recorded, RECORDED_WEIGHT, 1)
    settings = {
        "num_leaves": 16,
        "learning_rate": 0.06,
        "max_bin": 31,
        "feature_fraction": 0.15,
        "min_data_in_leaf": 30,
    }
    return fit_trees(data.features, data.qualities, 200, weights, objective="cross_entropy", **settings)
