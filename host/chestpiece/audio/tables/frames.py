"""A pandas Series or DataFrame as columns of numbers. pandas is not imported, since it need not be installed."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.samples import Floats
from chestpiece.times import Stamp, as_start, read_stamp

SECOND = np.timedelta64(1, "s")


class Frame(NamedTuple):
    names: list[str]
    columns: list[NDArray[Any]]
    clocks: list[int]
    """The column, if any, that held dates or lengths of time. It is now in seconds."""
    started: datetime | None


def is_frame(samples: object) -> bool:
    return hasattr(samples, "iloc") and hasattr(samples, "index")


def read_frame(samples: Any) -> Frame:
    """Columns of text and the like are passed over. The times come last, so that channels keep their numbers."""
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
    if not times:
        return Frame(names, columns, [], None)
    # A column of dates or of bedtimes may stand beside the one that times each sample.
    times_s, started = max(times, key=lambda each: np.count_nonzero(np.diff(each[0]) > 0))
    return Frame([*names, "time"], [*columns, times_s], [len(columns)], started)


def _numbers(column: Any) -> NDArray[Any] | None:
    if column.dtype.kind in "iuf" and isinstance(column.dtype, np.dtype):
        return np.asarray(column)
    try:
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan)) if column.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        return None


def _times(column: Any) -> tuple[Floats, datetime | None] | None:
    """Seconds, and the moment of the first row. None unless they are times that advance."""
    if not len(known := column.dropna().array):
        return None
    if column.dtype.kind in "mM":
        times_s = np.asarray((column.array - known[0]) / SECOND, np.float64)
        started = known[0].to_pydatetime(warn=False) if column.dtype.kind == "M" else None
    elif first := read_stamp(str(known[0])):
        times_s, started = np.array([_seconds(str(cell), first) for cell in column]), first.moment()
    else:
        return None
    return (times_s, as_start(started)) if np.nanmax(times_s) > np.nanmin(times_s) else None


def _seconds(cell: str, first: Stamp) -> float:
    stamp = read_stamp(cell)
    return stamp.since(first) if stamp else np.nan
