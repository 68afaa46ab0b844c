"""Fitting and evaluation of the breath and apnea networks, and Mayorga's methods beside them."""

from pathlib import Path

from chestpiece.analysis import models
from chestpiece.analysis.breath import apnea, model
from chestpiece.analysis.pipeline import Settings
from chestpiece.research.breath.accuracy import false_snore_figures, phase_figures
from chestpiece.research.breath.apnea_fitting import fit_apnea
from chestpiece.research.breath.bands import band_figures, ecg_apnea_figures
from chestpiece.research.breath.detectors import night_detection_figures, real_detection_figures
from chestpiece.research.breath.events import heart_event_figures, lung_event_figures
from chestpiece.research.breath.nights import apnea_figures, whole_night_figures
from chestpiece.research.breath.radio import radio_figures
from chestpiece.research.breath.real import breathless_figures, paced_figures, rhythm_rate_figures
from chestpiece.research.breath.sound_fitting import fit_sounds
from chestpiece.research.corpus import FOLDS
from chestpiece.research.fold_evaluation import FoldEvaluation


def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    folds = {fold for fold in FOLDS if fold != without_fold}
    models.save(out, model.MODEL, fit_sounds(corpus, folds))
    models.save(out, apnea.MODEL, fit_apnea(corpus, folds))


def evaluate(corpus: Path, fold: int) -> dict[str, float]:
    """The figures of breathing and apnea that `scoring` does not give."""
    evaluation = FoldEvaluation(corpus, fold, Settings())
    tasks = (
        paced_figures,
        breathless_figures,
        radio_figures,
        rhythm_rate_figures,
        apnea_figures,
        ecg_apnea_figures,
        band_figures,
        whole_night_figures,
    )
    figures = {name: value for task in tasks for name, value in task(evaluation).items()}
    measures = (
        phase_figures,
        false_snore_figures,
        real_detection_figures,
        night_detection_figures,
        lung_event_figures,
        heart_event_figures,
    )
    return figures | {name: value for measure in measures for name, value in measure(corpus, fold).items()}
