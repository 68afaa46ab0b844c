"""The viewer's page for a folder: its nights as a table, and their trends."""

import html
from collections import Counter
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from chestpiece.errors import ChestpieceError
from chestpiece.views.figures import FIGURES
from chestpiece.views.folder import (
    COLUMNS,
    OTHER_MODELS,
    ListedNight,
    Needs,
    Participant,
    find_trends,
    in_order,
    participants_of,
    trend_nights,
)
from chestpiece.views.page import render


def render_listing(folder: Path, entries: Mapping[int, ListedNight], query: Mapping[str, str], needs: Needs) -> str:
    """`query` may name a `participant` to show alone, and a tag or a date to compare `by`."""
    numbers, nights = {night.folder: number for number, night in entries.items()}, in_order(entries.values())
    participants = participants_of(nights, needs) or [Participant(None, nights, 0, "")]
    shown = [each for each in participants if query.get("participant", each.name) == each.name]
    nights = [night for each in shown for night in each.nights]
    whole, days, compared, refusal = trend_nights(nights), Counter(night.day for night in nights), None, None
    trends = [
        {
            "title": FIGURES[key].name,
            "remark": remark,
            "values": values,
            "texts": [night.shown(key) for night in whole],
            "least_span": FIGURES[key].least_span,
            "is_share": key.endswith("_share"),
        }
        for key, values, remark in find_trends(whole)
    ]
    if by := query.get("by", "").strip():
        from chestpiece.views.change import compare_nights

        try:
            compared = compare_nights(nights, by)
        except ChestpieceError as error:
            refusal = str(error)
    ticks = [{"number": numbers[night.folder], "tick": _tick(night, days)} for night in whole]
    return render(
        "nights",
        plots=bool(trends),
        data={"trends": trends, "nights": ticks},
        folder=folder,
        groups=[(each, _latest_first(each.nights)) for each in shown],
        night_count=len(nights),
        numbers=numbers,
        titles=_titles(nights),
        columns={key: FIGURES[key].name for key in COLUMNS},
        other_models=OTHER_MODELS,
        query=query,
        dates=sorted({str(night.day) for night in whole if night.day})[1:],
        tags=sorted({tag for night in nights for tag in night.tags}),
        compared=compared,
        refusal=refusal,
    )


def _latest_first(nights: list[ListedNight]) -> list[ListedNight]:
    return [night for night in reversed(nights) if night.started] + [night for night in nights if not night.started]


def _titles(nights: list[ListedNight]) -> dict[Path, str]:
    """Nights of one date are told apart by their names."""
    titles = [night.axis.title(night.name) for night in nights]
    pairs = zip(nights, titles, strict=True)
    return {night.folder: title + f" ({night.name})" * (titles.count(title) > 1) for night, title in pairs}


def _tick(night: ListedNight, days: Mapping[date | None, int]) -> str:
    if night.day and days[night.day] == 1:
        return f"{night.day.day} {night.day:%b}"
    return html.escape(night.name, quote=False)  # Plotly would read markup in it
