"""How a classifier's answers compare with the labels."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from chestpiece.analysis.screening.result import UNSURE

Table = list[list[str]]


def table_row(name: str, *shares: float) -> list[str]:
    return [name, *("-" if np.isnan(share) else f"{share:.3f}" for share in shares)]


class Confusion:
    """An "unsure" counts as wrong. A figure with nothing to count is NaN."""

    def __init__(self, labels: Iterable[str], answers: Iterable[str]) -> None:
        self.counts = Counter(zip(labels, answers, strict=True))
        self.classes = sorted({label for label, _ in self.counts})

    def recall(self, name: str) -> float:
        return self._share(name, sum(count for (label, _), count in self.counts.items() if label == name))

    def precision(self, name: str) -> float:
        return self._share(name, sum(count for (_, answer), count in self.counts.items() if answer == name))

    @property
    def accuracy(self) -> float:
        return sum(self.counts[name, name] for name in self.classes) / self.counts.total()

    @property
    def mean_recall(self) -> float:
        return float(np.mean([self.recall(name) for name in self.classes]))

    def table(self) -> Table:
        """A row for each label and a column for each answer."""
        answers = list(dict.fromkeys([*self.classes, UNSURE]))
        rows = [["", "recall", "precision", *answers]]
        for name in self.classes:
            counts = (str(self.counts[name, answer]) for answer in answers)
            rows.append([*table_row(name, self.recall(name), self.precision(name)), *counts])
        return rows

    def _share(self, name: str, total: int) -> float:
        return self.counts[name, name] / total if total else np.nan
