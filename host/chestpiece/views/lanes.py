"""What a timeline is made of: lanes, each a stack of layers. web/shared/layers.js paints them.

Times are seconds, and a colour is a name from theme.css. Any layer also takes these options:

- `name` is for the readout and, with `in_legend`, for the legend.
- `band` gives the layer's top and bottom as shares of the lane's height, counted from the top.
- `zoom` gives the least and the most seconds a pixel at which the layer is shown.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from chestpiece.analysis.mfcc import POWER_FLOOR
from chestpiece.samples import RATE_HZ, Floats, Samples
from chestpiece.views.page import numbers, packed

Lane = dict[str, Any]
Layer = dict[str, Any]
Value = TypeVar("Value")

ROW_PX = 16
MISSING = -32768


def lane(name: str, short: str, layers: Iterable[Layer], height: int = ROW_PX, **axis: Any) -> Lane:
    """`short` is the name on a phone. `axis` may give a `unit`, and either the `least_span` of a scale that follows
    the values in view, or a fixed `range` with its `ticks`, which are pairs of a value and a text. `blank` is what
    a lane says when it has no value in view.
    """
    return {"name": name, "short": short, "height": height, "layers": list(layers), **axis}


def spans(spans_s: ArrayLike, colour: str, texts: Sequence[str] = (), **options: Any) -> Layer:
    """Periods, each with its own text if there are `texts`.

    `alpha` makes them pale, `is_timed` reads out their lengths, `veils` hatches all lanes during them, and `kind`
    names the viewer's list that a click on one chooses from.
    """
    rows = numbers(np.reshape(spans_s, (-1, 2)), 3)
    for row, text in zip(rows, texts, strict=False):
        row += [text] if text else []
    return {"type": "spans", "colour": colour, "spans": rows, **options}


def series(values: ArrayLike, colour: str, mark: str = "line", decimals: int = 1, **options: Any) -> Layer:
    """Values that are `step_s` apart from 0 on, or lie at `times_s`. NaN is unknown.

    `mark` is "line", "bars", or a text to put at each value. The readout puts the value for "{}" in `says`, to
    `said_decimals`.
    """
    if "times_s" in options:
        options["times_s"] = numbers(options["times_s"], 3)
    return {"type": "series", "colour": colour, "mark": mark, "values": numbers(values, decimals), **options}


def numbered(notes: Iterable[tuple[float, str]]) -> Layer:
    """Moments with a text each, in order of time."""
    return {"type": "notes", "colour": "ink", "name": "note", "spans": [[at_s, at_s, text] for at_s, text in notes]}


def wave(samples: Samples | Floats, start_s: float, columns: int, **options: Any) -> Layer:
    """An outline with at least `columns` columns, or one a sample. Missing audio is NaN."""
    step = max(1, len(samples) // columns)
    steps = samples[: len(samples) // step * step].reshape(-1, step)
    extremes = np.stack([np.fmin.reduce(steps, axis=1), np.fmax.reduce(steps, axis=1)])
    extremes = extremes / np.fmax.reduce(np.abs(extremes), axis=None, initial=1e-12) * 32767
    lows, highs = (packed(each, "<i2") for each in np.nan_to_num(extremes, nan=MISSING))
    return {"type": "wave", "start_s": start_s, "step_s": step / RATE_HZ, "lows": lows, "highs": highs, **options}


def picture(shades: Floats, start_s: float, step_s: float, **options: Any) -> Layer:
    """`shades` is (time, band), from 0 to 1, with the lowest band first. `is_sharp` keeps the cells apart."""
    rows = np.round(255 * shades.clip(0, 1)).T[::-1]
    times = {"start_s": start_s, "step_s": step_s}
    return {"type": "picture", **times, "rows": len(rows), "shades": packed(rows, "u1"), **options}


def shades_of(decibels: Floats, range_db: float) -> Floats:
    """The loudest is 1, unless it is within the range of digital silence, which is always 0."""
    floor_db = max(float(decibels.max()) - range_db, 10 * np.log10(POWER_FLOOR))
    return np.asarray((decibels - floor_db) / range_db)


def runs(values: Iterable[Value], step_s: float) -> dict[Value, list[tuple[float, float]]]:
    """The periods of each value, from values that are `step_s` apart."""
    periods: dict[Value, list[tuple[float, float]]] = {}
    end_s = 0.0
    for value, run in groupby(values):
        start_s, end_s = end_s, end_s + step_s * len(list(run))
        periods.setdefault(value, []).append((start_s, end_s))
    return periods
