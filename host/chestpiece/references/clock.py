"""A column of times in another instrument's table, as true seconds, and where the night lies among them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chestpiece.audio.tables.rows import Row
from chestpiece.audio.tables.time_column import SUMMER_TIME, is_summer_time_step, unit_in_heading_s
from chestpiece.references.cells import number, numbers
from chestpiece.references.reference import Period
from chestpiece.samples import Floats
from chestpiece.times import DAY_S, YEARS, Stamp, is_day_first, read_date, read_length_s, read_stamp

ELAPSED = re.compile(r"since|elapsed|relative", re.IGNORECASE)
UNITS = {1: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds", 60: "minutes", 3600: "hours"}
EPOCH = datetime(1970, 1, 1)
UNIX_RANGE_S = (6e8, 4.2e9)  # the years 1989 to 2103
SPREADSHEET_EPOCH_DAYS = 25_569
"""A spreadsheet's number for 1 January 1970."""
SPREADSHEET_DAY = re.compile(r"(?:[01]|[3-6]\d{4})[.,]\d{5,}")
SAMPLED_CELLS = 50
FEWEST_REGULAR, LONGEST_REGULAR_S = 10, 60
"""With so many rows, this close together, a change of the clock shows in the file itself."""


class Times(NamedTuple):
    seconds: Floats
    """NaN for a cell that holds none. Clock times count from the midnight before the first."""
    unit: str
    by_clock: bool = False
    night_s: float | None = None
    """The night's start among those seconds, if both have a clock."""
    midnight_unix_s: float = 0.0
    """Only if they were written as Unix time."""


