"""Fit the screen's three heads, and set each one's threshold on subjects that it was not fitted on."""

from dataclasses import replace

import numpy as np

from chestpiece.analysis.screening.model import HEADS, Screen
from chestpiece.analysis.trees import Trees
from chestpiece.research.boosting import fit_trees
from chestpiece.research.screening.training_set import CIRCOR, Kind, TrainingSet
from chestpiece.samples import Floats

# Each was chosen with each source left out in turn: the settings and weights on folds 0 to 2, the shares on all folds.
ROUNDS = 120
BOOSTING = {
    "objective": "binary",
    "learning_rate": 0.1,
    "feature_fraction": 0.1,
    "min_data_in_leaf": 40,
    "max_bin": 31,
    "num_leaves": 8,
    "extra_trees": True,
}
FALSE_ALARMS = {"systolic": 0.02, "diastolic": 0.002, "other": 0.015}
"""The share of good normal recordings that may score over 0.5. A new stethoscope can have several times as many."""


def fit_screen(data: TrainingSet) -> Screen:
    murmur_weights = np.select([data.kind == Kind.ADDED_MURMUR, data.source == CIRCOR], [0.3, 1], 0.6)
    # Most real murmurs are CirCor's, so it is the other stethoscopes' normal hearts that show what is not one.
    elsewhere = (data.source != CIRCOR) & (data.kind != Kind.ADDED_MURMUR) & (data.truth_for("systolic") == 0)
    systolic_weights = np.where(elsewhere, 2.5, murmur_weights)
    weights = {"systolic": systolic_weights, "diastolic": murmur_weights, "other": _balanced_within_sources(data)}
    return Screen(tuple(_fit_head(data, head, weights[head]) for head in HEADS))


def _balanced_within_sources(data: TrainingSet) -> Floats:
    """Most of one source's hearts are abnormal and most of another's normal, so recognising the stethoscope pays.

    It pays less once both kinds weigh the same within each. A source weighs as the root of its size.
    """
    truth, weights = data.truth_for("other"), np.zeros(len(data.source))
    for source in np.unique(data.source):
        size = np.sum((data.source == source) & (data.kind == Kind.RECORDED))
        for label in 0, 1:
            rows = (data.source == source) & (truth == label)
            weights[rows] = np.sqrt(size) / max(1, rows.sum())
    return np.asarray(weights / weights[weights > 0].mean())


def _fit_head(data: TrainingSet, head: str, weights: Floats) -> Trees:
    """The mean of one model a fold, each fitted without that fold, whose normal recordings set the threshold."""
    truth, members, normal_scores = data.truth_for(head), [], []
    normal = (data.kind == Kind.RECORDED) & data.good & (data.truth_for("other") == 0)
    for fold in np.unique(data.fold):
        used = (data.fold != fold) & ~np.isnan(truth)
        members.append(fit_trees(data.features[used], truth[used], ROUNDS, weights[used], **BOOSTING, seed=int(fold)))
        normal_scores.append(members[-1].scores(data.features[normal & (data.fold == fold)]))
    threshold = float(np.quantile(np.concatenate(normal_scores), 1 - FALSE_ALARMS[head]))
    # The diastolic head has met only synthetic murmurs, so nothing shows that it may be made keener than it came out.
    return _shifted(_mean(members), -max(threshold, 0) if head == "diastolic" else -threshold)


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


def _shifted(trees: Trees, offset: float) -> Trees:
    return replace(trees, leaf_value=(trees.leaf_value + offset / len(trees.leaf_value)).astype(np.float32))
