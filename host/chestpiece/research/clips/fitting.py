"""Fit the clip model: a network for what a clip holds, and boosted trees for its quality."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from chestpiece.analysis import models
from chestpiece.analysis.clips.model import MODEL_NAME, POOR, WITH_HEART, Model, Perceptron, standardized
from chestpiece.analysis.series import Array
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.cache import cached
from chestpiece.research.clips.training_set import UNLABELLED, TrainingSet, training_set
from chestpiece.research.corpus import FOLDS

MEMBERS = 6
HIDDEN_UNITS = 64
WEIGHT_DECAY = 0.5
LEARNING_RATES = (2e-3,) * 7 + (6e-4,) * 3 + (1e-4,) * 2
TREE_SETTINGS: dict[str, Any] = {"num_leaves": 16, "max_bin": 31, "feature_fraction": 0.12, "min_data_in_leaf": 40}
UNSEEN_LOG_ODDS = -50
RECORDED_WEIGHT = 6
"""Of a listener's judgement of quality, against a mixture's computed one."""


def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    """Writes clips.npz. Each fold's mixtures are made of that fold's recordings alone."""
    folds = [cached(MODEL_NAME, corpus, fold, training_set) for fold in FOLDS if fold != without_fold]
    joined = TrainingSet(*map(np.concatenate, zip(*folds, strict=True)))
    model = Model(_fit_network(joined), _fit_heart(joined), _fit_quality(joined))
    models.save(out, MODEL_NAME, model.to_arrays())


def _fit_network(data: TrainingSet) -> Perceptron:
    """Several small networks, laid side by side as one that averages their log odds."""
    labelled = data.outputs != UNLABELLED
    mean, spread = data.features.mean(axis=0), data.features.std(axis=0) + 1e-6
    inputs = standardized(data.features[labelled], mean, spread)
    members = [_fit_member(inputs, data.outputs[labelled], seed) for seed in range(MEMBERS)]
    # A small corpus may give no example of a rare sound, and then the networks have no output for it.
    places = np.eye(POOR + 1, dtype=np.float32)[members[0].classes_]
    bias = np.mean([member.intercepts_[1] for member in members], axis=0)
    return Perceptron(
        mean,
        spread,
        hidden_weights=np.hstack([member.coefs_[0] for member in members]),
        hidden_bias=np.hstack([member.intercepts_[0] for member in members]),
        output_weights=np.vstack([member.coefs_[1] for member in members]) @ places / MEMBERS,
        output_bias=bias @ places + UNSEEN_LOG_ODDS * (1 - places.sum(axis=0)),
    )


def _fit_member(inputs: Array, outputs: Array, seed: int) -> MLPClassifier:
    """One pass at each of LEARNING_RATES. Each call of `fit` goes on from the last, with a new optimiser."""
    member = MLPClassifier(
        (HIDDEN_UNITS,), alpha=WEIGHT_DECAY, batch_size=256, max_iter=1, warm_start=True,
        random_state=np.random.RandomState(seed),
    )  # fmt: skip
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate in LEARNING_RATES:
            member.set_params(learning_rate_init=rate).fit(inputs, outputs)
    return member


def _fit_heart(data: TrainingSet) -> Trees:
    known = (data.outputs != UNLABELLED) & (data.outputs != POOR)
    has_heart = data.outputs[known] < WITH_HEART
    return fit_trees(data.features[known], has_heart, 250, objective="binary", learning_rate=0.12, **TREE_SETTINGS)


def _fit_quality(data: TrainingSet) -> Trees:
    """Random thresholds, because experts' quality labels are few and disagree near the border."""
    weights = np.where(data.recorded, RECORDED_WEIGHT, 1)
    settings = {"learning_rate": 0.05, "extra_trees": True, "lambda_l2": 40, **TREE_SETTINGS}
    return fit_trees(data.features, data.qualities, 350, weights, objective="cross_entropy", **settings)
