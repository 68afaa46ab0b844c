"""Fit the screen's three heads, and calibrate them on subjects that each was not fitted on."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from chestpiece.analysis.screening.cycles import BANDS_HZ, PHASES
from chestpiece.analysis.screening.features import contrasts
from chestpiece.analysis.screening.model import Screen, abnormal_probability
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.screening.training_set import CIRCOR, TrainingSet
from chestpiece.samples import Floats

ROUNDS = 150
BOOSTING = {
    "objective": "binary",
    "num_leaves": 8,
    "learning_rate": 0.08,
    "feature_fraction": 0.1,
    "min_data_in_leaf": 40,
    "max_bin": 31,
    "extra_trees": True,
}
CONTRAST_COUNT = len(contrasts(np.zeros((1, len(PHASES), len(BANDS_HZ)), np.float32)))
ADDED_MURMUR_WEIGHT = 0.4


def fit_screen(data: TrainingSet) -> Screen:
    """The murmur heads see contrasts only, so they cannot learn a microphone's colour."""
    added, physionet = data.kind == "added murmur", data.source != CIRCOR
    weights = np.where(added, ADDED_MURMUR_WEIGHT, np.where(physionet, 0.6, 1))
    systolic, systolic_scores = _cross_fit(data, 0, CONTRAST_COUNT, weights)
    diastolic, diastolic_scores = _cross_fit(data, 1, CONTRAST_COUNT, weights)
    other, other_scores = _cross_fit(data, 2, data.features.shape[1], np.where(physionet, 1, 0.5))
    judged = physionet & data.good & (data.kind == "recorded")
    murmurs = expit(np.c_[systolic_scores, diastolic_scores])
    slope, offset = _calibrate(murmurs[judged], other_scores[judged], data.truth[judged, 2] == 1)
    leaves = slope * other.leaf_value + offset / len(other.leaf_value)
    return Screen((systolic, diastolic, replace(other, leaf_value=leaves.astype(np.float32))))


def _cross_fit(data: TrainingSet, head: int, columns: int, weights: Floats) -> tuple[Trees, Floats]:
    """The mean of one model a fold, each fitted without it; and each row's score from the one that left it out."""
    rows, truth = data.features[:, :columns], data.truth[:, head]
    members, scores = [], np.empty(len(rows))
    for fold in np.unique(data.fold):
        used = (data.fold != fold) & ~np.isnan(truth)
        members.append(fit_trees(rows[used], truth[used], ROUNDS, weights[used], **BOOSTING, seed=int(fold)))
        scores[data.fold == fold] = members[-1].scores(rows[data.fold == fold])[:, 0]
    return _mean(members), scores


def _mean(members: list[Trees]) -> Trees:
    splits = ("feature", "threshold", "missing_goes_right", "left_leaves")
    return Trees(
        **{name: np.concatenate([getattr(trees, name) for trees in members], axis=1) for name in splits},
        leaf_value=np.concatenate([trees.leaf_value for trees in members]) / np.float32(len(members)),
    )


def _calibrate(murmurs: Floats, other_scores: Floats, abnormal: NDArray[np.bool_]) -> tuple[float, float]:
    """Platt's scaling of the last head, fitted so that the combined probability is right for equal priors."""

    def loss(line: Floats) -> float:
        probability = abnormal_probability(np.c_[murmurs, expit(line[0] * other_scores + line[1])]).clip(1e-6, 1 - 1e-6)
        return float(-np.log(probability[abnormal]).mean() - np.log(1 - probability[~abnormal]).mean())

    slope, offset = minimize(loss, [1.0, 0.0], bounds=[(0, None), (None, None)]).x
    return float(slope), float(offset)
