"""Fit and evaluate the screen, and the published classifiers beside it."""

from pathlib import Path

from chestpiece.analysis import models
from chestpiece.analysis.screening.model import MODEL_NAME
from chestpiece.research.corpus import FOLDS


# Both import late: `analyze --classifier` passes through this package, and must work without the research extra.
def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    from chestpiece.research.screening.fitting import fit_screen
    from chestpiece.research.screening.training_set import training_set

    screen = fit_screen(training_set(corpus, (fold for fold in FOLDS if fold != without_fold)))
    models.save(out, MODEL_NAME, screen.to_arrays())


def evaluate(corpus: Path, fold: int) -> dict[str, float]:
    from chestpiece.research.screening.evaluation import figures

    return figures(corpus, fold)
