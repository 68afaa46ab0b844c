"""Read one data set of a corpus folder, laid out as docs/corpus.md describes."""

import csv
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import soundfile as sf
from numpy.typing import ArrayLike, NDArray

from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats

FOLDS = range(5)
OPTIONAL_SETS = ("senssmart", "printed_bell", "paced_breathing", "kauh", "slpdb")
"""A corpus that was laid out for the first release lacks these, and its models must still be refitted."""
Row = dict[str, str]


def absent_sets(corpus: Path) -> list[str]:
    return [name for name in OPTIONAL_SETS if not (corpus / name).is_dir()]


def read_csv(path: Path) -> list[Row]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


class DataSet:
    """The recordings of one set, or of one fold of it."""

    def __init__(self, corpus: Path, name: str, fold: int | None = None) -> None:
        self.folder = Path(corpus) / name
        index = self.folder / "index.csv"
        if not index.is_file():
            raise ChestpieceError(f"{index} does not exist. Lay out the corpus folder as docs/corpus.md describes.")
        self.rows = [row for row in read_csv(index) if fold is None or int(row["fold"]) == fold]

    @cached_property
    def _marks(self) -> dict[tuple[str, str], list[tuple[float, float]]]:
        marks = defaultdict(list)
        for mark in read_csv(self.folder / "marks.csv") if (self.folder / "marks.csv").exists() else ():
            marks[mark["name"], mark["kind"]].append((float(mark["start_s"]), float(mark["end_s"])))
        return marks

    def path(self, row: Row) -> Path:
        return self.folder / f"{row['name']}.flac"

    def audio(self, row: Row) -> Floats:
        samples: Floats = sf.read(self.path(row))[0]
        return samples

    def marks(self, row: Row, kind: str) -> Floats:
        """An (n, 2) array of start and end seconds."""
        return np.array(self._marks[row["name"], kind]).reshape(-1, 2)

    def arrays(self, row: Row) -> dict[str, NDArray[Any]]:
        """What a set of beat times holds for one night."""
        with np.load(self.folder / f"{row['name']}.npz") as arrays:
            return dict(arrays)

    def night(self, row: Row) -> tuple[Floats, NDArray[Any]]:
        """Beat times in seconds, and one 0/1 apnea label a minute: all 0 in a set that scores no apnea."""
        arrays = self.arrays(row)
        if "intervals_ms" in arrays:
            beats_s = np.cumsum(arrays["intervals_ms"]) / 1000
        else:
            beats_s = np.cumsum(arrays["intervals_cs"]) / 100
        return beats_s, arrays["apnea"] if "apnea" in arrays else np.zeros(int(row["minutes"]), np.uint8)

    def rhythm_at(self, row: Row, times_s: ArrayLike) -> NDArray[np.str_]:
        """The publishers' name for the rhythm at each time, such as N, AFIB or AFL."""
        arrays = self.arrays(row)
        return np.asarray(arrays["rhythm"][np.maximum(0, np.searchsorted(arrays["rhythm_start_s"], times_s) - 1)])
