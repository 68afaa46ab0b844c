"""The viewer's page for a folder: its nights as a table, and their trends."""

import html
from collections import Counter
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from chestpiece.errors import ChestpieceError
from chestpiece.views.folder import COLUMNS, OTHER_MODELS, ListedNight, find_trends, in_order, trend_nights
from chestpiece.views.page import render
from chestpiece.views.study import Needs, Participant, participants_of


def render_listing(folder: Path, entries: Mapping[int, ListedNight], query: Mapping[str, str], needs: Needs) -> str:
    """`query` may name a `participant` to show alone, and a tag or a date to compare `by`."""
    numbers, nights = {id(entry): number for number, entry in entries.items()}, in_order(entries.values())
    participants = participants_of(nights, needs) or [Participant(None, nights, 0, "")]
    shown = [each for each in participants if query.get("participant", each.name) == each.name]
    nights = [night for each in shown for night in each.nights]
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
    days = Counter(night.day for night in nights)
    ticks = [{"number": numbers[id(night)], "tick": _tick(night, days)} for night in whole]
    context = {
        "folder": folder,
        "groups": [(each, [(numbers[id(night)], night) for night in _latest_first(each.nights)]) for each in shown],
        "night_count": len(nights),
        "titles": _titles({numbers[id(night)]: night for night in nights}),
        "columns": COLUMNS,
        "other_models": OTHER_MODELS,
        "query": query,
        "dates": sorted({str(night.day) for night in whole if night.day})[1:],
        "tags": sorted({tag for night in nights for tag in night.tags}),
        **_compared(nights, query.get("by", "").strip()),
    }
    return render("nights", plots=bool(trends), data={"trends": trends, "nights": ticks}, **context)


def _latest_first(nights: list[ListedNight]) -> list[ListedNight]:
    return [night for night in reversed(nights) if night.started] + [night for night in nights if not night.started]


def _compared(nights: list[ListedNight], by: str) -> dict[str, object]:
    if not by:
        return {"compared": None, "refusal": None}
    from chestpiece.views.change import compare_nights

    try:
        return {"compared": compare_nights(nights, by), "refusal": None}
    except ChestpieceError as error:
        return {"compared": None, "refusal": str(error)}


def _titles(entries: Mapping[int, ListedNight]) -> dict[int, str]:
    """Nights of one date are told apart by their names."""
    titles = {number: night.axis.title(night.name) for number, night in entries.items()}
    shared = {title for title, count in Counter(titles.values()).items() if count > 1}
    return {
        number: f"{title} ({entries[number].name})" if title in shared else title for number, title in titles.items()
    }


def _tick(night: ListedNight, days: Mapping[date | None, int]) -> str:
    """Plotly would read markup in a name."""
    return (
        f"{night.day.day} {night.day:%b}"
        if night.day and days[night.day] == 1
        else html.escape(night.name, quote=False)
    )
