"""Fit the screen's three heads, and calibrate them on subjects that each was not fitted on."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from chestpiece.analysis.screening.cycles import BANDS_HZ, PHASES
from chestpiece.analysis.screening.features import contrasts
from chestpiece.analysis.screening.model import Screen, abnormal_probability
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.screening.training_set import CIRCOR, Kind, TrainingSet
from chestpiece.samples import Floats

# The settings and weights were chosen on folds 0 to 2.
BOOSTING = {
    "objective": "binary",
    "learning_rate": 0.08,
    "feature_fraction": 0.1,
    "min_data_in_leaf": 40,
    "max_bin": 31,
}
MURMUR_BOOSTING = {"rounds": 150, "num_leaves": 8, "extra_trees": True}
OTHER_BOOSTING = {"rounds": 130, "num_leaves": 16}
FALSE_MURMURS = {"systolic": 0.04, "diastolic": 0.004}
"""The share of normal recordings that may score over 0.5. Together they stay under one in twenty."""
CONTRAST_COUNT = len(contrasts(np.zeros((1, len(PHASES), len(BANDS_HZ)), np.float32)))


def fit_screen(data: TrainingSet) -> Screen:
    (systolic, systolic_scores), (diastolic, diastolic_scores) = (_fit_murmur(data, head) for head in FALSE_MURMURS)
    return Screen((systolic, diastolic, _fit_other(data, expit(np.c_[systolic_scores, diastolic_scores]))))


def _fit_murmur(data: TrainingSet, head: str) -> tuple[Trees, Floats]:
    """It sees contrasts only, so it cannot learn a microphone's colour."""
    weights = np.select([data.kind == Kind.ADDED_MURMUR, data.source == CIRCOR], [0.4, 1], 0.6)
    trees, scores = _cross_fit(
        replace(data, features=data.features[:, :CONTRAST_COUNT]), head, weights, MURMUR_BOOSTING
    )
    normal = (data.kind == Kind.RECORDED) & (data.truth_for("other") == 0)
    offset = -float(np.quantile(scores[normal], 1 - FALSE_MURMURS[head]))
    return _rescaled(trees, 1, offset), scores + offset


def _fit_other(data: TrainingSet, murmurs: Floats) -> Trees:
    """CirCor says only whether there is a murmur, so it weighs little here and plays no part in the calibration."""
    weights = np.where(data.source == CIRCOR, 0.2, 1) * np.where(data.kind == Kind.RECORDED, 4, 1)
    trees, scores = _cross_fit(data, "other", weights, OTHER_BOOSTING)
    used = (data.source != CIRCOR) & (data.kind != Kind.ADDED_MURMUR)
    return _rescaled(trees, *_calibrate(murmurs[used], scores[used], data.truth_for("other")[used] == 1, weights[used]))


def _cross_fit(data: TrainingSet, head: str, weights: Floats, boosting: dict[str, Any]) -> tuple[Trees, Floats]:
    """The mean of one model a fold, each fitted without it; and each row's score from the one that left it out."""
    rows, truth = data.features, data.truth_for(head)
    members, scores = [], np.empty(len(rows))
    for fold in np.unique(data.fold):
        used, settings = (data.fold != fold) & ~np.isnan(truth), {**BOOSTING, **boosting, "seed": int(fold)}
        members.append(fit_trees(rows[used], truth[used], weights=weights[used], **settings))
        scores[data.fold == fold] = members[-1].scores(rows[data.fold == fold])[:, 0]
    return _mean(members), scores


def _mean(members: list[Trees]) -> Trees:
    """On little data a member's trees may have fewer leaves. Splits of zeros rule nothing out, so they fill it up."""
    width = max(trees.leaf_value.shape[2] for trees in members)
    spare = [(0, width - trees.leaf_value.shape[2]) for trees in members]
    splits = {
        name: np.hstack(
            [np.pad(getattr(trees, name), [pad, (0, 0)]) for trees, pad in zip(members, spare, strict=True)]
        )
        for name in ("feature", "threshold", "missing_goes_right", "left_leaves")
    }
    leaves = [np.pad(trees.leaf_value, [(0, 0), (0, 0), pad]) for trees, pad in zip(members, spare, strict=True)]
    return Trees(**splits, leaf_value=np.concatenate(leaves) / np.float32(len(members)))


def _rescaled(trees: Trees, slope: float, offset: float) -> Trees:
    return replace(trees, leaf_value=(slope * trees.leaf_value + offset / len(trees.leaf_value)).astype(np.float32))


def _calibrate(murmurs: Floats, scores: Floats, abnormal: NDArray[np.bool_], weights: Floats) -> tuple[float, float]:
    """Platt's scaling of the last head, fitted so that the combined probability is right for equal priors."""
    weights = weights / np.where(abnormal, weights[abnormal].sum(), weights[~abnormal].sum())

    def loss(line: Floats) -> float:
        probability = abnormal_probability(np.c_[murmurs, expit(line[0] * scores + line[1])])
        return float(-weights @ np.log(np.where(abnormal, probability, 1 - probability) + 1e-6))

    slope, offset = minimize(loss, [1.0, 0.0], bounds=[(0, None), (None, None)]).x
    return float(slope), float(offset)
