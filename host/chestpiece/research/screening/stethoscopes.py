"""How the screen fares on a source, with its stethoscope and its patients, that it was not fitted on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from chestpiece.analysis.screening.model import abnormal_probability, murmur_probability
from chestpiece.analysis.screening.pooling import PRESENT_FROM
from chestpiece.research.corpus import FOLDS
from chestpiece.research.metrics import auroc, mean_or_nan
from chestpiece.research.screening.confusion import Table, table_row
from chestpiece.research.screening.evaluation import LOWER_THRESHOLD
from chestpiece.research.screening.fitting import fit_screen
from chestpiece.research.screening.training_set import Kind, TrainingSet, training_set

TITLE = (
    "**This chest piece is a new device**, and the nearest test of one is to refit the screen without a source and "
    "score that source's good recordings. The thresholds were chosen with this table, so a new device can do worse"
)
HEADINGS = ["left out", "AUROC", "sensitivity", "specificity", "given a murmur", f"specificity at {LOWER_THRESHOLD}"]


def leave_each_source_out(corpus: Path) -> Iterator[tuple[str, Table]]:
    data = training_set(corpus, FOLDS)
    table = [HEADINGS, *(left_out_row(data, source) for source in np.unique(data.source))]
    yield TITLE, table


def left_out_row(data: TrainingSet, source: str) -> list[str]:
    test = data.where((data.source == source) & (data.kind == Kind.RECORDED) & data.good)
    chances = fit_screen(data.where(data.source != source)).chances(test.features)
    normal, scores = test.truth_for("other") == 0, abnormal_probability(chances)
    cleared, murmur = scores <= 0.5, murmur_probability(chances) >= PRESENT_FROM
    shares = ~cleared[~normal], cleared[normal], murmur[normal]
    return table_row(
        f"{source} ({normal.sum()} normal, {(~normal).sum()} abnormal)",
        np.nan if normal.all() else auroc(~normal, scores),
        *map(mean_or_nan, (*shares, scores[normal] <= LOWER_THRESHOLD)),
    )
