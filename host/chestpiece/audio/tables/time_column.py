"""The sample rate and the gaps of a table, from its column of times."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from chestpiece.audio.track import Annotation
from chestpiece.samples import Floats
from chestpiece.times import DAY_S, Stamp

TIME_NAME = re.compile(
    r"time|stamp|elapsed|zeit|temp[so]\b|tiempo|tijd|czas|время|时间|時間|^t(?![a-z])", re.IGNORECASE
)
COUNTER_NAME = re.compile(r"index|idx|sample|count|seq|frame|packet|^(?:#|n|i|nr|no|row)\.?$", re.IGNORECASE)
UNITS_S = {
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros|microsec\w*": 1e-6,
    r"ns|nano\w*": 1e-9,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minut\w*": 60.0,
    r"h|hrs|hours?": 3600.0,
}
CLOCK_FORM = re.compile(r"\bh+:\S+|(?:12|24).?h\w*")
"""In a heading, h:mm:ss and 24 h name no unit."""
UNIT_BY_STEP = ((0.02, 1.0, "seconds"), (20, 1e-3, "milliseconds"), (2e4, 1e-6, "microseconds"))
"""For a column that names no unit: a step under the first figure is in that unit. Each spans 50 Hz to 50 kHz."""
USUAL_RATES_HZ = (1001, 10_000)
"""Between these, a step in milliseconds can hardly be anything else. A step of 1 may as well be a count."""
SHORTEST_GAP_S = 0.005
SHORTEST_GAP_IN_BURSTS_S = 0.5
"""A computer stamps lines as they arrive, in bursts, and may be this late without losing any."""
LAG_ROWS = 8
"""Times in whole milliseconds advance over this many rows, at up to 8 kHz."""
WRAPS = (2**16, 2**32, 3600, 86_400)
"""Where counters such as Arduino's micros(), a spreadsheet's minutes and the time of day start again."""
ROUND_RATES_HZ = (1000, 100, 25, 1)
MOST_WANDER_S = 1.0
SUMMER_TIME = "Its clock moves by an hour in the night. That was taken for a change of summer time."


@dataclass
class TimeColumn:
    """Give `add` all of the column in order, then ask for the rate and the gaps."""

    index: int
    unit_s: float
    step_s: float
    """As the top of the table has it."""
    doubt: str | None = None
    clock: Stamp | None = None
    """Its first time, if it was written as clock times. It then counts the seconds since that one's midnight."""
    _summer_time: bool = False
    _rows: int = 0
    _last: float = math.nan
    _coarsest_s: float = 0.0
    _spans: list[tuple[int, float]] = field(default_factory=list)
    """For each block, the steps that are neither gaps nor backwards: their number and their sum."""
    _jumps: list[tuple[int, float]] = field(default_factory=list)
    _first_back: int | None = None

    def add(self, values: Floats) -> None:
        times = _despiked(np.r_[self._last, np.where(np.isfinite(values), values, np.nan)])
        steps_s = self._unwrapped(np.diff(times)) * self.unit_s
        gaps = _gaps(times * self.unit_s, steps_s)
        counted = (steps_s >= 0) & ~gaps
        for row in np.flatnonzero(gaps) if self.clock and not self.clock.zone else ():
            if is_summer_time_step(times[row], steps_s[row], SHORTEST_GAP_IN_BURSTS_S):
                gaps[row], self._summer_time = False, True
        self._spans.append((int(counted.sum()), float(steps_s[counted].sum())))
        self._coarsest_s = max(self._coarsest_s, steps_s[counted].max(initial=0))
        self._jumps += [(self._rows + int(row), float(steps_s[row])) for row in np.flatnonzero(gaps)]
        backs = np.flatnonzero(steps_s < -SHORTEST_GAP_S)
        if len(backs) and self._first_back is None:
            self._first_back = self._rows + int(backs[0])
        self._rows, self._last = self._rows + len(values), times[-1]

    def _unwrapped(self, steps: Floats) -> Floats:
        """What a fall lacks of a whole wrap is time that passed, and may be a gap."""
        falls = np.flatnonzero(steps < 0)
        steps[falls] += np.isclose(-steps[falls, None], WRAPS, rtol=0.01) @ WRAPS
        if self.clock and len(self.clock.dates) != 1:  # no plain date has told of the new day
            steps[falls] += DAY_S * (steps[falls] < -DAY_S / 2)
        return steps

    @property
    def rate_hz(self) -> float:
        """The roundest that the column's precision allows."""
        steps, total_s = np.sum(self._spans, axis=0)
        if not total_s > 0:
            return 1 / self.step_s
        for grain in ROUND_RATES_HZ:
            rate_hz = round(steps / total_s / grain) * grain
            if rate_hz and abs(steps / rate_hz - total_s) <= self._coarsest_s:
                return float(rate_hz)
        return float(steps / total_s)

    def gaps(self, rate_hz: float) -> list[Annotation]:
        gaps, lost = [], 0
        for row, step_s in self._jumps:
            start, lost = row + lost, lost + max(0, round(step_s * rate_hz) - 1)
            gaps.append(Annotation(start / rate_hz, (row + lost) / rate_hz, "a jump in the time column"))
        return gaps

    def warnings(self, rate_hz: float) -> list[str]:
        found = ([self.doubt] if self.doubt else []) + [SUMMER_TIME] * self._summer_time
        if self._first_back is not None:
            found.append(
                f"Its time column goes back after {self._first_back:,} rows, as when a logger restarts. The rows were "
                "read in order, so later times may be off."
            )
        steps, sums_s = np.cumsum(self._spans, axis=0).T
        if (wander_s := np.abs(steps / rate_hz - sums_s).max()) > MOST_WANDER_S + self._coarsest_s:
            found.append(f"Read at an even {rate_hz:g} Hz, its rows lie up to {wander_s:.0f} s from their times.")
        return found


