"""The CSV and JSON files of a night."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.findings import Column, Table
from chestpiece.analysis.night import Night
from chestpiece.files import SUMMARY_NAME

TABLES = {
    "clips.csv": Night.clip_table,
    "events.csv": Night.event_table,
    "minutes.csv": Night.minute_table,
    "beats.csv": Night.beat_table,
    "pauses.csv": Night.pause_table,
}
DECIMALS = 4
"""Enough to name a sample, which lasts 0.0005 s."""
DECIMALS_BY_UNIT = {"_bpm": 2, "_per_minute": 2, "_amplitude": 6, "gain": 15}
ROWS_AT_ONCE = 20_000
FORMULA_STARTS = ("=", "+", "-", "@")


def write_tables(night: Night, folder: Path) -> None:
    for name, make in TABLES.items():
        if table := make(night):
            write_csv(table, folder / name)
    write_json(night.summary(), folder / SUMMARY_NAME)


def write_json(fields: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(_plain(fields), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(table: Table, path: Path) -> None:
    rows = max(map(len, table.values()))
    with open(path, "w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(table)
        for at in range(0, rows, ROWS_AT_ONCE):
            columns = (_cells(name, column[at : at + ROWS_AT_ONCE]) for name, column in table.items())
            writer.writerows(zip(*columns, strict=True))


def as_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def _cells(name: str, column: Column) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        numbers = np.round(column.astype(np.float64), _decimals(name)).astype(object)
        numbers[~np.isfinite(column)] = None
        return list(numbers)
    if isinstance(column, np.ndarray) and column.dtype.kind in "biu":
        return list(column.astype(np.int64).tolist())
    # A night has 100,000 events of a dozen kinds.
    cells = list(column)
    written = {cell: as_text(cell) if isinstance(cell, str) else _plain(cell, name) for cell in set(cells)}
    return list(map(written.__getitem__, cells))


def _plain(value: Any, name: str = "") -> Any:
    """With Python's own types, rounded, and None for NaN."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _plain(each, str(key)) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, name) for each in value]
    if isinstance(value, float):
        return round(value, _decimals(name)) if math.isfinite(value) else None
    return value


def _decimals(name: str) -> int:
    return next((count for unit, count in DECIMALS_BY_UNIT.items() if name.endswith(unit)), DECIMALS)
