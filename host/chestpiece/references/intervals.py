"""Beats from a list of RR intervals or of beat times, as chest straps' apps export them.

The sum of the intervals is the strap's own clock. The phone's timestamps are up to a second or two late, because
intervals arrive in batches, so they serve only to measure the time that was lost between two intervals.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.audio.tables.rows import Row
from chestpiece.errors import ChestpieceError
from chestpiece.references.cells import TOP_ROWS, below, heading, in_order, is_comment, is_wordy, number, numbers
from chestpiece.references.clock import ELAPSED, Times, read_times, time_cells
from chestpiece.references.reference import Reading, Reference
from chestpiece.references.scoring import Columns
from chestpiece.samples import Floats

INTERVAL = re.compile(r"^(r-?r|rri|nni?|ibi|ppi?)\b|^(rr|inter.?beat).?interval", re.IGNORECASE)
LOOSER_INTERVAL = re.compile(r"\b(r-?r|ibi|intervals?)\b|^duration\b", re.IGNORECASE)  # the last is Polar Flow's
STAMP = re.compile(r"time|date|^t\b|zeit", re.IGNORECASE)
OFFLINE = re.compile(r"^offline$", re.IGNORECASE)
NOT_INTERVALS = re.compile(r"bpm|\bhr\b|heart.?rate|breath|puls", re.IGNORECASE)
BETWEEN_INTERVALS = re.compile(r"[|;\[\]]|(?<=\d) ?/|(?<=\d\d\d),? +(?=\d)")
PADDING = (65.535, 65_535)
"""Garmin's FIT files fill up each message with this."""
NORMAL_LABELS = ("n", "normal")
MEDIAN_RANGE_S = (0.3, 2.0)
FEWEST_INTERVALS = 10
SAMPLED_ROWS = 500
SHORTEST_GAP_S = 2.0
LAG_BEATS = 10
MOST_UNREAD_SHARE = 0.05
NOT_KNOWN = (
    f"it holds neither {FEWEST_INTERVALS} RR intervals nor anything else that is read. Export the RR intervals, not "
    "the heart rate, or head the columns: start, duration and event; time and stage; time and position; time and SpO2."
)


def are_beats(columns: Columns) -> bool:
    """Whether a table with starts and lengths or names has a row for each heartbeat."""
    body = columns.body[:SAMPLED_ROWS]
    if columns.start is None or len(body) < FEWEST_INTERVALS or any(columns.names.values()):
        return False
    if columns.has_lengths:
        return _are_intervals(_values(body, columns.duration)) if columns.duration is not None else False
    return _are_beat_times(body, columns.start, columns.header)


def read_intervals(rows: Sequence[Row], reading: Reading) -> Reference:
    """Time 0 is the first beat, unless the file counts from a start of its own."""
    sections = [at for at, row in enumerate(rows) if row.cells[0] == "[HRData]"]  # Polar's .hrm
    rows = rows[sections[0] :] if sections else rows
    for header in filter(is_wordy, rows[:TOP_ROWS]):
        column = header.column_of(INTERVAL, LOOSER_INTERVAL)
        if column is not None and _are_intervals(_values(body := below(header, rows), column)):
            is_list = sum(map(bool, header.cells)) == 1 and _is_list(body)
            return _read_intervals(header, body, None if is_list else column, reading)
    return _by_contents(rows, reading)


def _read_times(header: Row, body: Sequence[Row], column: int, reading: Reading) -> Reference:
    times = _beat_times(body, column, header)
    kept = in_order(times.seconds)
    twice = np.flatnonzero(kept)[1:][np.diff(times.seconds[kept]) == 0]
    follows = np.r_[False, kept[:-1]]
    kept[twice] = False
    _name_spoilt([row for row, is_kept in zip(body, kept, strict=True) if not is_kept], len(body), "time", reading)
    first_s = float(times.seconds[kept][0]) if times.by_clock else 0.0
    reading.kind, reading.columns[heading(header, column)] = "a list of beat times", f"the times ({times.unit})"
    normal = _labelled_normal(header, [row for row, is_kept in zip(body, kept, strict=True) if is_kept], reading)
    beats = BeatSeries.from_times(times.seconds[kept] - first_s, follows[kept], normal)
    return Reference(Measured(beats), reading, unix_s=times.midnight_unix_s and times.midnight_unix_s + first_s)


