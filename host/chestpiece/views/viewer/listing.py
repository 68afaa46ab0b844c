"""The viewer's page for a folder: its nights as a table, and their trends."""

import html
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.views.folder import COLUMNS, OTHER_MODELS, ListedNight, find_trends, in_order, trend_nights
from chestpiece.views.page import render
from chestpiece.views.time_axis import TimeAxis


def render_listing(folder: Path, entries: Mapping[int, ListedNight]) -> str:
    numbers, nights = {id(entry): number for number, entry in entries.items()}, in_order(entries.values())
    whole = trend_nights(nights)
    trends = [
        {
            "title": column.name,
            "remark": remark,
            "values": values,
            "texts": [night.shown(column) for night in whole],
            "least_span": column.least_span,
            "is_share": column.key.endswith("_share"),
        }
        for column, values, remark in find_trends(whole)
    ]
    days = Counter(_day(night) for night in nights)
    ticks = [{"number": numbers[id(night)], "tick": _tick(night, days)} for night in whole]
    listed = [night for night in reversed(nights) if night.started] + [night for night in nights if not night.started]
    rows = [(numbers[id(night)], night, _clock(night)) for night in listed]
    data = {"trends": trends, "nights": ticks}
    context = {
        "folder": folder,
        "rows": rows,
        "titles": _titles(entries),
        "columns": COLUMNS,
        "other_models": OTHER_MODELS,
    }
    return render("nights", ("trends",), plots=bool(trends), data=data, **context)


def _titles(entries: Mapping[int, ListedNight]) -> dict[int, str]:
    """Nights of one date are told apart by their names."""
    titles = {number: _clock(night).title(night.name) for number, night in entries.items()}
    shared = {title for title, count in Counter(titles.values()).items() if count > 1}
    return {
        number: f"{title} ({entries[number].name})" if title in shared else title for number, title in titles.items()
    }


def _clock(night: ListedNight) -> TimeAxis:
    return TimeAxis(night.duration_s or 0, TimeOfDay(((0.0, night.started),)) if night.started else None)


def _day(night: ListedNight) -> str | None:
    day = _clock(night).day()
    return day and f"{day.day} {day:%b}"


def _tick(night: ListedNight, days: Mapping[str | None, int]) -> str:
    """Plotly would read markup in a name."""
    day = _day(night)
    return day if day and days[day] == 1 else html.escape(night.name, quote=False)
