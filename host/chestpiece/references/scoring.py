"""Tables of scored events, sleep stages and body positions, with or without headings."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from chestpiece.analysis.attached.scored import FAR_S, SLEEP, WAKE, Scored
from chestpiece.audio.tables.rows import Row
from chestpiece.audio.tables.time_column import typical_step, unit_in_heading_s
from chestpiece.errors import ChestpieceError
from chestpiece.references.cells import TOP_ROWS, below, heading, is_comment, is_wordy, number, numbers
from chestpiece.references.clock import SPREADSHEET_DAY, UNITS, Times, is_date, length_s, read_times, time_cells
from chestpiece.references.names import EPOCH_S, EVENT, POSITION, STAGE, Item, is_stage, meaning, sort_items
from chestpiece.references.reference import Period, Reading, Reference
from chestpiece.samples import Floats
from chestpiece.times import DAY_S, read_date, read_length_s, read_stamp

START = re.compile(r"^(event.?)?(start|onset|begin|from|d[eé]but|inicio)(?!.?date$)", re.IGNORECASE)
TIME = re.compile(r"^(?!end|stop).*(time|zeit|heure|hora)|^t\b|^sec", re.IGNORECASE)
END = re.compile(r"^(event.?)?(end|stop|to\b|fin\b|offset)(?!.?date$)", re.IGNORECASE)
DURATION = re.compile(r"dur[aeé]|^dur\b|length|dauer", re.IGNORECASE)
KIND = re.compile(r"kind|type|descr|annot|label|class|ereignis|^(event|name|text)s?$|concept", re.IGNORECASE)
STATES = {
    STAGE: re.compile(r"stag(e|ing)|stadi|stade|hypno|^(sleep.?)?state$", re.IGNORECASE),
    POSITION: re.compile(r"position|posture|^pos\b|lage$", re.IGNORECASE),
}
EPOCH = re.compile(r"^epoch", re.IGNORECASE)
COUNTED = re.compile(r"(sample|frame)s?\b|epochs|(start|end|onset)\W*epoch", re.IGNORECASE)
ASLEEP = re.compile(r"asleep|sleep.?(onset|start)|^sleep$|eingeschlafen", re.IGNORECASE)
AWAKE = re.compile(r"wak(e|ing)|woke|sleep.?(end|offset)|aufgewacht", re.IGNORECASE)
OSCAR_HEADING = "data/duration"
"""OSCAR stamps an event at its end, as the CPAP machine does."""
FROM_TO = re.compile(r"(.*:\d\d(?:[.,]\d+)?)\s*-\s*(\d\d?:\d\d:\d\d.*)")
"""SOMNOmedics has the start and the end in one cell."""
LUNA_EPOCH = re.compile(r"e:(\d{1,6})(?::([\d.]{1,6}))?(?::([\d.]{1,6}))?")
AUDACITY_BAND = "\\"
"""Begins the line on which a label has its frequencies."""
NO_END = ("", ".", "...")
DATED_STUDY = re.compile(r"(?:start|recording|study).?(?:time|date)\W+(\S+)", re.IGNORECASE)
USUAL_EVENT_S = (5, 180)
"""The median length of a night's apneas lies in this range, and that of heartbeats below it."""
LONGEST_EVENT_S = 1800
STAGE_STEP_S = (1, 5 * 3600)


@dataclass(frozen=True)
class Columns:
    header: Row
    """Without cells if the table has no headings."""
    body: list[Row]
    start: int | None
    """None for a list of epochs."""
    end: int | None = None
    duration: int | None = None
    names: dict[int, str] = field(default_factory=dict)
    """Each column of names, with what its heading says of them."""
    is_diary: bool = False

    @property
    def has_lengths(self) -> bool:
        return self.end is not None or self.duration is not None


def find_columns(rows: Sequence[Row]) -> Columns | None:
    """None unless the table shows itself to be one of events, stages or positions."""
    for header in filter(is_wordy, rows[:TOP_ROWS]):
        if columns := _by_headings(header, rows):
            return columns
    return _by_contents([row for row in rows if not is_comment(row) and row.cells[0] != AUDACITY_BAND])


