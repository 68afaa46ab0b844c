"""The time of day at each point of a night."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np
from numpy.typing import ArrayLike

from chestpiece.times import DAY_S


@dataclass(frozen=True)
class TimeOfDay:
    readings: tuple[tuple[float, datetime], ...]
    """What a clock showed at those seconds, from 0 on. They follow its drift, and a change to or from summer time."""

    def at(self, at_s: float) -> datetime:
        read_at_s, shown = self.readings[max(0, bisect_right(self.readings, at_s, key=lambda each: each[0]) - 1)]
        return shown + timedelta(seconds=at_s - read_at_s)

    def since(self, start_s: float) -> "TimeOfDay":
        later = ((at_s - start_s, shown) for at_s, shown in self.readings if at_s > start_s)
        return TimeOfDay(((0.0, self.at(start_s)), *later))

    def texts(self, times_s: ArrayLike, to_milliseconds: bool = False) -> list[str]:
        """ISO 8601, with the UTC offset where that is known. Quicker than `at` for a night's 100,000 events."""
        times_s, read_at_s = np.asarray(times_s, float), np.array([at_s for at_s, _ in self.readings])
        shown = np.array([each.replace(tzinfo=None) for _, each in self.readings], "datetime64[us]")
        offsets = [each.isoformat(timespec="seconds")[19:] for _, each in self.readings]
        which = np.maximum(0, np.searchsorted(read_at_s, times_s, "right") - 1)
        times = shown[which] + np.round((times_s - read_at_s[which]) * 1e6).astype("timedelta64[us]")
        texts = np.datetime_as_string(times, "ms" if to_milliseconds else "s").tolist()
        return [text + offsets[index] for text, index in zip(texts, which.tolist(), strict=True)]

    def find(self, wanted: time | datetime, first_s: float, last_s: float) -> float:
        """When the clock first showed that between those seconds, or else the nearest such moment outside them."""
        found = []
        ends_s = [at_s for at_s, _ in self.readings[1:]] + [last_s]
        for (at_s, shown), end_s in zip(self.readings, ends_s, strict=True):
            moment = wanted if isinstance(wanted, datetime) else datetime.combine(shown.date(), wanted)
            if not (moment.tzinfo and shown.tzinfo):
                moment, shown = moment.replace(tzinfo=None), shown.replace(tzinfo=None)
            days = [0] if isinstance(wanted, datetime) else range(-1, int((end_s - at_s) // DAY_S) + 3)
            for moment_s in (at_s + (moment - shown).total_seconds() + day * DAY_S for day in days):
                outside_s = max(0, first_s - moment_s, moment_s - last_s)
                found.append((round(outside_s + max(0, at_s - moment_s, moment_s - end_s), 3), moment_s))
        return min(found)[1]
