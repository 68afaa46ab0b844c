"""How the screen fares on a source, with its stethoscope and its patients, that it was not fitted on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from chestpiece.analysis.screening.model import abnormal_probability, murmur_probability
from chestpiece.analysis.screening.pooling import PRESENT_FROM
from chestpiece.research.corpus import FOLDS
from chestpiece.research.metrics import auroc, mean_or_nan
from chestpiece.research.scorecard import HELD_OUT
from chestpiece.research.screening.confusion import Table, table_row
from chestpiece.research.screening.fitting import fit_screen
from chestpiece.research.screening.training_set import Kind, training_set


def leave_each_source_out(corpus: Path) -> Iterator[tuple[str, Table]]:
    data = training_set(corpus, FOLDS)
    table = [["left out", "AUROC", "sensitivity", "specificity", "normals given a murmur", "in folds 3 and 4"]]
    for source in np.unique(data.source):
        test = data.where((data.source == source) & (data.kind == Kind.RECORDED) & data.good)
        chances = fit_screen(data.where(data.source != source)).chances(test.features)
        abnormal, scores = test.truth_for("other") == 1, abnormal_probability(chances)
        murmur, held_out = murmur_probability(chances) >= PRESENT_FROM, np.isin(test.fold, HELD_OUT)
        hits = (scores[abnormal] > 0.5, scores[~abnormal] <= 0.5, murmur[~abnormal], murmur[~abnormal & held_out])
        table.append(table_row(f"{source} ({len(scores)})", auroc(abnormal, scores), *map(mean_or_nan, hits)))
    yield "The product's screen, refitted without each source and tested on that source's good recordings", table