def read_times(cells: Sequence[str], heading: str, night: Period | None, warnings: list[str]) -> Times:
    sample = [cell for cell in cells[:: 1 + len(cells) // SAMPLED_CELLS | 1] if cell]
    if sum(bool(read_stamp(cell)) for cell in sample) <= np.isfinite(numbers(sample)).sum():
        return _from_numbers(cells, sample, heading, night, warnings)
    stamps = [read_stamp(cell) for cell in cells]
    first, example = next((stamp, cell) for stamp, cell in zip(stamps, cells, strict=True) if stamp)
    if ELAPSED.search(heading) and not first.dates:
        return Times(np.array([read_length_s(cell) for cell in cells], float), "elapsed h:mm:ss")
    days = None if night is None else (night.clock.at(0).date(), night.clock.at(night.duration_s).date())
    known = [stamp for stamp in stamps if stamp]
    order = is_day_first([stamp for stamp in known if _is_dated(stamp)], days, example)
    clock_s, midnights_s, offsets_s = np.array([_parts(stamp, order) for stamp in stamps]).T
    if EPOCH.date() in first.dates:  # as MNE writes the seconds since a start that it does not know
        since = [stamp.since(Stamp(0, EPOCH.date(), EPOCH.date())) if stamp else math.nan for stamp in stamps]
        return Times(np.array(since), "time since the start, written as a date in 1970")
    is_dated = bool(np.isfinite(midnights_s).any())
    unit = "date and time" if is_dated else "time of day"
    if is_dated and first.day_first != first.month_first:
        unit += f", with the {'day' if order else 'month'} first"
    if is_dated:
        wall_s = np.where(np.isnan(midnights_s), _near(clock_s, _filled(midnights_s + clock_s)), midnights_s + clock_s)
    else:
        wall_s = _past_midnight(clock_s)
        if first == Stamp(0) and _is_regular(wall_s) and not _starts_near_midnight(night):
            return Times(wall_s, "elapsed h:mm:ss, since it begins with 00:00:00")
    return _on_the_clock(wall_s, offsets_s, is_dated, unit, night, warnings)


def time_cells(rows: Sequence[Row], column: int) -> list[str]:
    """With the date, if the column before or after holds that alone."""
    for beside in (column - 1, column + 1):
        top = [row.cell(beside) for row in rows[:SAMPLED_CELLS] if row.cell(beside)] if beside >= 0 else []
        if 2 * sum(is_date(cell) for cell in top) > len(top):
            joined = ((f"{row.cell(beside)} {row.cell(column)}", row.cell(column)) for row in rows)
            return [
                both if is_date(both.removesuffix(own).strip()) and read_stamp(both) else own for both, own in joined
            ]
    return [row.cell(column) for row in rows]


def is_date(cell: str) -> bool:
    """23.03.01 is rather a time, as RemLogic and Luna write it."""
    return any(read_date(cell)) and not cell.isdecimal() and not re.fullmatch(r"[0-2]\d\.\d\d\.\d\d", cell)


def _from_numbers(
    cells: Sequence[str], sample: Sequence[str], heading: str, night: Period | None, warnings: list[str]
) -> Times:
    values = numbers(cells)
    known = values[np.isfinite(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if UNIX_RANGE_S[0] < middle * unit_s < UNIX_RANGE_S[1]:
            local = datetime.fromtimestamp(middle * unit_s, UTC).astimezone()
            offset_s = (local.utcoffset() or timedelta()).total_seconds()
            wall_s, unit = values * unit_s + offset_s, f"Unix time in {UNITS[unit_s]}"
            times = _on_the_clock(wall_s, np.full(len(values), offset_s), True, unit, night, warnings, is_unix=True)
            return times._replace(midnight_unix_s=float(np.nanmedian(values * unit_s - times.seconds)))
    stated_s = unit_in_heading_s(heading) or (1e-3 if any(cell.endswith("ms") for cell in sample) else None)
    fractional = sum(bool(SPREADSHEET_DAY.fullmatch(cell)) for cell in sample)
    if heading and not stated_s and fractional > max(1, len(sample) / 2) and np.median(abs(known - middle)) < 1:
        wall_s = np.round((values - SPREADSHEET_EPOCH_DAYS) * DAY_S, 2)
        wall_s = wall_s if middle > 2 else _past_midnight(wall_s % DAY_S)
        return _on_the_clock(wall_s, np.full(len(values), np.nan), middle > 2, "a spreadsheet's days", night, warnings)
    return Times(values * (stated_s or 1), UNITS[stated_s or 1])


def length_s(cell: str, heading: str) -> float:
    """NaN if it is none."""
    if math.isfinite(value := number(cell)):
        return value * (1e-3 if cell.endswith("ms") else unit_in_heading_s(heading) or 1)
    return math.nan if (found := read_length_s(cell)) is None else found


def _is_dated(stamp: Stamp) -> bool:
    return any(day.year in YEARS for day in stamp.dates)


def _parts(stamp: Stamp | None, is_day_first: bool) -> tuple[float, float, float]:
    """The time of day, the date and the UTC offset, in seconds. An anonymised date counts as none."""
    if stamp is None or (stamp.dates and not stamp.day(is_day_first)):
        return math.nan, math.nan, math.nan
    day = stamp.day(is_day_first) if _is_dated(stamp) else None
    offset_s = stamp.zone.utcoffset(None).total_seconds() if stamp.zone else math.nan
    return stamp.time_s, _midnight_s(day) if day else math.nan, offset_s


def _on_the_clock(
    wall_s: Floats,
    offsets_s: Floats,
    is_dated: bool,
    unit: str,
    night: Period | None,
    warnings: list[str],
    is_unix: bool = False,
) -> Times:
    """`wall_s` is what the clock showed, in seconds since 1970 if it `is_dated`."""
    started = night.clock.at(0) if night else None
    has_offsets = bool(np.isfinite(offsets_s).any())
    if has_offsets:
        offsets_s = _filled(offsets_s)
        offset_s = offsets_s[np.nanargmin(abs(wall_s - _wall_s(started))) if started and is_dated else 0]
        wall_s, zone = wall_s - offsets_s + offset_s, timezone(timedelta(seconds=offset_s))
        unit += "" if is_unix else f", in {zone}"
        if started and started.tzinfo:
            started = started.astimezone(zone)
        elif started and (is_unix or not offset_s):
            warnings.append(f"The night's start has no UTC offset, and was taken to be in {zone}. Check that it is.")
    if night and started and not is_dated:
        middle_s = _wall_s(started) + min(night.duration_s, DAY_S) / 2
        wall_s = wall_s + DAY_S * np.round((middle_s - np.nanmedian(wall_s)) / DAY_S)
    if not has_offsets:
        wall_s = _without_summer_time(wall_s, night, warnings)
    midnight_s = wall_s[np.isfinite(wall_s)][:1].sum() // DAY_S * DAY_S
    return Times(wall_s - midnight_s, unit, True, None if started is None else _wall_s(started) - midnight_s)


def _without_summer_time(wall_s: Floats, night: Period | None, warnings: list[str]) -> Floats:
    """As if the clock had not been changed. An instrument with regular rows shows whether it changed its own."""
    rows, steady_s = np.flatnonzero(np.isfinite(wall_s)), wall_s.copy()
    steps_s, is_regular = np.diff(wall_s[rows]), _is_regular(wall_s)
    for at in np.flatnonzero(abs(steps_s) > 3000) if is_regular else ():
        if is_summer_time_step(wall_s[rows[at]], steps_s[at], 2 * max(1, float(np.percentile(steps_s, 75)))):
            steady_s[rows[at] + 1 :] -= math.copysign(3600, steps_s[at])
            warnings.append(SUMMER_TIME)
    for (_, before), (_, after) in pairwise(night.clock.readings if night else ()):
        if change_s := ((after.utcoffset() or timedelta()) - (before.utcoffset() or timedelta())).total_seconds():
            changed_s = _wall_s(after.astimezone(before.tzinfo)) // 3600 * 3600
            is_later = wall_s >= changed_s + max(0, change_s)
            if is_regular:
                is_later = np.full(len(wall_s), is_later[rows[0]])
            else:  # in the hour that comes twice, the order of the rows tells which is meant
                twice = (wall_s >= changed_s + change_s) & (wall_s < changed_s)
                is_later |= twice & (
                    np.cumsum(twice & (wall_s < np.fmax.accumulate(wall_s * np.where(twice, 1, np.nan)))) > 0
                )
            steady_s -= change_s * is_later
    return steady_s


def _is_regular(times_s: Floats) -> bool:
    steps_s = np.diff(times_s[np.isfinite(times_s)])
    return len(steps_s) >= FEWEST_REGULAR and bool(0 < np.percentile(steps_s, 90) <= LONGEST_REGULAR_S)


def _starts_near_midnight(night: Period | None) -> bool:
    return night is not None and abs((_wall_s(night.clock.at(0)) + DAY_S / 2) % DAY_S - DAY_S / 2) < 3600


def _past_midnight(clock_s: Floats) -> Floats:
    """Steps of over six hours do not move the date on, so that one wrong time cannot take the later ones along."""
    filled_s = _filled(clock_s)
    steps_s = _near(np.diff(filled_s, prepend=filled_s[0]), np.zeros(len(clock_s)))
    return _near(clock_s, filled_s[0] + np.cumsum(np.where(abs(steps_s) < DAY_S / 4, steps_s, 0)))


def _near(clock_s: Floats, times_s: Floats) -> Floats:
    return np.asarray(clock_s + DAY_S * np.round((times_s - clock_s) / DAY_S))


def _filled(values: Floats) -> Floats:
    """Each NaN takes the value before it, or at the top the first."""
    known = np.isfinite(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]


def _midnight_s(day: date) -> float:
    return (day - EPOCH.date()).days * DAY_S


def _wall_s(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - EPOCH).total_seconds()
