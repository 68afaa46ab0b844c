"""An oximeter's readings: from a table, and what in them counts for nothing."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.agreement.measured import Measured, Oximetry
from chestpiece.audio.tables.rows import Row
from chestpiece.errors import ChestpieceError
from chestpiece.references.cells import TOP_ROWS, below, heading, in_order, is_wordy, numbers
from chestpiece.references.clock import Times, is_date, read_times, time_cells
from chestpiece.references.reference import Period, Reading, Reference
from chestpiece.samples import Floats
from chestpiece.times import read_stamp

SPO2 = re.compile(
    r"^(?!.*(remind|alarm|stat|qual|desat))(.*(s[ap]? ?[o0] ?2|oxygen|sauerstoff|saturation|кислород|血氧)|o2\b|osat)",
    re.I,
)
PULSE = re.compile(r"^(?!.*(remind|alarm|wave|ampl))(.*(puls|heart.?rate|пульс|脉率)|pr\b|h\.?r\b|bpm)", re.IGNORECASE)
TIME = re.compile(r"time|zeit|date|elapsed|^t\b|^sec", re.IGNORECASE)
DATE_IN_PARTS = ["year", "month", "day", "hour", "minute", "second"]
NO_READING = re.compile(r"-*|n/?a|nan|null", re.IGNORECASE)
SPO2_RANGE, PULSE_RANGE_BPM = (50, 100), (20, 250)
"""Oximeters write 0, 127 or 255 while they have no reading."""
STEP_RANGE_S = (0.005, 90)
"""Times in hours or milliseconds would otherwise pass for seconds."""
SLIP_POINTS, SLIP_S, RECOVERED_POINTS = 15, 4, 8
"""Blood does not lose this much this quickly. A probe that seems to has slipped, until it is nearly back."""


def find_oximeter(rows: Sequence[Row]) -> Row | None:
    """Its headings. A title may name the oxygen too, but has no readings below it."""
    for at, header in enumerate(rows[:TOP_ROWS]):
        is_last = at + 1 < len(rows) and (not is_wordy(rows[at + 1]) or not is_wordy(rows[min(at + 2, len(rows) - 1)]))
        if is_last and is_wordy(header) and header.column_of(SPO2) is not None:
            following = rows[min(at + 1, len(rows) - 1)]
            if not (is_wordy(following) and following.column_of(SPO2) is not None):
                return header
    return None


def read_oximeter(header: Row, rows: Sequence[Row], night: Period | None, reading: Reading) -> Reference:
    body, spo2, pulse = below(header, rows), header.column_of(SPO2) or 0, header.column_of(PULSE)
    reading.kind = "an oximeter's table"
    times = _times(header, body, night, reading)
    reading.columns[heading(header, spo2)] = "SpO2 (%)"
    reading.columns |= {} if pulse is None or pulse == spo2 else {heading(header, pulse): "the pulse (bpm)"}
    order = slice(None, None, -1 if np.nansum(np.sign(np.diff(times.seconds))) < 0 else 1)
    body, times_s = body[order], times.seconds[order]
    readings, pulses = (numbers(row.cell(at) for row in body) for at in (spo2, None if pulse == spo2 else pulse))
    is_torn = [
        np.isnan(value) and (len(row.cells) <= spo2 or not NO_READING.fullmatch(row.cell(spo2)))
        for row, value in zip(body, readings, strict=True)
    ]
    kept = in_order(times_s) & ~np.array(is_torn, bool)
    reading.spoilt(
        [row.line for row, is_kept in zip(body, kept, strict=True) if not is_kept], len(body), "time or SpO2"
    )
    first_s = float(times_s[kept][0]) if times.by_clock else 0.0
    times_s = _spread(times_s[kept]) - first_s
    if len(times_s) > 1 and not STEP_RANGE_S[0] <= (step_s := np.median(np.diff(times_s))) <= STEP_RANGE_S[1]:
        raise ChestpieceError(
            f"its readings would follow each other every {step_s:g} s. Give the unit of their times in the heading, as "
            "in time (ms), or export a reading each minute or more often."
        )
    oximetry = cleaned(times_s, readings[kept], pulses[kept], reading)
    if oximetry is None:
        raise ChestpieceError("it is an oximeter's table, but holds no valid readings. Check the probe and the export.")
    night_s = None if times.night_s is None else times.night_s - first_s
    unix_s = times.midnight_unix_s and times.midnight_unix_s + first_s
    return Reference(Measured(oximetry=oximetry), reading, night_s, unix_s=unix_s)


def cleaned(times_s: Floats, spo2: Floats, pulse_bpm: Floats, reading: Reading) -> Oximetry | None:
    """None if fewer than two readings are valid."""
    if np.nanmax(spo2, initial=0) <= 1:
        spo2 = np.round(100 * spo2, 2)
    has_pulse = (pulse_bpm >= PULSE_RANGE_BPM[0]) & (pulse_bpm <= PULSE_RANGE_BPM[1])
    valid = (spo2 >= SPO2_RANGE[0]) & (spo2 <= SPO2_RANGE[1])
    if has_pulse.any():
        valid &= has_pulse | np.isnan(pulse_bpm)
    valid[valid] = ~_slipped(times_s[valid], spo2[valid])
    if valid.sum() < 2:
        return None
    if lost := len(valid) - int(valid.sum()):
        reading.warnings.append(f"{lost:,} of its {len(valid):,} readings are missing or from a slipped probe.")
    return Oximetry(times_s, np.where(valid, spo2, np.nan), np.where(valid & has_pulse, pulse_bpm, np.nan))


def _slipped(times_s: Floats, spo2: Floats) -> NDArray[np.bool_]:
    """Readings on the two sides of a dropout count as neighbours."""
    values, slipped, level = spo2.tolist(), np.zeros(len(spo2), bool), None
    recent = np.minimum(np.searchsorted(times_s, times_s - SLIP_S), np.arange(len(values)) - 1).clip(0).tolist()
    for at, value in enumerate(values):
        if level is None and (before := max(values[recent[at] : at], default=value)) - value >= SLIP_POINTS:
            level = before
            slipped[recent[at] : at] |= spo2[recent[at] : at] < level - 1
        elif level is not None and value >= level - RECOVERED_POINTS:
            is_rising = value < level - 1 and values[at + 1 : at + 2] > [value]
            level = level if is_rising else None
        slipped[at] = level is not None
    return slipped


def _times(header: Row, body: Sequence[Row], night: Period | None, reading: Reading) -> Times:
    headings = [cell.lower() for cell in header.cells]
    if set(DATE_IN_PARTS) <= set(headings):
        cells = [
            "{}-{}-{} {}:{}:{}".format(*(row.cell(headings.index(part)) for part in DATE_IN_PARTS)) for row in body
        ]
        reading.columns["'Year' to 'Second'"] = "the time"
        return read_times(cells, "", night, reading.warnings)
    top = body[len(body) // 2 :][:TOP_ROWS]
    stamped = [
        at
        for at in range(len(headings))
        if 2 * sum(bool(read_stamp(row.cell(at))) and not is_date(row.cell(at)) for row in top) > len(top)
    ]
    if (column := stamped[-1] if stamped else header.column_of(TIME)) is None:
        reading.warnings.append("It has no column of times, so its rows were taken to be a second apart.")
        return Times(np.arange(len(body), dtype=np.float64), "")
    times = read_times(time_cells(body, column), header.cell(column), night, reading.warnings)
    reading.columns[heading(header, column)] = f"the time ({times.unit})"
    return times


def _spread(times_s: Floats) -> Floats:
    """A spreadsheet may have cut the times to the minute. Rows with one time then share it out evenly."""
    distinct_s, firsts, counts = np.unique(times_s, return_index=True, return_counts=True)
    if len(distinct_s) < 3 or np.median(counts) < 2:
        return times_s
    step_s = np.median(np.diff(distinct_s)) / np.median(counts)
    places = np.arange(len(times_s)) - np.repeat(firsts, counts)
    places[: counts[0]] += max(0, int(np.median(counts)) - counts[0])
    return np.asarray(np.maximum.accumulate(times_s + step_s * places))