def read_scoring(columns: Columns, top: Sequence[Row], night: Period | None, reading: Reading) -> Reference:
    """`top` holds the lines above the table."""
    header, body = columns.header, columns.body
    _check_date(top, night)
    times, lengths_s = _epochs(columns) if columns.start is None else _spans(columns, night, reading)
    _check_headings(header, [columns.duration] if times.by_clock else [columns.start, columns.duration])
    is_timed = np.isfinite(times.seconds) & (lengths_s > 0 if columns.is_diary else lengths_s >= 0)
    # Clock times have no start of their own, so they count from the night's.
    starts_s = times.seconds - (times.night_s or 0)
    items, spoilt = [], []
    for row, start_s, span_s, is_known in zip(body, starts_s.tolist(), lengths_s.tolist(), is_timed, strict=True):
        texts = [(row.cell(at), use) for at, use in columns.names.items()] or [_unnamed(columns)]
        found = [Item(start_s, start_s + span_s, *each) for each in texts if each[0]]
        meanings = [meaning(item.text, item.column) for item in found]
        if any(each and each[0] == EVENT for each in meanings):
            # As an event's start, 23:15 may as well be minutes and seconds.
            is_vague = times.by_clock and re.fullmatch(r"\d+:\d\d", row.cell(columns.start))
            is_known &= span_s <= LONGEST_EVENT_S and not is_vague
        if not is_known or not found or any(item.column and not meaning(item.text, item.column) for item in found):
            spoilt.append(row.line)
        items += found if is_known else []
    reading.spoilt(spoilt, len(body), "time, length or name")
    _check_evidence(columns, items, starts_s[is_timed], lengths_s[is_timed])
    at_end = header.cell(columns.duration).lower().replace(" ", "") == OSCAR_HEADING
    lists_events = not any(columns.names.values()) and not columns.is_diary
    measured = sort_items(items, reading, lists_events, stamped_at_end=at_end)
    if measured.stages and not (times.by_clock or measured.events):
        _check_unit(starts_s[is_timed])
    is_diary = columns.is_diary or not columns.has_lengths
    if is_diary and measured.stages and set(measured.stages.names) <= {SLEEP, WAKE}:
        measured = replace(measured, stages=awake_around(measured.stages.asleep_s))
    _describe(columns, times.unit, at_end, reading)
    if not times.by_clock:
        return Reference(replace(measured, scored_s=(0, FAR_S)), reading)
    first = next(row.cell(columns.start) for row, is_known in zip(body, is_timed, strict=True) if is_known)
    if measured.events and not len(measured.events.names):  # only its other events tell of which night it is
        around_s = (float(np.nanmin(starts_s)) - DAY_S / 2, float(np.nanmax(starts_s)) + DAY_S / 2)
        measured = replace(measured, scored_s=around_s)
    night_s = None if times.night_s is None else 0.0
    unix_s = times.midnight_unix_s and times.midnight_unix_s + (times.night_s or 0)
    return Reference(measured, reading, night_s, clock_time=first, unix_s=unix_s)


def awake_around(asleep_s: Floats) -> Scored:
    """A diary accounts for all the time: outside its sleep, the sleeper was awake."""
    edges_s = [-FAR_S, *asleep_s.ravel().tolist(), FAR_S]
    return Scored.of((edges_s[at], edges_s[at + 1], SLEEP if at % 2 else WAKE) for at in range(len(edges_s) - 1))


