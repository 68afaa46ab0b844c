"""A night as a notebook shows it."""

from dataclasses import fields
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal, Self

from chestpiece.analysis import night as analysed
from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.results.tables import TABLES
from chestpiece.views.figures import FIGURES
from chestpiece.views.folder import COLUMNS, listed_night
from chestpiece.views.words import length

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from pandas import DataFrame

TableName = Literal["clips", "minutes", "events", "beats", "pauses"]


class Night(analysed.Night):
    """What the analysis found. Each table is a dict of equally long columns, and `to_dataframe` gives it to pandas.

    Times are seconds from the start. NaN and None mean unknown.
    """

    @classmethod
    def of(cls, night: analysed.Night) -> Self:
        return cls(**{each.name: getattr(night, each.name) for each in fields(night)})

    def to_dataframe(self, table: TableName = "clips") -> "DataFrame":
        """Indexed by the time of day, or by the time since the start if the start is unknown."""
        need("pandas")
        import pandas as pd

        if f"{table}.csv" not in TABLES:
            raise ChestpieceError(f"There is no table {table!r}. Choose from: {', '.join(TABLES).replace('.csv', '')}.")
        frame = pd.DataFrame(TABLES[f"{table}.csv"](self))
        if self.started is None or "clock_time" not in frame:
            since = pd.to_timedelta(frame.iloc[:, 0] if len(frame.columns) else pd.Series([]), unit="s")
            return frame.set_index(since.rename("time"))
        times = pd.to_datetime(frame.pop("clock_time"), utc=(zone := self.started.tzinfo) is not None)
        return frame.set_index((times.dt.tz_convert(zone) if zone else times).rename("time"))

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draws the labels, the heart rate, the breathing rate and the events on four Matplotlib axes."""
        need("matplotlib")
        from chestpiece.api.plot import plot_night

        return plot_night(self, axes)

    def __repr__(self) -> str:
        return "\n".join([f"<Night {self._title()}>", *(f"  {name}: {text}" for name, text in self._rows())])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in self._rows())
        return f"<table><caption>Night {escape(self._title())}</caption>{rows}</table>"

    def _title(self) -> str:
        name, started = self.provenance.input_name, self.started
        parts = [f"of {length(self.duration_s)}", name, f"from {started:%Y-%m-%d %H:%M}" if started else None]
        return ", ".join(filter(None, [*parts, "reviewed" * bool(self.review)]))

    def _rows(self) -> list[tuple[str, str]]:
        listed = listed_night("", self.summary())
        rows = [(FIGURES[key].name, listed.shown(key)) for key in COLUMNS if key in listed.figures]
        return [*rows, *(("Warning", each) for each in self.warnings)]


def need(module: str) -> None:
    if find_spec(module) is None:
        raise ChestpieceError(f"This needs {module}, which is not installed. {how_to_install('notebook')}")
