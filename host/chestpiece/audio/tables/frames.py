"""A pandas Series or DataFrame as columns of numbers. pandas is not imported, since it need not be installed."""

from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.samples import Floats
from chestpiece.times import Stamp, read_stamp

SECOND = np.timedelta64(1, "s")
ELAPSED = Stamp(0, zone=UTC)
"""Lengths of time count as the times of a clock that is never changed."""


def read_frame(samples: Any) -> tuple[list[str], list[NDArray[Any]], dict[int, Stamp]]:
    """The names, the columns, and the first time of the one that held clock times, if any.

    Columns of text and the like are passed over. The times come last, so that channels keep their numbers.
    """
    index = samples.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    own = [samples] if samples.ndim == 1 else [column for _, column in samples.items()]
    # An index of whole numbers with no name only counts the rows.
    candidates = own + [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    names, columns, times = [], [], []
    for column in candidates:
        if (values := _numbers(column)) is not None:
            names.append("" if column.name is None or str(column.name).isdecimal() else str(column.name))
            columns.append(values)
        elif found := _times(column):
            times.append(found)
    if not (times and columns):
        return names, columns, {}
    # A column of dates or of bedtimes may stand beside the one that times each sample.
    times_s, first = max(times, key=lambda each: np.count_nonzero(np.diff(each[0]) > 0))
    return [*names, "time"], [*columns, times_s], {len(columns): first}


def _numbers(column: Any) -> NDArray[Any] | None:
    if column.dtype.kind in "iuf" and isinstance(column.dtype, np.dtype):
        return np.asarray(column)
    try:
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan)) if column.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        return None


def _times(column: Any) -> tuple[Floats, Stamp] | None:
    """Seconds since the midnight before the first, and that first. None unless they are times that advance."""
    if not len(known := column.dropna().array):
        return None
    first = ELAPSED if column.dtype.kind == "m" else read_stamp(str(known[0]))
    if first is None:
        return None
    if column.dtype.kind in "mM":
        times_s = np.asarray((column.array - known[0]) / SECOND, np.float64)
    else:
        times_s = np.array([stamp.since(first) if (stamp := read_stamp(str(cell))) else np.nan for cell in column])
    return (first.time_s + times_s, first) if np.nanmax(times_s) > np.nanmin(times_s) else None