def _read_intervals(header: Row, body: Sequence[Row], column: int | None, reading: Reading) -> Reference:
    """`column` is None if every cell holds an interval."""
    cells = [_cells(row, column) for row in body]
    if max(map(len, cells), default=0) == 1 and cells.count([]) < MOST_UNREAD_SHARE * len(cells):  # a row for each beat
        cells = [each or [""] for each in cells]
    listed = [(row, number(cell)) for row, own in zip(body, cells, strict=True) for cell in own]
    listed = [(row, value) for row, value in listed if value not in PADDING and not value <= 0]
    rows, values = [row for row, _ in listed], np.array([value for _, value in listed])
    known = np.isfinite(values)
    if known.sum() < FEWEST_INTERVALS:
        raise ChestpieceError(NOT_KNOWN)
    _name_spoilt([row for row, value in listed if np.isnan(value)], len(rows), "RR interval", reading)
    # A spoilt interval takes as long as its neighbours, so that the later beats keep their times.
    intervals_s, unit = _in_seconds(values[known])
    intervals_s = np.interp(np.arange(len(values)), np.flatnonzero(known), intervals_s)
    reading.kind = "a list of RR intervals"
    reading.columns["every cell" if column is None else heading(header, column)] = f"the intervals ({unit})"
    times_s, gaps_s = np.cumsum(intervals_s), np.zeros(len(rows))
    stamps_s, is_elapsed = _stamps(header, rows, column, float(times_s[-1]), reading)
    if stamps_s is not None:
        gaps_s = _gaps(stamps_s - times_s)
        times_s += np.cumsum(gaps_s) + (np.min((stamps_s - times_s)[:LAG_BEATS]) if is_elapsed else 0)
    at, normal = header.column_of(OFFLINE), _labelled_normal(header, rows, reading)
    broken = ~known | (gaps_s > 0) | np.array([row.cell(at).lower() in ("true", "1") for row in rows])
    normal = None if normal is None else np.r_[True, normal]
    beats = BeatSeries.from_times(np.r_[times_s[0] - intervals_s[0], times_s], np.r_[False, ~broken], normal)
    return Reference(Measured(beats), reading, may_be_ticks=unit == "milliseconds")


def _name_spoilt(rows: Sequence[Row], total: int, what: str, reading: Reading) -> None:
    if len(rows) > max(2, MOST_UNREAD_SHARE * total):
        raise ChestpieceError(
            f"line {rows[0].line} has {' '.join(rows[0].cells)[:40]!r} where the next {what} should be, and "
            f"{len(rows) - 1:,} more are no better. Mend or remove them."
        )
    reading.spoilt([row.line for row in rows], total, what)


