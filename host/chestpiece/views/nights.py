"""The nights in a folder as a table and as trends, in the terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

from chestpiece.views import folder
from chestpiece.views.figures import FIGURES
from chestpiece.views.folder import COLUMNS, UNKNOWN, ListedNight, Needs, Trend, trend_nights
from chestpiece.views.words import counted, printable, sentence_case

if TYPE_CHECKING:
    from chestpiece.views.change import Comparison

BARS, PLAIN_BARS = "▁▂▃▄▅▆▇█", "12345678"
TREND_NIGHTS = 30
# All columns would not fit a terminal 80 characters wide, so these get a table of their own.
SECOND_TABLE = (
    "snoring_share",
    "irregular_rhythm_share",
    "fast_episode_count",
    "slow_episode_count",
    "long_interval_count",
)


def show_nights(nights: list[ListedNight], console: Console, needs: Needs) -> None:
    if not (participants := folder.participants_of(nights, needs)):
        return _show_own(nights, console)
    for each in participants:
        _print(f"{each.name}: {each.state}", console, "bold")
        _show_own(each.nights, console)
        console.print()
    if short := [each.name for each in participants if each.missing]:
        _print(f"Short of usable nights: {', '.join(short)}", console, "bold")


def show_comparison(comparison: "Comparison", console: Console) -> None:
    _print(f"{sentence_case(comparison.title)}.", console, "bold")
    table = Table(box=None, padding=(0, 2, 0, 0), pad_edge=False)
    for heading in "Figure", "Difference\n(95% interval)", "":
        table.add_column(heading, overflow="fold", no_wrap=heading.startswith("Difference"))
    for each in comparison.figures:
        table.add_row(each.figure.name, each.interval, each.verdict)
    console.print(table)
    _print(" ".join(comparison.remarks), console)


def _print(text: str, console: Console, style: str = "") -> None:
    console.print(Text(printable(text, console.encoding), style), soft_wrap=True)


def _show_own(nights: list[ListedNight], console: Console) -> None:
    nights = [replace(night, name=printable(night.name, console.encoding)) for night in nights]
    first = [key for key in COLUMNS if key not in SECOND_TABLE]
    console.print(_table(nights, {"Length\nh:mm": [_hours(night.duration_s) for night in nights]}, first), crop=False)
    if any(map(_needs_second_table, nights)):
        starts = [f"{night.started:%Y-%m-%d %H:%M}" if night.started else UNKNOWN for night in nights]
        columns = {"Started": starts} if any(map(_hides_start, nights)) else {}
        console.print("", _table(nights, columns, SECOND_TABLE), crop=False)
    whole = trend_nights(nights)[-TREND_NIGHTS:]
    if trends := list(folder.find_trends(whole)):
        grid = Table.grid(padding=(0, 2))
        for trend in trends:
            bars = _bars(trend, PLAIN_BARS if console.options.ascii_only else BARS)
            grid.add_row(FIGURES[trend.key].name, bars, trend.remark)
        console.print(f"\nTrends over {counted(len(whole), 'night')} of an hour or more, oldest first", grid)
    for remark in _remarks(nights):
        _print(remark, console)


def _needs_second_table(night: ListedNight) -> bool:
    """A recording's name tells when it started, and that a short trial had no rhythm event is no news."""
    values = [night.figures[key] for key in SECOND_TABLE if key in night.figures]
    return _hides_start(night) or any(values) or bool(values and trend_nights([night]))


def _hides_start(night: ListedNight) -> bool:
    return night.started is not None and f"{night.started:%Y-%m-%d}" not in night.name


def _table(nights: list[ListedNight], columns: dict[str, list[str]], keys: Sequence[str]) -> Table:
    table = Table(box=None, padding=(0, 1, 0, 0), pad_edge=False)
    table.add_column("Night", overflow="fold")
    for each in (*columns, *(COLUMNS[key] for key in keys)):
        table.add_column(each, justify="right", no_wrap=True)
    for night, *own in zip(nights, *columns.values(), strict=True):
        cells = (night.shown(key) + "*" * (key in night.automatic) for key in keys)
        table.add_row(Text(night.name + " ^" * night.is_of_other_models), *own, *cells)
    return table


def _hours(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    return "<0:01" if seconds < 60 else "{}:{:02}".format(*divmod(round(seconds / 60), 60))


def _bars(trend: Trend, bars: str) -> str:
    known = [value for value in trend.values if value is not None]
    low, span = min(known), max(max(known) - min(known), FIGURES[trend.key].least_span)
    return "".join(" " if each is None else bars[round((len(bars) - 1) * (each - low) / span)] for each in trend.values)


def _remarks(nights: list[ListedNight]) -> Iterator[str]:
    if any(night.is_of_other_models for night in nights):
        yield f"^ {folder.OTHER_MODELS}"
    for night in nights:
        if night.state:
            yield f"{night.name}: {night.state.lower()}. {' '.join(night.remarks)}"
        if said := [*night.tags, *["set aside"] * night.is_set_aside]:
            yield f"{night.name}: {', '.join(said)}"
        if night.is_reviewed:
            changed = (key for key in COLUMNS if key in night.automatic)
            automatic = ", ".join(f"{FIGURES[key].name.lower()} {night.automatic[key]}" for key in changed)
            yield f"{night.name}: reviewed." + (f" * The automatic figures were: {automatic}." if automatic else "")
