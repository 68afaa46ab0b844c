"""The nights in a folder as `nights` and the viewer list them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import median
from typing import Any, NamedTuple

from chestpiece.views.words import percent

UNKNOWN = "-"
OTHER_MODELS = "Other models made these figures. To compare them with new ones, analyse the night again."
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
NAMES = {column.key: column.name for column in COLUMNS} | {"apnea_risk": "Apnea risk", "murmur": "Murmur"}
BY_BREATH_SOUND = ("pauses_per_hour", "snoring_share")


@dataclass(frozen=True)
class ListedNight:
    name: str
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


def trend_nights(nights: Iterable[ListedNight]) -> list[ListedNight]:
    return [night for night in nights if night.figures and (night.duration_s or 0) >= LEAST_TREND_S]


def find_trends(nights: list[ListedNight]) -> list[FigureTrend]:
    """One for each figure that two of these nights or more have."""
    trends = []
    for column in COLUMNS:
        values = [night.figures.get(column.key) for night in nights]
        if len(known := [value for value in values if value is not None]) >= 2:
            remark = f"latest {column.show(known[-1])}, median before {column.show(median(known[:-1]))}"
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
    values = {column.key: summary.get(column.key) for column in COLUMNS}
    values["usable_share"] = usable_s / duration_s if duration_s else None
    if summary.get("breath_sounds_may_be_anothers") or not (usable_s or values["snoring_share"]):
        values |= dict.fromkeys(BY_BREATH_SOUND)
    figures = {key: float(value) for key, value in values.items() if value is not None and math.isfinite(value)}
    risk, murmur = summary.get("apnea_risk"), summary.get("murmur")
    return ListedNight(
        name,
        float(round(duration_s)),
        figures,
        risk if risk in ("low", "raised", "high") else UNKNOWN,
        murmur if murmur in ("present", "absent", "unsure") else UNKNOWN,
        started=_start_of(summary),
        is_analysed=True,
    )
