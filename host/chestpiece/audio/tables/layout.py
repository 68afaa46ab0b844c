"""Where the numbers of a text table begin, which columns they fill, and what the lines above say about them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from chestpiece.audio.tables.columns import RATE_NAME
from chestpiece.audio.tables.dialect import SPACES, TAB, Dialect, find_dialect, number
from chestpiece.samples import Floats
from chestpiece.times import Stamp, read_date, read_length_s, read_stamp

LONGEST_ROW_LETTERS = 1 << 12
"""A longer line is a whole channel, as MATLAB writes a row vector, or is no part of a table."""
SAMPLED_LINES = 400
SETTLED_ROWS = 10
"""This many rows in a row are the table. Fewer may be numbers in a boot message."""
RANGE_ROWS, RANGE_REACH = 4000, 2
"""Above a broken line, a row is the table's if it lies within so many times the range of so many rows."""
MOST_SPOILT_IN_A_ROW = 2
HEADER_REACH_LINES = 12
MIDNIGHT = Stamp(0)
RETRY_LINES = 256
"""A block with a bad line is tried again in groups of this many, so that few lines take the slow way."""
NOTED_RATE = re.compile(
    rf"(?<![a-z])(?<!baud )(?<!heart )(?<!bit )(?<!data )(?:{RATE_NAME})(?:[ _(\[]*hz[)\]]?)?[\"\s:=,;]+"
    r"(\d+(?:[.,]\d{3}(?!\d))?(?:[.,]\d+)?)\s*(k(?=hz))?",
    re.IGNORECASE,
)
UNIT = re.compile(r"[\[(']?(?:[mµμun]?[svVg]|sec|seconds|Pa|counts?|a\.?u\.?|adc|-|)[\])']?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    """Cells in a row."""
    columns: Sequence[int]
    """The cells that hold numbers or times."""
    clocks: Mapping[int, Stamp]
    """Which of those columns are times of day, each with its first. Their seconds count from its midnight."""
    has_words: bool
    """Whether another column holds text that changes from row to row, as file names and labels do."""
    first_line: int = 0
    names: Sequence[str] = ()
    noted_hz: float | None = None

    def parse(self, text: str) -> tuple[Floats, list[int]]:
        """The rows in those lines, and the indices of the lines that are neither rows nor empty."""
        text = self.dialect.plain(text)
        lines = text.split("\n")
        if (rows := self._parse_quickly(text, lines)) is not None:
            return rows, []
        blocks, bad = [], []
        for at in range(0, len(lines), RETRY_LINES):
            group = lines[at : at + RETRY_LINES]
            if (rows := self._parse_quickly("\n".join(group), group)) is None:
                found = [(index, self.row(line)) for index, line in enumerate(group, at) if line.strip()]
                rows = np.array([row for _, row in found if row]).reshape(-1, len(self.columns))
                bad += [index for index, row in found if not row]
            blocks.append(rows)
        return np.concatenate(blocks), bad

    def row(self, line: str) -> list[float] | None:
        cells = line.split(TAB)
        # A torn line has too few numbers, and two that ran together have too many.
        if len(cells) <= self.columns[-1] or any(_is_number(cell) for cell in cells[self.width :]):
            return None
        try:
            values = [self._converters.get(at, number)(cells[at]) for at in self.columns]
        except ValueError:
            return None
        row = [value for value in values if value is not None]
        return row if len(row) == len(values) else None

    @cached_property
    def _converters(self) -> dict[int | str, Callable[[str], float]]:
        return {self.columns[index]: partial(_clock_s, first) for index, first in self.clocks.items()}

    def _parse_quickly(self, text: str, lines: list[str]) -> Floats | None:
        if not text or text.isspace():
            return np.empty((0, len(self.columns)))
        try:
            rows = np.loadtxt(
                lines, comments=None, delimiter=TAB, usecols=self.columns, converters=self._converters, ndmin=2
            )
        except ValueError:
            return None
        return rows if text.count(TAB) == len(rows) * (self.width - 1) else None


def find_layout(lines: Sequence[str]) -> Layout | None:
    """`lines` are the top of the file. None if they are no table of numbers."""
    filled = [line for line in lines if len(line) <= LONGEST_ROW_LETTERS and re.search(r"\d", line)]
    # The odd step keeps a pattern in the lines from hiding from the sample.
    sample = filled[len(filled) // 4 :: len(filled) // SAMPLED_LINES | 1]
    if not sample:
        return None
    dialect = find_dialect(sample)
    rows = [line.split(TAB) for line in dialect.plain("\n".join(sample)).split("\n")]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = list(zip(*(row for row in rows if len(row) == width), strict=True))
    kinds = [_kind(column) for column in cells]
    columns = [at for at, kind in enumerate(kinds) if kind in ("number", "clock")]
    if "number" not in kinds:
        return None
    clocks = {index: MIDNIGHT for index, at in enumerate(columns) if kinds[at] == "clock"}
    layout = Layout(dialect, width, columns, clocks, "words" in kinds)
    first = _first_row(layout, lines)
    if first is None:
        return None
    top = dialect.plain(lines[first]).split(TAB)
    day = next((cell for cell in top if any(read_date(cell.strip()))), "")
    clocks = {at: read_stamp(f"{day} {top[columns[at]]}") or _stamp(top[columns[at]]) or MIDNIGHT for at in clocks}
    layout = replace(layout, clocks=clocks)
    above = lines[: (first := _first_line(layout, lines, first))]
    return replace(layout, first_line=first, names=_names(layout, above), noted_hz=noted_rate_hz(above))


def noted_rate_hz(lines: Sequence[str]) -> float | None:
    """From a line such as `Sample rate: 2000 Hz` or `# fs=4 kHz`. The last one is the logger's, after the board's."""
    found = [match for line in lines for match in NOTED_RATE.findall(line)]
    if not found:
        return None
    digits, kilo = found[-1]
    value = number(digits.replace(",", ".")) or 0
    # 2,000 Hz has been read as 2.000.
    return value * 1000 if kilo or re.fullmatch(r"\d\d?[.,]\d{3}", digits) else value or None


def _is_number(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def _stamp(cell: str) -> Stamp | None:
    """Between samples, 59:30 is minutes and seconds, as a spreadsheet shows a time with a fraction."""
    if cell.count(":") == 1 and (length_s := read_length_s(cell)) is not None:
        return Stamp(length_s)
    return read_stamp(cell)


def _clock_s(first: Stamp, cell: str) -> float:
    """Raises ValueError for anything but a time."""
    if (stamp := _stamp(cell)) is None:
        raise ValueError(cell)
    return stamp.since(first) + first.time_s


def _kind(cells: Sequence[str]) -> str:
    if sum(bool(_stamp(cell)) and not any(read_date(cell.strip())) for cell in cells) > len(cells) / 2:
        return "clock"
    words = [cell for cell in cells if number(cell) is None]
    if len(words) <= len(cells) / 4 and any(cell.strip() for cell in cells):
        return "number"
    return "words" if len(set(words)) > 1 else "constant"


def _first_row(layout: Layout, lines: Sequence[str]) -> int | None:
    run: list[int] = []
    for index, line in enumerate(lines):
        if not (line := layout.dialect.plain(line)).strip():
            continue
        run = [*run, index] if layout.row(line) else []
        if len(run) == SETTLED_ROWS:
            break
    is_header = len(run) > 1 and _is_numbering(layout, layout.dialect.plain(lines[run[0]]))
    return run[is_header] if run else None


def _first_line(layout: Layout, lines: Sequence[str], settled: int) -> int:
    """The table begins above its first unbroken rows if one of its first ten is spoilt."""
    rows = layout.parse("\n".join(lines[settled : settled + RANGE_ROWS]))[0]
    rows = np.where(abs(rows) < 1e100, rows, np.nan)
    low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
    first, others = settled, 0
    for index in reversed(range(settled)):
        line = layout.dialect.plain(lines[index])
        row, cells = layout.row(line), line.split(TAB)
        if not line.strip() or _is_numbering(layout, line):
            continue
        if row and not np.any(abs(row - (low + high) / 2) > RANGE_REACH * np.maximum(high - low, 1)):
            first, others = index, 0
        elif not row and not others and len(cells) == layout.width and re.match(r"\s*[-+.]?\d\S*$", cells[0]):
            first = index
        elif (others := others + 1) > MOST_SPOILT_IN_A_ROW:
            break
    return first


def _is_numbering(layout: Layout, line: str) -> bool:
    """pandas heads unnamed columns with their numbers."""
    cells = [cell for cell in line.split(TAB) if cell]
    return len(cells) > 1 and cells == [str(at) for at in range(layout.width)][: len(cells)]


def _names(layout: Layout, above: Sequence[str]) -> list[str]:
    count = len(layout.columns)
    if labels := [label.strip(">:= \t") for label in layout.dialect.labels]:
        return ([""] * count + labels)[-count:]
    lines = [line for line in above if line.strip(' \t,;|"')][-HEADER_REACH_LINES:]
    headers = [names for line in reversed(lines) if (names := _header(layout, line))]
    if len(headers) > 1 and all(map(UNIT.fullmatch, headers[0])):
        return [f"{name} {unit}".strip() for name, unit in zip(headers[1], headers[0], strict=True)]
    # Above a single column, a title or a boot message looks like a header too.
    if not headers or (layout.width == 1 and (len(headers[0][0].split()) > 2 or not _header(layout, lines[-1]))):
        return [""] * count
    return headers[0]


def _header(layout: Layout, line: str) -> list[str] | None:
    line = line.lstrip("#% ") if re.match(r"[#%] ?\w", line) else line
    if layout.dialect.separator == SPACES:
        line = re.sub(r" (?=[(\[])", "_", line)
    cells = [cell.strip(" '") for cell in replace(layout.dialect, brackets=False).cells_only(line).split(TAB)]
    if len(cells) == layout.width - 1 > 1:
        # R leaves out the heading of its row numbers, and a logger may end its rows with a separator.
        cells = [*cells, ""] if layout.columns[-1] < layout.width - 1 else ["", *cells]
    if len(cells) <= layout.columns[-1] or any(cells[layout.width :]):
        return None
    names = ["" if _stamp(cells[at]) else cells[at] for at in layout.columns]
    return names if any(names) and not any(map(_is_number, names)) else None
