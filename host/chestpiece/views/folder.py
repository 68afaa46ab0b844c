"""The nights in a folder as `nights` and the viewer list them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from statistics import quantiles
from typing import Any, NamedTuple

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.words import percent

UNKNOWN = "-"
NOT_ANALYSED = "Not analysed yet"
OTHER_MODELS = "Other models made these figures. To compare them with new ones, analyse the night again."
FEWEST_FOR_A_RANGE = 4  # nights
LEAST_TREND_S = 3600  # a trial of a few minutes, awake, is no night to compare with


class ListedFigure(NamedTuple):
    key: str
    name: str
    heading: str
    """For a terminal."""
    show: Callable[[float], str]
    least_span: float
    """Of a trend, so that a steady figure looks steady."""


COLUMNS = (
    ListedFigure("usable_share", "Usable sound", "Usable", percent, 0.2),
    ListedFigure("heart_rate_bpm", "Heart rate", "Heart\n/min", "{:.0f}".format, 10),
    ListedFigure("breaths_per_minute", "Breathing rate", "Breaths\n/min", "{:.0f}".format, 4),
    ListedFigure("apnea_minutes_per_hour", "Apnea minutes an hour", "Apnea\nmin/h", "{:.1f}".format, 5),
    ListedFigure("pauses_per_hour", "Pauses an hour", "Pauses\n/h", "{:.1f}".format, 5),
    ListedFigure("snoring_share", "Snoring", "Snoring", percent, 0.2),
    ListedFigure("irregular_rhythm_share", "Irregular rhythm", "Irregular\nrhythm", percent, 0.1),
    ListedFigure("fast_episode_count", "Fast episodes", "Fast\nepisodes", "{:.0f}".format, 4),
    ListedFigure("slow_episode_count", "Slow episodes", "Slow\nepisodes", "{:.0f}".format, 4),
    ListedFigure("long_interval_count", "Long intervals", "Long\nintervals", "{:.0f}".format, 4),
)
FIGURES = (
    *sorted(COLUMNS, key=lambda column: column.key != "apnea_minutes_per_hour"),
    ListedFigure("lowest_sustained_heart_rate_bpm", "Lowest sustained heart rate", "", "{:.0f}".format, 10),
    ListedFigure("rmssd_ms", "HRV (RMSSD, ms)", "", "{:.0f}".format, 20),
)
"""Of trends and comparisons. Apnea minutes lead, because they do not fall when breathing only gets quieter."""
NAMES = {column.key: column.name for column in COLUMNS} | {"apnea_risk": "Apnea risk", "murmur": "Murmur"}
BY_BREATH_SOUND = ("pauses_per_hour", "snoring_share")


@dataclass(frozen=True)
class ListedNight:
    name: str
    folder: Path = Path()
    """Of its results, or its input while it has none."""
    path: Path | None = None
    """Of its input, unless it was found as a folder of results."""
    duration_s: float | None = None
    figures: Mapping[str, float] = field(default_factory=dict)
    risk: str = UNKNOWN
    murmur: str = UNKNOWN
    state: str | None = None
    """A few words, unless it is an ordinary night with its results."""
    remarks: tuple[str, ...] = ()
    """Whole sentences that explain the state."""
    started: datetime | None = None
    is_analysed: bool = False
    is_reviewed: bool = False
    is_of_other_models: bool = False
    automatic: Mapping[str, str] = field(default_factory=dict)
    """What would be shown without the review, by key, wherever that differs."""
    summary: Mapping[str, Any] = field(default_factory=dict)
    participant: str | None = None
    tags: Sequence[str] = ()
    is_set_aside: bool = False

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.duration_s or 0, TimeOfDay(((0.0, self.started),)) if self.started else None)

    @property
    def day(self) -> date | None:
        """Of its evening."""
        day = self.axis.day()
        return day.date() if day else None

    @property
    def made_by(self) -> str:
        """Equal for nights of the same models. The two releases that named none differ in having `from_s`."""
        return f"{self.summary.get('models')} {'from_s' in self.summary}"

    @property
    def heard_share(self) -> float:
        """In which breathing was audible."""
        return 3600 * float(self.summary.get("audible_breathing_hours") or 0) / (self.duration_s or 1)

    def shown(self, column: ListedFigure) -> str:
        return column.show(self.figures[column.key]) if column.key in self.figures else UNKNOWN

    def known(self) -> list[tuple[str, str]]:
        """The name and the text of each figure that it has."""
        return [(NAMES[key], text) for key, text in self.cells().items() if text != UNKNOWN]

    def cells(self) -> dict[str, str]:
        return {each.key: self.shown(each) for each in COLUMNS} | {"apnea_risk": self.risk, "murmur": self.murmur}


class FigureTrend(NamedTuple):
    column: ListedFigure
    values: list[float | None]
    remark: str


def in_order(nights: Iterable[ListedNight]) -> list[ListedNight]:
    """By the sleeper's clock. Those whose start is unknown come first, in the order given."""
    return sorted(nights, key=lambda night: (night.started or datetime.min).replace(tzinfo=None))