def _by_headings(header: Row, rows: Sequence[Row]) -> Columns | None:
    asleep, awake = header.column_of(ASLEEP), header.column_of(AWAKE)
    start, end, duration = header.column_of(START, TIME), header.column_of(END), header.column_of(DURATION)
    states = {at: use for use, pattern in STATES.items() if (at := header.column_of(pattern)) is not None}
    if start is None and not states and None in (asleep, awake):
        return None
    body = below(header, rows)
    if None not in (asleep, awake) and asleep != awake and body and any(_is_clock(row.cell(asleep)) for row in body):
        return Columns(header, body, asleep, awake, is_diary=True)
    if start is None:
        others = [at for at in range(len(header.cells)) if at not in (end, duration, header.column_of(EPOCH), *states)]
        start = next((at for at in others if _holds_starts(body[:TOP_ROWS], at, header.cell(at))), None)
    end, duration = (None if at == start else at for at in (end, duration))
    if start is not None and body and is_date(body[0].cell(start)):  # a column of dates, beside one of times
        start = next((at for at, cell in enumerate(body[0].cells) if read_stamp(cell) and at > start), start)
    columns = Columns(header, body, start, None if duration is not None else end, duration)
    others = [at for at in range(len(header.cells)) if at not in (start, end, duration, *states)]
    kind = _best_names(body, others) if start is not None else None
    is_named = kind is not None
    if kind is None and columns.has_lengths and not states:
        kind = header.column_of(KIND)
        kind = next((at for at in others if _has_words(body, at)), None) if kind is None else kind
    # Beside an event with a length, a stage says only where the event fell, unless the rows are epochs.
    names = {kind: ""} if kind is not None and columns.has_lengths else states | ({} if kind is None else {kind: ""})
    top = body[:TOP_ROWS]
    fits = [
        sum(bool(row.cell(at) and meaning(row.cell(at), use)) for row in top) > len(top) / 2
        for at, use in states.items()
    ]
    if start is None:
        is_list = list(states.values()) == [STAGE] and top and all(fits) and not meaning(header.cell(*states))
        is_title = any(row.column_of(START, TIME, EPOCH) is not None for row in top[:3])
        return replace(columns, names=states, end=None) if is_list and not is_title else None
    if len(header.cells) < 2 or (top and not any(_is_time(row.cell(start)) for row in top) and not columns.has_lengths):
        return None
    return replace(columns, names=names) if columns.has_lengths or is_named or any(fits) else None


