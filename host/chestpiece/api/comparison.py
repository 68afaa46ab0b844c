"""`chestpiece.compare`."""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.findings import Table
from chestpiece.errors import ChestpieceWarning
from chestpiece.times import Moment, parse_moment
from chestpiece.views.words import printable
from chestpiece.workflows.compare import Request, compare_once
from chestpiece.workflows.folders import DEFAULT_OUT
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.pool import is_study, pool_study

Name = str | os.PathLike[str]


class Comparison(NamedTuple):
    summary: dict[str, Any]
    """The keys of agreement.json."""
    tables: dict[str, Table]
    """The paired values, by the names of their CSV files. `pandas.DataFrame` takes each."""


def compare(
    night: Name,
    reference: Name | None = None,
    *,
    events: Name | None = None,
    offset: float | None = None,
    ecg: str | None = None,
    start: Moment | str | None = None,
    end: Moment | str | None = None,
    sleep: bool = False,
) -> Comparison:
    """Compare a night with a reference or with all that is attached, or pool a study's folder. Nothing is written.

    The arguments are the options of `chestpiece compare`.
    """
    first, last = (parse_moment(each) if isinstance(each, str) else each for each in (start, end))
    own, scored = (None if each is None else Path(each) for each in (reference, events))
    request = Request(Origin(Path(night)), own, scored, offset, ecg, first, last, sleep)
    if reference is None and is_study(Path(night)):
        summary, tables, texts = pool_study(request, DEFAULT_OUT)
    else:
        summary, pairs = compare_once(request, DEFAULT_OUT)
        tables, texts = {"agreement": pairs}, summary["warnings"]
    for text in texts:
        warnings.warn(printable(text), ChestpieceWarning, stacklevel=2)
    return Comparison(summary, tables)
