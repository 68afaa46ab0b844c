"""Fit the rhythm networks on beat times, and evaluate them through sound."""

from pathlib import Path
from typing import Any

from chestpiece.analysis import models
from chestpiece.analysis.rhythm.model import MEMBERS, MODEL_NAME
from chestpiece.research.corpus import FOLDS
from chestpiece.research.rhythm.evaluation import evaluate
from chestpiece.research.rhythm.fitting import fit_network
from chestpiece.research.rhythm.heard import heard_series
from chestpiece.research.rhythm.series import load_series

__all__ = ["evaluate", "fit"]


def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    folds = [fold for fold in FOLDS if fold != without_fold]
    sets, through_sound = load_series(corpus, folds), heard_series(corpus, folds)
    arrays: dict[str, Any] = {}
    for seed, name in enumerate(MEMBERS):
        arrays |= fit_network(sets, through_sound, seed=seed).to_arrays(name)
    models.save(out, MODEL_NAME, arrays)