def find_time_column(names: Sequence[str], top: Floats, clocks: Mapping[int, Stamp]) -> TimeColumn | None:
    """`top` is the table's first rows. `clocks` has the first time of each column that was written as clock times."""
    found = []
    for index, name in enumerate(names):
        step = typical_step(top[:, index])
        unit_s = 1.0 if index in clocks else unit_in_heading_s(name)
        named = unit_s is not None or bool(TIME_NAME.search(name))
        if step is None or (not named and (step == 1 or COUNTER_NAME.search(name))):
            continue
        column = TimeColumn(index, unit_s, step * unit_s) if unit_s else _with_guessed_unit(index, step)
        column.clock = clocks.get(index)
        # The logger's own time is finer than the clock of the computer that stamped its lines.
        found.append((not named, index in clocks, index, column))
    return min(found)[-1] if found else None


def is_summer_time_step(before_s: float, step_s: float, slack_s: float) -> bool:
    """Whether a clock that counts from midnight moves by just an hour, on the hour, when clocks are changed."""
    hour, rest_s = divmod((before_s + slack_s) % DAY_S, 3600)
    return abs(abs(step_s) - 3600) <= slack_s and rest_s <= 2 * slack_s and hour <= 4


def typical_step(values: Floats) -> float | None:
    """How much a column rises from row to row, or None if it does not keep rising."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not (steps > 0).any() or (steps < 0).sum() > 0.02 * (steps > 0).sum():
        return None
    # Over many rows, since times may be coarse or come in bursts, and without the falls where a counter wraps.
    risen, lag = np.r_[0, np.cumsum(np.where(steps < 0, np.median(steps), steps))], max(1, len(values) // 8)
    step = float(np.median(risen[lag:] - risen[:-lag])) / lag
    return step if step > 0 else None


def unit_in_heading_s(name: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", CLOCK_FORM.sub("", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()))
    return next((unit_s for unit, unit_s in UNITS_S.items() for word in words if re.fullmatch(unit, word)), None)


def _with_guessed_unit(index: int, step: float) -> TimeColumn:
    unit_s, unit = next((each[1:] for each in UNIT_BY_STEP if step < each[0]), (1e-9, "nanoseconds"))
    rate_hz = 1 / (step * unit_s)
    sure = unit_s == 1 or (unit_s == 1e-3 and USUAL_RATES_HZ[0] <= rate_hz <= USUAL_RATES_HZ[1])
    doubt = f"Its time column names no unit, and was read as {unit}: {rate_hz:.0f} Hz. If that is wrong, give --rate."
    return TimeColumn(index, unit_s, step * unit_s, None if sure else doubt)


def _despiked(times: Floats) -> Floats:
    """Mends a single time that was garbled on the wire."""
    before, here, after = times[:-2], times[1:-1], times[2:]
    lone = (before <= after) & ((here < before) | (here > after))
    times[1:-1] = np.where(lone, (before + after) / 2, here)
    return times


def _gaps(times_s: Floats, steps_s: Floats) -> NDArray[np.bool_]:
    rises_s = steps_s[steps_s > 0]
    strides_s = times_s[LAG_ROWS:] - times_s[:-LAG_ROWS]
    if not len(rises_s) or not np.isfinite(strides_s).any():
        return np.zeros(len(steps_s), bool)
    slow_s, usual_s = np.nanpercentile(strides_s, [10, 50])
    if not slow_s > usual_s / 4:
        return steps_s > max(SHORTEST_GAP_IN_BURSTS_S, 3 * float(np.median(rises_s)))
    # Times written with few digits get coarser as they grow. After a true gap, time moves on at once.
    moves_on = np.r_[strides_s[1:] > 0, np.ones(LAG_ROWS, bool)]
    return np.asarray((steps_s > max(SHORTEST_GAP_S, 4 * float(np.median(rises_s)))) & moves_on)