def _by_contents(rows: Sequence[Row]) -> Columns | None:
    rows = [
        Row(row.line, [*found.groups(), *row.cells[1:]]) if (found := FROM_TO.fullmatch(row.cells[0])) else row
        for row in rows
    ]
    top = rows[: 4 * TOP_ROWS]
    timed = [row for row in top if any(map(_is_time, row.cells[:4])) and sum(map(bool, row.cells)) > 1]
    stages = [row for row in top if not any(row.cells[1:]) and is_stage(row.cells[0])]
    if 2 * len(stages) > len(top):
        return Columns(Row(0, []), [row for row in rows if row.line >= stages[0].line], None, names={0: STAGE})
    if not timed:
        return None
    top = timed[len(timed) // 4 :][:TOP_ROWS]
    width = Counter(len(row.cells) for row in top).most_common(1)[0][0]
    times = [at for at in range(width) if 2 * sum(_is_time(row.cell(at)) for row in top) > len(top)]
    times = [at for at in times if not is_date(top[0].cell(at))]
    if 0 not in times and width in (3, 4, 6) and (luna := {3: 1, 4: 2, 6: 3}[width]) in times and top[0].cells[0]:
        times = times if is_date(top[0].cells[0]) else [luna, luna + 1]
    if not times:
        return None
    if times == list(range(len(times))):  # with spaces between the cells, a name may fill several
        rows = [Row(row.line, [*row.cells[: len(times)], " ".join(row.cells[len(times) :]).strip()]) for row in rows]
    first = next((row for row in rows if _is_time(row.cell(times[0])) or _best_names([row], range(width))), timed[0])
    body, start, second = [row for row in rows if row.line >= first.line], times[0], next(iter(times[1:]), None)
    starts, seconds = (numbers(row.cell(at) for row in body) for at in (start, second))
    is_end = np.isnan(seconds).mean() > 0.5 or (
        np.mean(seconds < starts) < 0.1 and not (len(body) > 1 and np.all(seconds == seconds[0]))
    )
    is_end |= any(row.cell(second).startswith("+") for row in body)
    kind = _best_names(body, [at for at in range(width) if at not in times])
    if kind is None:
        if len(times) != 2 or np.any(np.diff(starts) < 0) or not _are_events(starts, seconds - starts * is_end):
            return None
        kind = next((at for at in range(width) if at not in times and _has_words(body, at)), None)
    end, duration = (second, None) if is_end else (None, second)
    return Columns(Row(0, []), body, start, end, duration, {} if kind is None else {kind: ""})


def _is_time(cell: str) -> bool:
    return math.isfinite(number(cell)) or bool(read_stamp(cell) or re.match(r"e:\d|0\+\d", cell))


def _holds_starts(top: Sequence[Row], column: int, title: str) -> bool:
    """For a heading that does not say so. Numbers that rise by 1 count the rows, unless it gives their unit."""
    cells = [row.cell(column) for row in top]
    step = typical_step(numbers(cells))
    are_stamps = 2 * len({cell for cell in cells if read_stamp(cell)}) > len(cells)
    return are_stamps or (step is not None and (step != 1 or unit_in_heading_s(title) is not None))


def _is_clock(cell: str) -> bool:
    return bool(read_stamp(cell) or SPREADSHEET_DAY.fullmatch(cell))


def _has_words(body: Sequence[Row], column: int) -> bool:
    return any(re.search(r"[^\W\d]{2}", row.cell(column)) and not read_stamp(row.cell(column)) for row in body)


def _best_names(body: Sequence[Row], among: Sequence[int]) -> int | None:
    """Some tables have one column for the group, such as Respiratory, and another for the event."""
    meanings = {at: [each[0] for row in body if (each := meaning(row.cell(at)))] for at in among if _is_text(body, at)}
    return max(
        filter(meanings.get, meanings), key=lambda at: (meanings[at].count(EVENT), len(meanings[at])), default=None
    )


def _is_text(body: Sequence[Row], column: int) -> bool:
    cells = [cell for row in body[:TOP_ROWS] if (cell := row.cell(column))]
    return 2 * sum(map(_is_time, cells)) <= len(cells)


def _are_events(starts_s: Floats, lengths_s: Floats) -> bool:
    """Whether nameless spans could be apneas. Heartbeats are shorter, and epochs leave no time between them."""
    known = np.isfinite(starts_s + lengths_s)
    if not known.any():
        return False
    rests_s = np.diff(starts_s[known]) - lengths_s[known][:-1]
    are_apart = (
        not len(rests_s)
        or np.mean((abs(rests_s) > 0.5) & (abs(rests_s + lengths_s[known][:-1]) > USUAL_EVENT_S[0])) > 0.5
    )
    return bool(are_apart and USUAL_EVENT_S[0] <= np.median(lengths_s[known]) <= USUAL_EVENT_S[1])


def _check_evidence(columns: Columns, items: Sequence[Item], starts_s: Floats, lengths_s: Floats) -> None:
    if columns.is_diary or not items or any(item.column != EVENT and meaning(item.text, item.column) for item in items):
        return
    is_headed = columns.header.column_of(KIND) in columns.names or len({item.text for item in items}) == 1
    are_epochs = len(items) > 1 and np.allclose(np.diff(starts_s), lengths_s[:-1], atol=0.5)
    if are_epochs or not (
        _are_events(starts_s, lengths_s) if not columns.names else is_headed or not columns.header.cells
    ):
        raise ChestpieceError(
            "it is not clear what its rows are: none is named as an apnea, a sleep stage or a position, and they do "
            "not look like a plain list of apneas. Add a column headed event, stage or position, with such names."
        )


def _check_headings(header: Row, columns: Sequence[int | None]) -> None:
    for title in map(header.cell, columns):
        if COUNTED.search(title.replace("_", " ")) and not unit_in_heading_s(title):
            raise ChestpieceError(
                f"its column {title!r} counts samples or epochs, whose length is not known. Give the times in seconds, "
                "under a heading such as start (s)."
            )


def _check_unit(starts_s: Floats) -> None:
    """Stages that are timed in minutes, milliseconds or samples would otherwise pass for seconds."""
    steps_s = np.diff(np.unique(starts_s))
    if len(steps_s) > 1 and not STAGE_STEP_S[0] <= np.median(steps_s) <= STAGE_STEP_S[1]:
        raise ChestpieceError(
            f"its stages would follow each other every {np.median(steps_s):g} s. Give the unit of their times in the "
            "headings, as in start (ms) or start (min)."
        )


def _check_date(top: Sequence[Row], night: Period | None) -> None:
    """Some lists give their date above the table, and only times of day within it."""
    for row in top if night else ():
        found = DATED_STUDY.match(" ".join(row.cells))
        days = [day for day in read_date(found[1]) if day] if found else []
        if night and found and days and all(abs((day - night.clock.at(0).date()).days) > 1 for day in days):
            raise ChestpieceError(
                f"line {row.line} dates it {found[1]}, but the night is of {night.clock.at(0).date()}. Check that "
                "they are of the same night, or delete that line."
            )


def _unnamed(columns: Columns) -> tuple[str, str]:
    return (SLEEP, STAGE) if columns.is_diary else (EVENT, EVENT)


def _epochs(columns: Columns) -> tuple[Times, Floats]:
    if (at := columns.duration) is not None:
        lengths_s = np.array([length_s(row.cell(at), columns.header.cell(at)) for row in columns.body])
        return Times(np.cumsum(lengths_s) - lengths_s, ""), lengths_s
    counts = np.arange(len(columns.body), dtype=np.float64)
    if (at := columns.header.column_of(EPOCH)) is not None:
        counts = numbers(row.cell(at) for row in columns.body)
        counts -= 0 not in counts
    # A list that names only the epochs in which a stage begins gives no lengths.
    is_sparse = np.sum(np.diff(counts) > 1) > len(counts) / 4
    return Times(EPOCH_S * counts, ""), np.full(len(counts), 0 if is_sparse else EPOCH_S)


def _spans(columns: Columns, night: Period | None, reading: Reading) -> tuple[Times, Floats]:
    """The starts, and the lengths, which are 0 where none is given."""
    header, body, start, end = columns.header, columns.body, columns.start or 0, columns.end
    starts, ends = time_cells(body, start), [""] * len(body) if end is None else time_cells(body, end)
    pairs = [_from_luna(*pair) for pair in zip(starts, ends, strict=True)]
    cells = [cell for first, last in pairs for cell in (first, "" if last.startswith("+") else last)]
    times = read_times(cells, header.cell(start), night, reading.warnings)
    starts_s, ends_s = times.seconds.reshape(-1, 2).T
    lengths_s = (ends_s - starts_s) % DAY_S if times.by_clock else ends_s - starts_s
    for at, (row, (_, last)) in enumerate(zip(body, pairs, strict=True)):
        if end is None:
            cell = row.cell(columns.duration)
            lengths_s[at] = 0 if cell in (*NO_END, "n/a") else length_s(cell, header.cell(columns.duration))
        elif last.startswith("+"):
            lengths_s[at] = length_s(last[1:], "")
        elif last in NO_END:
            lengths_s[at] = starts_s[at + 1] - starts_s[at] if last == "..." and at + 1 < len(body) else 0
        # A row that has lost its last cells is torn, unlike one whose length is left empty.
        if columns.has_lengths and len(row.cells) <= (columns.duration if end is None else end):  # type: ignore[operator]
            lengths_s[at] = math.nan
    return times._replace(seconds=starts_s), lengths_s


def _from_luna(start: str, end: str) -> tuple[str, str]:
    """Its epochs, such as e:2, and its elapsed times, such as 0+00:01:00, as seconds."""
    if first := LUNA_EPOCH.fullmatch(start):
        last, epoch_s = LUNA_EPOCH.fullmatch(end) or first, number(first[2] or str(EPOCH_S))
        step_s = number(first[3]) if first[3] else epoch_s
        return str((int(first[1]) - 1) * step_s), str((int(last[1]) - 1) * step_s + epoch_s)
    start, end = (str(read_length_s(cell[2:])) if cell.startswith("0+") else cell for cell in (start, end))
    # EDFbrowser signs every time.
    return start, end.removeprefix("+") if start.startswith("+") else end


def _describe(columns: Columns, unit: str, at_end: bool, reading: Reading) -> None:
    header = columns.header
    reading.kind = "a sleep diary" if columns.is_diary else "a table" if header.cells else "a list without headings"
    uses = {
        columns.start: f"the {'end' if at_end else 'start'} ({unit})",
        columns.end: "the end",
        columns.duration: f"the length ({UNITS[unit_in_heading_s(header.cell(columns.duration)) or 1]})",
    }
    each = f" of each {EPOCH_S:g} s" if columns.start is None and not columns.has_lengths else ""
    uses |= {at: f"the {use or 'name'}{each}" for at, use in columns.names.items()}
    reading.columns = {heading(header, at): use for at, use in uses.items() if at is not None}
