"""Events, sleep stages and body positions, as another instrument or a person scored them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.rhythm.spans import merged
from chestpiece.samples import Floats

FAR_S = 1e7
"""Stands for a time beyond any night."""
APNEA, HYPOPNEA, UNNAMED = "apnea", "hypopnea", "event"
WAKE, SLEEP = "wake", "sleep"
STAGES = (WAKE, "REM", "N1", "N2", "light", "N3", SLEEP)
"""`light` is N1 or N2, as wearables have it, and `sleep` is sleep of any stage."""


@dataclass(frozen=True)
class Scored:
    """Named spans of time, in order: events, sleep stages or body positions."""

    spans_s: Floats
    names: NDArray[np.str_]

    @classmethod
    def of(cls, spans: Iterable[tuple[float, float, str]]) -> Self:
        rows = sorted(set(spans))
        return cls(np.array([row[:2] for row in rows], float).reshape(-1, 2), np.array([row[2] for row in rows], str))

    def rows(self) -> list[tuple[float, float, str]]:
        return list(zip(*self.spans_s.T.tolist(), self.names.tolist(), strict=True))

    def named(self, *names: str) -> Floats:
        return merged(self.spans_s[np.isin(self.names, names)])

    def select(self, which: NDArray[np.bool_]) -> Self:
        return type(self)(self.spans_s[which], self.names[which])

    def at(self, times_s: Floats) -> list[str | None]:
        """For states, which do not overlap."""
        last = np.searchsorted(self.spans_s[:, 0], times_s, "right") - 1
        return list(np.where((last >= 0) & (times_s < self.spans_s[last, 1]), self.names[last], np.array(None)))

    def cut(self, duration_s: float) -> Self:
        spans_s = self.spans_s.clip(0, duration_s)
        return type(self)(spans_s, self.names).select(spans_s[:, 1] > spans_s[:, 0])

    @property
    def is_diary(self) -> bool:
        return set(self.names) <= {WAKE, SLEEP} and bool(self.spans_s[:, 0].min(initial=0) <= -FAR_S)

    @property
    def asleep_s(self) -> Floats:
        return self.named(*STAGES[1:])