def _by_contents(rows: Sequence[Row], reading: Reading) -> Reference:
    sample = rows[len(rows) // 4 :][:SAMPLED_ROWS]
    first = next((at for at in range(len(rows)) if not any(map(is_wordy, rows[at : at + 2]))), len(rows))
    above = [row for row in rows[:first] if is_wordy(row) and not is_comment(row)]
    # The last of them may be a spoilt first row.
    header = next((row for row in reversed(above) if row.column_of(STAMP) is not None), (above or [Row(0, [])])[-1])
    if header.column_of(NOT_INTERVALS) is not None and len(header.cells) > 1:
        raise ChestpieceError(NOT_KNOWN)
    body, width = below(header, rows), max((len(row.cells) for row in sample), default=0)
    columns = [column for column in range(min(width, 64)) if _are_intervals(_values(sample, column))]
    if len(columns) == 1:
        header = header if len(header.cells) == width else Row(0, ["time"] * bool(columns[0]))
        return _read_intervals(header, body, columns[0], reading)
    if 1 < len(columns) < 4 and len({len(row.cells) for row in sample}) == 1:
        raise ChestpieceError("more than one of its columns could be the RR intervals. Head the right one with RR.")
    if columns:
        return _read_intervals(header, body, None, reading)
    for column in range(min(width, 64)):
        if _are_beat_times(sample, column, header):
            return _read_times(header, body, column, reading)
    if width == 1 and len(values := _values(body, 0)) >= FEWEST_INTERVALS:
        raise ChestpieceError(
            f"its typical value is {np.median(values):g}, which is no RR interval in seconds or milliseconds. Export "
            "the RR intervals, not the heart rate, or head the column with what it holds, such as stage or SpO2."
        )
    raise ChestpieceError(NOT_KNOWN)


def _is_list(body: Sequence[Row]) -> bool:
    """Whether every cell of a row is an interval, under a single heading."""
    columns = [values for column in range(8) if len(values := _values(body, column))]
    return len(columns) > 1 and all(map(_are_intervals, columns))


def _cells(row: Row, column: int | None) -> list[str]:
    """Loggers that write a row for each message from the strap put several intervals in one cell."""
    if column is not None and column >= len(row.cells):
        return ["torn"]
    cells = row.cells if column is None else [row.cell(column)]
    return [part for cell in cells for part in BETWEEN_INTERVALS.split(cell) if part]


def _values(body: Sequence[Row], column: int) -> Floats:
    values = numbers(cell for row in body[:SAMPLED_ROWS] for cell in _cells(row, column))
    return np.asarray(values[(values > 0) & ~np.isin(values, PADDING)])


def _rise(values: Floats) -> bool:
    return len(values) >= FEWEST_INTERVALS and bool(np.mean(np.diff(values) > 0) > 0.8)


def _unit_s(values: Floats) -> float | None:
    """Seconds or milliseconds, if the values could be intervals in either. Whole seconds are a count or a code."""
    units_s = (1e-3,) if np.all(values % 1 == 0) else (1, 1e-3)
    return next((unit for unit in units_s if MEDIAN_RANGE_S[0] <= np.median(values) * unit <= MEDIAN_RANGE_S[1]), None)


def _are_intervals(values: Floats) -> bool:
    return bool(len(values)) and not _rise(values) and _unit_s(values) is not None


def _beat_times(body: Sequence[Row], column: int, header: Row) -> Times:
    times = read_times(time_cells(body, column), header.cell(column), None, [])
    steps = np.diff(times.seconds[np.isfinite(times.seconds)])
    if times.unit == "seconds" and len(steps) and _unit_s(steps) == 1e-3:
        return Times(times.seconds / 1000, "milliseconds")
    return times


def _are_beat_times(body: Sequence[Row], column: int, header: Row) -> bool:
    """A heart is never as even as a logger's clock or a count."""
    times_s = _beat_times(body, column, header).seconds
    times_s = times_s[np.isfinite(times_s)]
    steps_s = np.round(np.diff(times_s), 4)
    is_counted = re.search(r"sample|index", header.cell(column), re.IGNORECASE)
    return _rise(times_s) and _unit_s(steps_s) == 1 and np.mean(steps_s == np.median(steps_s)) < 0.8 and not is_counted


def _in_seconds(values: Floats) -> tuple[Floats, str]:
    if np.mean(values >= 1000 * MEDIAN_RANGE_S[0]) < 0.02:
        return values, "seconds"
    return np.where(values < 10, values, values / 1000), "milliseconds"  # a spreadsheet may write 1012 ms as 1,012


def _labelled_normal(header: Row, rows: Sequence[Row], reading: Reading) -> NDArray[np.bool_] | None:
    """For each row, if a column labels most beats as normal."""
    for column in range(len(rows[0].cells[:64])):
        normal = np.array([row.cell(column).lower() in NORMAL_LABELS for row in rows])
        if normal.mean() > 0.5:
            reading.columns[heading(header, column)] = "the label of each beat"
            return normal
    return None


def _stamps(
    header: Row, rows: Sequence[Row], intervals: int | None, sum_s: float, reading: Reading
) -> tuple[Floats | None, bool]:
    """When each interval arrived, and whether that is counted from the start of the recording."""
    for column in dict.fromkeys(header.column_of(each) for each in (ELAPSED, re.compile("time", re.I), STAMP)):
        if column is None or column == intervals:
            continue
        times = read_times(time_cells(rows, column), header.cell(column), None, reading.warnings)
        kept, steps = in_order(times.seconds), np.diff(times.seconds)
        if kept.mean() < 0.5 or np.mean(steps > 0) < 0.2:  # cut to the minute or the day
            continue
        if np.isnan(times.seconds).any():
            lines = [row.line for row, stamp in zip(rows, times.seconds, strict=True) if np.isnan(stamp)]
            reading.warnings.append(f"Line {lines[0]} has no readable timestamp. Its interval was kept.")
        stamps = np.interp(np.arange(len(rows)), np.flatnonzero(kept), times.seconds[kept])
        scale = 1000.0 ** round(np.log10(np.median(steps[steps > 0]) * len(rows) / sum_s) / 3)
        unit = times.unit if scale == 1 else f"1/{scale:g} s"
        reading.columns[heading(header, column)] = f"the timestamps ({unit}), which show lost time"
        return stamps / scale, column == header.column_of(ELAPSED) and not times.by_clock
    return None, False


def _gaps(lags_s: Floats) -> Floats:
    """Lost time shows as a lasting rise of the timestamps over the sum. A late batch makes a passing one."""
    least_s = sliding_window_view(np.pad(lags_s, LAG_BEATS, "edge"), LAG_BEATS).min(axis=1)
    rises_s = least_s[LAG_BEATS:-1] - least_s[: len(lags_s)]
    steps_s = np.diff(lags_s, prepend=lags_s[0])
    return np.where((steps_s > SHORTEST_GAP_S) & (rises_s > SHORTEST_GAP_S), np.minimum(steps_s, rises_s), 0)
