"""The nights in a folder as `nights` and the viewer list them, and who in a study is short of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from statistics import median_low, quantiles
from typing import Any, NamedTuple

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.views.figures import FIGURES, VERDICTS, known_figures
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.words import counted

UNKNOWN = "-"
NOT_ANALYSED = "Not analysed yet"
OTHER_MODELS = "Other models made these figures. To compare them with new ones, analyse the night again."
FEWEST_FOR_A_RANGE = 4  # nights
LEAST_TREND_S = 3600  # a trial of a few minutes, awake, is no night to compare with
NOBODY = "No participant"
COLUMNS = {
    "usable_share": "Usable",
    "heart_rate_bpm": "Heart\n/min",
    "breaths_per_minute": "Breaths\n/min",
    "apnea_minutes_per_hour": "Apnea\nmin/h",
    "pauses_per_hour": "Pauses\n/h",
    "snoring_share": "Snoring",
    "irregular_rhythm_share": "Irregular\nrhythm",
    "fast_episode_count": "Fast\nepisodes",
    "slow_episode_count": "Slow\nepisodes",
    "long_interval_count": "Long\nintervals",
    "apnea_risk": "Apnea\nrisk",
    "murmur": "Murmur",
}
"""With their headings in a terminal."""
LEADING_KEY = "apnea_minutes_per_hour"
"""Apnea minutes do not fall when breathing only gets quieter."""
TREND_KEYS = (LEADING_KEY, *(key for key in COLUMNS if key not in (LEADING_KEY, *VERDICTS)))
TREND_KEYS += ("lowest_sustained_heart_rate_bpm", "rmssd_ms")


@dataclass(frozen=True)
class ListedNight:
    name: str
    folder: Path = Path()
    """Of its results, or its input while it has none."""
    path: Path | None = None
    """Of its input, unless it was found as a folder of results."""
    duration_s: float | None = None
    figures: Mapping[str, Any] = field(default_factory=dict)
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

    def shown(self, key: str) -> str:
        return FIGURES[key].show(self.figures[key]) if key in self.figures else UNKNOWN


class Trend(NamedTuple):
    key: str
    values: list[float | None]
    remark: str


class Needs(NamedTuple):
    usable_hours: float = 4
    """That make a night usable."""
    nights: int | None = None
    """Usable ones of each participant. By default, as many as the usual participant has recorded."""


class Participant(NamedTuple):
    id: str | None
    nights: list[ListedNight]
    missing: int
    state: str

    @property
    def name(self) -> str:
        return self.id or NOBODY


def in_order(nights: Iterable[ListedNight]) -> list[ListedNight]:
    """By the sleeper's clock. Those whose start is unknown come first, in the order given."""
    return sorted(nights, key=lambda night: (night.started or datetime.min).replace(tzinfo=None))


def by_participant(nights: Iterable[ListedNight]) -> dict[str | None, list[ListedNight]]:
    people: dict[str | None, list[ListedNight]] = {}
    for night in sorted(nights, key=lambda night: (night.participant is None, night.participant)):
        people.setdefault(night.participant, []).append(night)
    return people


def participants_of(nights: Sequence[ListedNight], needs: Needs) -> list[Participant]:
    """Empty unless a night names its participant."""
    people = by_participant(nights)
    if not any(people):
        return []
    counting = {name: [night for night in own if not night.is_set_aside] for name, own in people.items()}
    wanted = needs.nights or max(1, median_low(len(own) for name, own in counting.items() if name))
    found = []
    for name, own in counting.items():
        usable = sum(night.summary.get("analyzable_s", 0) >= 3600 * needs.usable_hours for night in own)
        missing, waiting = max(0, wanted - usable) if name else 0, sum(not night.is_analysed for night in own)
        parts = [f"{usable} of {counted(len(own), 'night')} with {needs.usable_hours:g} h of usable sound"]
        parts += [f"{waiting} without results"] * bool(waiting) + [f"needs {missing} more"] * bool(missing)
        found.append(Participant(name, people[name], missing, ", ".join(parts)))
    return found


def trend_nights(nights: Iterable[ListedNight]) -> list[ListedNight]:
    analysed = (night for night in nights if night.is_analysed and not night.is_set_aside)
    return [night for night in analysed if (night.duration_s or 0) >= LEAST_TREND_S]


def find_trends(nights: list[ListedNight]) -> Iterator[Trend]:
    """One for each figure that two of these nights or more have. There is none across people."""
    for key in TREND_KEYS if len(by_participant(nights)) == 1 else ():
        values, show = [night.figures.get(key) for night in nights], FIGURES[key].show
        if len(known := [value for value in values if value is not None]) >= 2:
            remark = "unknown in the latest" if values[-1] is None else f"latest {show(values[-1])}"
            if len(known) >= FEWEST_FOR_A_RANGE:
                low, *_, high = map(show, quantiles(known, n=10, method="inclusive"))
                remark += f", usually {low}" + f" to {high}" * (low != high)
            yield Trend(key, values, remark)


def listed_night(name: str, summary: Mapping[str, Any]) -> ListedNight:
    night = ListedNight(
        name,
        duration_s=round(summary["duration_s"]),
        figures=known_figures(summary),
        started=datetime.fromisoformat(summary["started"]) if summary.get("started") else None,
        is_analysed=True,
        summary=summary,
        participant=summary.get("participant"),
        tags=summary.get("tags", ()),
        is_set_aside=summary.get("set_aside", False),
    )
    if not summary.get("review"):
        return night
    before = replace(night, figures=known_figures({**summary, **summary["review"]["automatic"]}))
    changed = {key: before.shown(key) for key in FIGURES if before.shown(key) != night.shown(key)}
    return replace(night, is_reviewed=True, automatic=changed)
