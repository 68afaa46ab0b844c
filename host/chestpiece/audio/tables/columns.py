"""What text tables and arrays have in common: columns of numbers, with a rate that must be found somewhere."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from chestpiece.audio.tables.time_column import TimeColumn, find_time_column
from chestpiece.audio.track import (
    LOWEST_RATE_HZ,
    Chunks,
    InputContents,
    Multichannel,
    Track,
    check_length,
    check_rate,
    with_gaps,
)
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.times import Stamp

RATE_NAME = r"fs|sr|sfreq|s_?rate|(?:sampl(?:e|ing)[ _]?)?rate|sampl(?:e|ing)[ _]?freq(?:uency)?"
RATE_SLACK = 0.1
"""The top of a time column gives the rate only this exactly, if a computer stamped the lines as they came."""
TOP_ROWS = 1 << 15
LARGEST_EXACT = 2.0**24
"""Single precision holds whole numbers up to this."""
NO_RATE = "it states no sample rate: it has no time column, and nothing named fs. Give the rate with --rate HZ."


class NoRateError(ChestpieceError):
    """The table may well be sound, which its rate would show."""


@dataclass(frozen=True)
class TableRate:
    stated_hz: float | None
    """By the user, or in the file."""
    column: TimeColumn | None
    warnings: list[str]

    @property
    def likely_hz(self) -> float:
        """Before the whole time column has been read."""
        return 1 / self.column.step_s if self.column and not self.stated_hz else self.stated_hz or 0.0


def find_timing(
    names: Sequence[str], top: Floats, given_hz: float | None, noted_hz: float | None, clocks: Mapping[int, Stamp]
) -> TableRate:
    """The user's rate outranks one that is noted in the file, and that outranks the time column."""
    for name, values in zip(names, top.T, strict=True):
        if is_rate_name(name) and len(values) and values[0] > 0 and (values == values[0]).all():
            noted_hz = noted_hz or float(values[0])
    column, warnings = find_time_column(names, top, clocks) if len(names) > 1 else None, []
    if column and noted_hz and noted_hz < LOWEST_RATE_HZ:
        noted_hz = None  # the rate of something else, such as the heart
    stated_hz = noted_hz if given_hz is None else given_hz
    if stated_hz is None and column is None:
        raise NoRateError(NO_RATE)
    if given_hz and noted_hz and given_hz != noted_hz:
        warnings.append(f"It states a rate of {noted_hz:g} Hz, but was read at {given_hz:g} Hz as asked.")
    if stated_hz is not None:
        check_rate(stated_hz)
    elif column and 1 / column.step_s < LOWEST_RATE_HZ * (1 - RATE_SLACK):
        raise ChestpieceError(
            f"its time column gives a sample rate of {1 / column.step_s:.4g} Hz, and heart sounds need "
            f"{LOWEST_RATE_HZ} Hz. If that rate is wrong, give the right one with --rate HZ."
        )
    if column and stated_hz:
        if not math.isclose(column.step_s * stated_hz, 1, rel_tol=RATE_SLACK):
            if not column.doubt:
                warnings.append(f"Its time column gives {1 / column.step_s:.0f} Hz. It was read at {stated_hz:g} Hz.")
            column = None
        else:
            column.doubt = None
    return TableRate(stated_hz, column, warnings)


def is_rate_name(name: str) -> bool:
    return bool(re.fullmatch(rf"(?:{RATE_NAME})(?:[ _(\[]*hz[)\]]?)?", name, re.IGNORECASE))


def contents_of(
    stored: Chunks, rows: int, names: Sequence[str], timing: TableRate, bounded: bool, started: datetime | None = None
) -> InputContents:
    """The time column must have been given all its values."""
    column = timing.column
    rate_hz = timing.stated_hz or (column.rate_hz if column else 0.0)
    gaps = column.gaps(rate_hz) if column else []
    track = with_gaps(Track(rate_hz, len(names), rows, stored, names, bounded), gaps)
    check_length((track.frames or 0) / rate_hz)
    return InputContents([track], timing.warnings + (column.warnings(rate_hz) if column else []), started, gaps)


def large_offsets(top: Floats) -> Floats:
    """What to subtract from each column, so that counts around 2**31 keep their last digits in single precision."""
    first = np.nan_to_num(top[:1], posinf=0, neginf=0).sum(axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        steady = np.asarray(~(np.abs(top - first) > np.abs(first) / 2).any(axis=0))
    return np.where(steady & (np.abs(first) > LARGEST_EXACT), first, 0.0)


def single(values: Floats) -> Multichannel:
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float32)
