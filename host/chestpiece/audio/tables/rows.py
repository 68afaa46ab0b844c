"""A table that is small enough to hold, as rows of cells, however a spreadsheet or an instrument saved it."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from chestpiece.audio.tables.dialect import INVISIBLE, SPACES, TAB, find_separator, split_line
from chestpiece.errors import ChestpieceError
from chestpiece.text import decode

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
SAMPLE_LINES = 200
REMARK = re.compile(r"\s*#|\s*[^\W\d][^,;|\t]*:\s")
"""A comment, or a line such as `Start Time: 23:59:30` above the table."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def column_of(self, *patterns: re.Pattern[str]) -> int | None:
        """Of the heading that fits the earliest pattern. Underscores count as spaces."""
        headings = [cell.replace("_", " ").lstrip("#% ") for cell in self.cells]
        return next((at for pattern in patterns for at, text in enumerate(headings) if pattern.search(text)), None)


def read_text(path: Path, most_bytes: int) -> str:
    """With line ends as "\\n", and nothing invisible. An error's message leaves out the file's name."""
    try:
        with open(path, "rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise ChestpieceError(f"it cannot be read ({error.strerror}). Check the path.") from error
    refuse_workbook(raw)
    if len(raw) > most_bytes:
        raise ChestpieceError(f"it is over {most_bytes / 1e6:g} MB. Check that it is the right file, or shorten it.")
    return decode(raw).translate(INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")


def refuse_workbook(start: bytes) -> None:
    if start.startswith(WORKBOOK_MARKS):
        raise ChestpieceError("it is a workbook or an archive. Unpack it, or save the sheet as CSV.")


def split_rows(text: str) -> list[Row]:
    """Without the empty ones."""
    lines = text.split("\n")
    separator = _separator(lines)
    split = (line.replace('"', "").split() if separator == SPACES else split_line(line, separator) for line in lines)
    rows = (Row(at, [cell.strip().removeprefix("'") for cell in cells]) for at, cells in enumerate(split, 1))
    return [row for row in rows if any(row.cells)]


def _separator(lines: Sequence[str]) -> str:
    filled = [line for line in lines if re.search(r"\w", line) and not REMARK.match(line)]
    rows = [line for line in filled if re.search(r"\d", line)]
    rows = rows if 2 * len(rows) >= len(filled) else filled
    sample = rows[len(rows) // 4 :: 1 + len(rows) // SAMPLE_LINES]
    if _is_one_column(sample):
        return TAB
    headings = [line for line in filled[:SAMPLE_LINES] if not re.search(r"(?<![^\W_])\d", line)]
    separator = find_separator([re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample], headings)
    are_names = 2 * sum(bool(re.fullmatch(r"\D*\d?\W*", line)) for line in sample) > len(sample)  # Sleep stage 2
    return TAB if separator == SPACES and are_names else separator


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether a line such as 812,5 has a decimal comma. The first of two columns would be a count or a time."""
    wholes = [int(found[1]) for line in lines if (found := re.fullmatch(r"\s*(\d{1,4}),\d+\s*", line))]
    rising = sum(after > before for before, after in pairwise(wholes))
    return 2 * len(wholes) > len(lines) and rising < 0.8 * (len(wholes) - 1)
