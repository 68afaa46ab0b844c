"""Tell the kinds of reference apart by their content, and read them."""

import os
from dataclasses import replace
from pathlib import Path

from chestpiece.audio import open_contents
from chestpiece.audio.edf_header import read_header
from chestpiece.audio.formats import blaming
from chestpiece.audio.tables.rows import read_text
from chestpiece.audio.wfdb import header_of
from chestpiece.errors import ChestpieceError
from chestpiece.references.cells import rows_of
from chestpiece.references.intervals import are_beats, read_intervals
from chestpiece.references.nsrr import read_xml
from chestpiece.references.oximeter import find_oximeter, read_oximeter
from chestpiece.references.records import read_record
from chestpiece.references.reference import Period, Reading, Reference
from chestpiece.references.scoring import DURATION, END, find_columns, read_scoring
from chestpiece.times import start_in_name

LARGEST_TEXT_BYTES = 16_000_000  # some four days of timestamped intervals


def read_reference(path: Path, ecg: int | str | None = None, night: Period | None = None) -> Reference:
    """`ecg` is the number or name of the signal to take, in an EDF file or a WFDB record."""
    contents = open_contents(path) if is_record(path) else None
    with blaming(str(path)):
        if contents:
            reference = read_record(path, contents, ecg, night)
        elif ecg is not None:
            raise ChestpieceError("it is neither an EDF file nor a WFDB record. Leave out --ecg.")
        else:
            reference = _read_text(read_text(path, LARGEST_TEXT_BYTES), night)
        if not reference.measured.holds:
            advice = " ".join([*reference.reading.warnings, "Export it again."])
            raise ChestpieceError(f"it has no row with a sleep stage or a position. {advice}")
    reference.reading.holds = reference.measured.holds
    if night and reference.night_s is None and (started := start_in_name(path.stem)):
        reference = replace(reference, night_s=night.lead_s(started))
    return replace(reference, files=contents.files if contents and contents.files else [path])


def is_record(path: Path) -> bool:
    """Whether it is an EDF file or a WFDB record."""
    check_exists(path)
    with blaming(str(path)):
        return bool(header_of(path) or read_header(path))


def check_exists(path: Path) -> None:
    if not (header_of(path) or os.path.isfile(path)):
        raise ChestpieceError(f"{path}: there is no such file. Check its name and folder.")


def _read_text(text: str, night: Period | None) -> Reference:
    reading = Reading()
    if text.lstrip().startswith("<"):
        return read_xml(text, night, reading)
    rows = rows_of(text)
    oximeter = find_oximeter(rows)
    # A table of events may have a column for the lowest SpO2 in each.
    if oximeter and oximeter.column_of(DURATION, END) is None:
        return read_oximeter(oximeter, rows, night, reading)
    columns = find_columns(rows)
    if columns is None or are_beats(columns):
        return read_intervals(rows, reading)
    top = [row for row in rows if columns.body and row.line < columns.body[0].line]
    return read_scoring(columns, top, night, reading)