def by_participant(nights: Iterable[ListedNight]) -> dict[str | None, list[ListedNight]]:
    people: dict[str | None, list[ListedNight]] = {}
    for night in sorted(nights, key=lambda night: (night.participant is None, night.participant)):
        people.setdefault(night.participant, []).append(night)
    return people


def trend_nights(nights: Iterable[ListedNight]) -> list[ListedNight]:
    analysed = (night for night in nights if night.is_analysed and not night.is_set_aside)
    return [night for night in analysed if (night.duration_s or 0) >= LEAST_TREND_S]


def find_trends(nights: list[ListedNight]) -> list[FigureTrend]:
    """One for each figure that two of these nights or more have. There is none across people."""
    trends = []
    for column in FIGURES if len(by_participant(nights)) == 1 else ():
        values = [night.figures.get(column.key) for night in nights]
        if len(known := [value for value in values if value is not None]) >= 2:
            remark = "unknown in the latest" if values[-1] is None else f"latest {column.show(values[-1])}"
            if len(known) >= FEWEST_FOR_A_RANGE:
                low, *_, high = map(column.show, quantiles(known, n=10, method="inclusive"))
                remark += f", usually {low}" + f" to {high}" * (low != high)
            trends.append(FigureTrend(column, values, remark))
    return trends


def _start_of(summary: Mapping[str, Any]) -> datetime | None:
    try:
        return datetime.fromisoformat(summary["started"])
    except (KeyError, TypeError, ValueError):
        return None


def listed_night(name: str, summary: dict[str, Any]) -> ListedNight:
    entry = _summarized(name, summary)
    if not summary.get("review"):
        return entry
    before = _summarized(name, summary | summary["review"]["automatic"]).cells()
    changed = {key: before[key] for key, text in entry.cells().items() if text != before[key]}
    return replace(entry, is_reviewed=True, automatic=changed)


def _summarized(name: str, summary: dict[str, Any]) -> ListedNight:
    duration_s, usable_s = round(summary["duration_s"], 3), float(summary["analyzable_s"])
    values = {column.key: summary.get(column.key) for column in FIGURES}
    values["usable_share"] = usable_s / duration_s if duration_s else None
    if summary.get("breath_sounds_may_be_anothers") or not (usable_s or values["snoring_share"]):
        values |= dict.fromkeys(BY_BREATH_SOUND)
    figures = {key: float(value) for key, value in values.items() if value is not None and math.isfinite(value)}
    risk, murmur = summary.get("apnea_risk"), summary.get("murmur")
    return ListedNight(
        name,
        duration_s=float(round(duration_s)),
        figures=figures,
        risk=risk if risk in ("low", "raised", "high") else UNKNOWN,
        murmur=murmur if murmur in ("present", "absent", "unsure") else UNKNOWN,
        started=_start_of(summary),
        is_analysed=True,
        summary=summary,
        participant=summary.get("participant"),
        tags=summary.get("tags", ()),
        is_set_aside=summary.get("set_aside", False),
    )
