"""Samples as text: CSV, TSV, or what a serial logger printed.

Text cannot be entered in the middle, and its rate is known only at its end. So it is parsed once, into a temporary file
that has no name and that only its owner can read.
"""

import re
import tempfile
import weakref
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from chestpiece.audio.tables.arrays import open_variables
from chestpiece.audio.tables.columns import contents_of, find_timing, large_offsets, single
from chestpiece.audio.tables.dialect import TAB, find_dialect, number
from chestpiece.audio.tables.layout import LONGEST_ROW_LETTERS, MIDNIGHT, Layout, find_layout, noted_rate_hz
from chestpiece.audio.tables.rows import refuse_workbook
from chestpiece.audio.track import CHUNK_VALUES, InputContents, Multichannel, check_channels, check_length
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.text import SAMPLE_BYTES, open_text
from chestpiece.times import as_start, start_in_name

BLOCK_LETTERS = 1 << 20
LARGEST_SIDEWAYS_BYTES = 50_000_000
LARGEST_BYTES = 20_000_000_000
CONTROL_CODES = re.compile("[\x01-\x08\x0e-\x19]")
AUDIO_MARK = re.compile(rb"fLaC|ID3|OggS|FORM|RIFF|riff|caff|\.snd|#!AMR|....ftyp", re.DOTALL)
"""Their tags, or their silence, could pass for text."""
MOST_CONTROL_SHARE = 0.01
"""Compressed sound has 8 %. A log has a few, from a board that boots at another baud rate."""
TRUSTED_SHARE = 0.5
"""Of the lines, at least this many must be rows."""
SURELY_TOO_LONG = 2
"""Times the limit, by the size of the file and of its first lines. Later lines have longer times in them."""


def open_table(path: Path, rate_hz: float | None) -> InputContents | None:
    with open(path, "rb") as binary:
        head = binary.read(8)
    refuse_workbook(head)
    if AUDIO_MARK.match(head):
        return None
    with open_text(path) as file:
        blocks = _blocks(file)
        lines = _top_lines(blocks)
        if is_sideways(lines):
            return _open_sideways(path, chain(lines, blocks), rate_hz)
        layout = find_layout(lines)
        if layout is None and lines and path.suffix.lower() in (".csv", ".tsv"):
            raise ChestpieceError("it holds no rows of numbers. Save the samples one a line.")
        if layout is None:
            return None
        if path.stat().st_size > LARGEST_BYTES:
            raise ChestpieceError(f"it is over the limit of {LARGEST_BYTES / 1e9:g} GB for text. Split it.")
        check_channels(len(layout.columns))
        text = "\n".join(lines[layout.first_line :])
        top = layout.parse(text)[0]
        timing = find_timing(layout.names, top, rate_hz, layout.noted_hz, layout.clocks)
        likely_rows = len(lines) * path.stat().st_size / len("\n".join(lines).encode(file.encoding, "replace"))
        check_length(likely_rows / timing.likely_hz / SURELY_TOO_LONG)
        spool, offsets = _Spool(len(layout.columns)), large_offsets(top)
        for rows in _rows(layout, chain([text], blocks), timing.warnings):
            spool.append(single(rows - offsets))
            if timing.column:
                timing.column.add(rows[:, timing.column.index])
    started = _started(layout, path, timing.warnings)
    return contents_of(spool.chunks, spool.rows, layout.names, timing, bounded=False, started=started)


def _started(layout: Layout, path: Path, warnings: list[str]) -> datetime | None:
    """Only a start in the file's name can settle a date such as 01/03/2026."""
    stamp, named = next(iter(layout.clocks.values()), MIDNIGHT), start_in_name(path.stem)
    if len(stamp.dates) < 2:
        return as_start(stamp.moment())
    if named and named.date() in stamp.dates:
        return stamp.moment(is_day_first=named.date() == stamp.day_first)
    warnings.append(
        f"Its first date may be {stamp.day_first} or {stamp.month_first}, so it was not used. Write the year first, or "
        "put the start in the file's name."
    )
    return None


