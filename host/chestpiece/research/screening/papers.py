"""Rerun the three papers' experiments on the corpus."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.screening.result import UNSURE
from chestpiece.research.corpus import FOLDS, DataSet, Row
from chestpiece.research.screening.classifier import Classifier, LabelledFeatures, fit_classifier
from chestpiece.research.screening.confusion import Confusion, Table, table_row
from chestpiece.research.screening.methods import her_chiu, sh_hussain
from chestpiece.research.screening.recordings import extract_file_features

Experiment = tuple[str, Table]
TWO_CLASS_HEADINGS = ["", "accuracy", "sensitivity", "specificity"]
HER_CHIU_TEST_RECORDINGS = 304
HER_CHIU_FIGURES = (0.865, 0.844, 0.869)


def experiments(corpus: Path) -> Iterator[Experiment]:
    yield from _her_chiu(DataSet(corpus, "physionet2016"))
    yield from _sh_hussain(DataSet(corpus, "circor2022"))
    yield from _zhang(DataSet(corpus, "pascal"))


def _her_chiu(data: DataSet) -> Iterator[Experiment]:
    recordings = _labelled_features("her-chiu", data, data.rows, lambda row: row["abnormal"])
    poor = np.array([row["good_quality"] == "0" for row in data.rows])
    draws = [np.random.default_rng(seed).permutation(len(poor)) < HER_CHIU_TEST_RECORDINGS for seed in FOLDS]
    figures = []
    for tested in draws + _fold_masks(data.rows):
        classifier, test = _split("her-chiu", recordings, tested)
        unsure = np.array([classifier.answer(each.features) == UNSURE for each in test])
        answers = [_network_answer(classifier, each) for each in test]
        figures.append([*_two_class(test, answers), unsure[~poor[tested]].mean(), unsure[poor[tested]].mean()])
    table = [
        [*TWO_CLASS_HEADINGS, "good unsure", "poor unsure"],
        table_row("in the paper", *HER_CHIU_FIGURES, np.nan, np.nan),
        table_row("by recording, mean of 5 draws", *np.mean(figures[: len(draws)], axis=0)),
        *_by_subject(figures[len(draws) :]),
    ]
    title = "Her and Chiu's network on PhysioNet 2016, of which this corpus holds fewer easy normal recordings"
    yield f"{title}. 2-means decides what is unsure", table


def _network_answer(classifier: Classifier, recording: LabelledFeatures) -> str:
    if not recording.features:
        return UNSURE
    return classifier.classes[her_chiu.network_scores(classifier.model, recording.features).argmax()]


def _sh_hussain(data: DataSet) -> Iterator[Experiment]:
    rows = [row for row in data.rows if row["audible_here"] == "1" or row["murmur"] == "absent"]
    recordings = _labelled_features("sh-hussain", data, rows, lambda row: row["audible_here"])
    figures, grids = [], []
    for tested in _fold_masks(rows):
        classifier, test = _split("sh-hussain", recordings, tested)
        figures.append(_two_class(test, [classifier.answer(each.features) for each in test]))
        grids.append(classifier.model["grid"])
    grid = sh_hussain.grid_table(np.mean(grids, axis=0))
    yield "Sh-Hussain et al. on CirCor's murmurs: mean recall by cycle, on subjects held back in fitting", grid
    title = "The best of those, by recording. The paper reports 0.88 to 1 on a few patients' private recordings"
    yield title, [TWO_CLASS_HEADINGS, *_by_subject(figures)]


def _zhang(data: DataSet) -> Iterator[Experiment]:
    for part in "ab":
        rows = [row for row in data.rows if row["part"] == part]
        recordings = _labelled_features("zhang", data, rows, lambda row: row["label"])
        classifier, test = _split("zhang", recordings, np.array([row["split"] == "test" for row in rows]))
        confusion = Confusion([each.label for each in test], [classifier.answer(each.features) for each in test])
        yield (
            f"Zhang et al. on the official split of PASCAL {part.upper()}: accuracy {confusion.accuracy:.3f}",
            confusion.table(),
        )


def _labelled_features(
    method: str, data: DataSet, rows: list[Row], label: Callable[[Row], str]
) -> list[LabelledFeatures]:
    return [LabelledFeatures(extract_file_features(method, data.path(row)), label(row), row["subject"]) for row in rows]


def _fold_masks(rows: list[Row]) -> list[NDArray[np.bool_]]:
    return [np.array([int(row["fold"]) == fold for row in rows]) for fold in FOLDS]


def _split(
    method: str, recordings: list[LabelledFeatures], tested: NDArray[np.bool_]
) -> tuple[Classifier, list[LabelledFeatures]]:
    training, test = ([recordings[i] for i in np.flatnonzero(part)] for part in (~tested, tested))
    return fit_classifier(method, training), test


def _two_class(test: list[LabelledFeatures], answers: list[str]) -> list[float]:
    confusion = Confusion([each.label for each in test], answers)
    return [confusion.accuracy, confusion.recall("1"), confusion.recall("0")]


def _by_subject(by_fold: Sequence[Sequence[float]]) -> Table:
    return [table_row("by subject", *np.mean(by_fold, axis=0))]
