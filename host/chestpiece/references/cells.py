"""The numbers that the cells of a table spell."""

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from chestpiece.audio.tables import dialect
from chestpiece.audio.tables.rows import Row, split_rows
from chestpiece.samples import Floats

LARGEST = 1e20  # a timestamp in nanoseconds has 19 digits
DECIMAL_MARK = re.compile(r"(?:\d{1,3}[.,](?=\d{3}[.,]))?\d+([.,])(?:\d\d?|\d{4,})")
NO_ROW = re.compile(r"(total|sum|mean|average)\b|sep=|```", re.IGNORECASE)
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")
"""Unlike a spreadsheet's #REF!, which is a spoilt cell."""
UNIT_ALONE = re.compile(r"[(\[]?(m?s|sec(ond)?s?|min|%|bpm|h+(:mm:ss)?|-|)[)\]]?")
UNIT = re.compile(r"\s*(ms|s|secs?|%|bpm)$", re.IGNORECASE)
TOP_ROWS = 100
"""The headings are looked for among these."""
STRAY_STEPS = 10_000
"""A first or last time that lies this many usual steps from its neighbour is a slip of the pen."""


def rows_of(text: str) -> list[Row]:
    """With plain digits, with a row of units joined to its headings, and without a spreadsheet's row of totals."""
    text = re.sub(r"(?<!\d)[\xa0\u202f]|[\xa0\u202f](?!\d{3}(?!\d))", " ", text)  # those that group no digits
    rows = split_rows(unicodedata.normalize("NFKC", text.translate(dialect.PLAIN_LETTERS)))
    rows = [row for row in rows if not NO_ROW.match(row.cells[0])]
    for at, (header, row) in enumerate(pairwise(rows[:TOP_ROWS])):
        if len(row.cells) > 1 and is_wordy(header) and all(map(UNIT_ALONE.fullmatch, row.cells)):
            joined = [f"{cell} {row.cell(column).strip('-')}".strip() for column, cell in enumerate(header.cells)]
            rows[at : at + 2] = [Row(row.line, joined)]
            break
    return _ungrouped(rows)


def _ungrouped(rows: list[Row]) -> list[Row]:
    """3,700 is a whole number in a table that has a 12.5, or with no other fraction, beside a 700 or a 1,200,000."""
    marked = {cell for row in rows for cell in row.cells if "." in cell or "," in cell}
    decimal_marks = {found[1] for cell in marked if (found := DECIMAL_MARK.fullmatch(cell))}
    grouped = {cell: mark for mark in ".," for cell in marked if mark in cell and dialect.GROUPED[mark].fullmatch(cell)}
    if len(decimal_marks) == 1:
        grouped = {cell: mark for cell, mark in grouped.items() if mark not in decimal_marks}
    else:
        columns = {at for row in rows for at, cell in enumerate(row.cells) if cell in grouped}
        if not any(dialect.SURELY_WHOLE.fullmatch(row.cell(at)) for row in rows for at in columns):
            return rows
    return [Row(row.line, [cell.replace(grouped.get(cell, "\0"), "") for cell in row.cells]) for row in rows]


def number(cell: str) -> float:
    """NaN if it is none. A lone comma is a decimal mark, and a unit may follow."""
    if cell.isascii() and cell.isdecimal() and len(cell) < 20:
        return float(cell)
    value = dialect.number(UNIT.sub("", cell).replace(",", "."))
    return value if value is not None and abs(value) < LARGEST else math.nan


def numbers(cells: Iterable[str]) -> Floats:
    return np.array([number(cell) for cell in cells], float)


def is_wordy(row: Row) -> bool:
    """As headings are."""
    return not any(re.match(r"[-+]?\.?\d", cell) for cell in row.cells)


def is_comment(row: Row) -> bool:
    return bool(COMMENT.match(row.cells[0]))


def below(header: Row, rows: Sequence[Row]) -> list[Row]:
    """Without comments, and without the headings of a second sheet that was pasted under the first."""
    return [row for row in rows if row.line > header.line and row.cells != header.cells and not is_comment(row)]


def heading(header: Row, column: int) -> str:
    return repr(header.cell(column)[:40]) if header.cell(column) else f"column {column + 1}"


def in_order(times: Floats) -> NDArray[np.bool_]:
    """The most times that never go back. Of two that could stay, it is the earlier time."""
    ends: list[float] = []
    places, kept = np.full(len(times), -1), np.zeros(len(times), bool)
    for at, time in enumerate(times.tolist()):
        if not math.isnan(time):
            places[at] = place = bisect_right(ends, time)
            ends[place : place + 1] = [time]
    wanted = len(ends) - 1
    for at in reversed(range(len(times))):
        if places[at] == wanted >= 0:
            kept[at], wanted = True, wanted - 1
    if len(steps := np.diff(times[kept])) > 2 and np.median(steps) > 0:
        kept[np.flatnonzero(kept)[[0, -1]]] = steps[[0, -1]] < STRAY_STEPS * np.median(steps)
    return kept