def top_lines(path: Path) -> list[str]:
    """The first lines of a text file, or none if it is not text."""
    with open_text(path) as file:
        return _top_lines(_blocks(file))


def is_sideways(lines: list[str]) -> bool:
    longest = max(lines, key=len, default="")
    return len(longest) > LONGEST_ROW_LETTERS and sum(map(str.isdigit, longest[:1000])) > 300


def _top_lines(blocks: Iterator[str]) -> list[str]:
    text = next(blocks, "")
    start = text[:SAMPLE_BYTES]
    return text.split("\n") if len(CONTROL_CODES.findall(start)) <= MOST_CONTROL_SHARE * len(start) else []


def _blocks(file: TextIO) -> Iterator[str]:
    """Whole lines, without the last line end."""
    while text := file.read(BLOCK_LETTERS):
        yield (text + file.readline(LARGEST_SIDEWAYS_BYTES)).removesuffix("\n")


def _rows(layout: Layout, blocks: Iterator[str], warnings: list[str]) -> Iterator[Floats]:
    line, good, bad, first_bad = layout.first_line + 1, 0, 0, None
    for text in blocks:
        rows, skipped = layout.parse(text)
        first_bad = first_bad or (line + skipped[0] if skipped else None)
        line, good, bad = line + text.count("\n") + 1, good + len(rows), bad + len(skipped)
        if good < TRUSTED_SHARE * (good + bad):
            raise ChestpieceError(
                f"most of its lines, from line {first_bad}, are not rows of {len(layout.columns)} numbers. "
                "Save it with one sample a line, and a column for each channel."
            )
        if len(rows):
            yield rows
    if bad == 1:
        warnings.append(f"Line {first_bad} is not a row of numbers, and was skipped.")
    elif bad:
        warnings.append(f"{bad:,} lines are not rows of numbers, and were skipped. The first is line {first_bad}.")


def _open_sideways(path: Path, blocks: Iterator[str], rate_hz: float | None) -> InputContents:
    if path.stat().st_size > LARGEST_SIDEWAYS_BYTES:
        raise ChestpieceError(
            f"its samples stand side by side, for which the limit is {LARGEST_SIDEWAYS_BYTES / 1e6:g} MB. "
            "Save it with one sample a line."
        )
    lines = "\n".join(blocks).split("\n")
    long = [line.strip().strip("[]") for line in lines if len(line) > LONGEST_ROW_LETTERS / 4]
    check_channels(len(long))
    dialect, variables = find_dialect([line[:LONGEST_ROW_LETTERS] for line in long]), {}
    for index, line in enumerate(long, 1):
        cells = dialect.plain(line).rstrip(TAB).split(TAB)
        name = cells.pop(0).strip() if number(cells[0]) is None else f"line {index}"
        variables[name] = np.array([number(cell) for cell in cells], float)
    if noted_hz := noted_rate_hz([line for line in lines if len(line) <= LONGEST_ROW_LETTERS / 4]):
        variables["fs"] = np.array(noted_hz)
    return open_variables(variables, rate_hz)


class _Spool:
    def __init__(self, columns: int) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed with this object)
        self._columns, self.rows = columns, 0
        weakref.finalize(self, self._file.close)

    def append(self, rows: Multichannel) -> None:
        try:
            rows.tofile(self._file)
        except OSError as error:
            raise ChestpieceError(
                f"its samples do not fit in {tempfile.gettempdir()}. Free some space there, or set TMPDIR."
            ) from error
        self.rows += len(rows)

    def chunks(self, start: int) -> Iterator[Multichannel]:
        step = CHUNK_VALUES // self._columns
        for at in range(start, self.rows, step):
            # Mapped anew for each chunk, since the pages of a lasting map would pile up in memory.
            yield np.array(np.memmap(self._file, np.float32, "r", shape=(self.rows, self._columns))[at : at + step])
