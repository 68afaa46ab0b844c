"""The recordings of the corpus that a model may learn from."""

from collections.abc import Collection
from pathlib import Path

from chestpiece.research.corpus import DataSet, Row, absent_sets, read_csv

OPEN_LICENCES = ("CC0", "CC-BY")


def recordings(corpus: Path, name: str, folds: Collection[int]) -> list[tuple[DataSet, Row]]:
    """Where a set lists the licence of each recording, only those that anyone may use."""
    if name in absent_sets(corpus):
        return []
    data, licences = DataSet(corpus, name), corpus / name / "licences.csv"
    rows = [row for row in data.rows if int(row["fold"]) in folds]
    if licences.is_file():
        allowed = {row["name"] for row in read_csv(licences) if row["source_licence"] in OPEN_LICENCES}
        rows = [row for row in rows if row["name"] in allowed]
    return [(data, row) for row in rows]
