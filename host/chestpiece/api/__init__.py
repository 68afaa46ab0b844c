"""The calls that `import chestpiece` offers."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from chestpiece.analysis.findings import Table
from chestpiece.analysis.pipeline import Settings
from chestpiece.api.night import Night, need
from chestpiece.audio import from_array
from chestpiece.audio.reader import ARRAY
from chestpiece.audio.tables.columns import NoRateError
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.opening import heart_score
from chestpiece.samples import Samples
from chestpiece.times import Moment, parse_moment
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.claiming import claim
from chestpiece.workflows.compare import Request, compare_night
from chestpiece.workflows.folders import DEFAULT_OUT
from chestpiece.workflows.inputs import without_repeats
from chestpiece.workflows.night_table import night_table
from chestpiece.workflows.nights import is_study, list_nights
from chestpiece.workflows.origin import Opened, Origin, open_span
from chestpiece.workflows.pool import pool_study
from chestpiece.workflows.publishing import may_replace, write_night
from chestpiece.workflows.results import Results
from chestpiece.workflows.warning import warn

if TYPE_CHECKING:
    from pandas import DataFrame

Name = str | os.PathLike[str]
Source = Name | Sequence[Name] | ArrayLike


class Comparison(NamedTuple):
    summary: dict[str, Any]
    """The keys of agreement.json."""
    tables: dict[str, Table]
    """The paired values, by the names of their CSV files. `pandas.DataFrame` takes each."""


def analyze(
    source: Source,
    rate: ArrayLike | None = None,
    *,
    channel: int | str | None = None,
    start: Moment | str | None = None,
    end: Moment | str | None = None,
    method: Literal["default", "paper"] = "default",
    clusters: int | None = None,
    clips_only: bool = False,
    heart_method: str = "hsmm",
    screening: bool = True,
) -> Night:
    """Analyse a file, a recording's folder, a night in parts, or an array of samples. Nothing is written.

    Args:
        source: A path; a list of paths, which are joined; or an array with one dimension or with a second one for
            channels, in which NaN or a mask marks what is missing. A recording's results follow its review.
        rate: The sample rate in Hz of an array, or of a table that does not state it.
        channel: Which channel to take: its number, counted from 1, or its name. By default the one with the heart.
        start: Where to begin: seconds, a time of day, or text as `--from` takes it. Times then count from there.
        end: Where to stop, likewise.
        method: "paper" clusters the clips as Wang and Jiang do.
        clusters: How many clusters to cut the tree into. By default four, or fewer if there are fewer kinds of sound.
        clips_only: Stop after labels, quality and clusters.
        heart_method: How heart sounds are found; docs/heart.md lists the names.
        screening: False leaves out murmurs, the abnormal score, S3, S4 and the rhythm's findings.

    Raises:
        ChestpieceError: The source or a setting cannot be used. The message says why.
    """
    settings = Settings(method, clusters, clips_only, heart_method, screening=screening)
    opened = _open(source, Origin(Path(), (), channel, _rate_hz(rate), _moment(start), _moment(end), settings))
    night = analyze_opened(opened)
    if opened.recording_folder:
        night = Results(opened.recording_folder).follow(night)
    warn(*night.warnings)
    return Night.of(night)


def read_results(folder: Name) -> Night:
    """Load the night in a recording's folder or a folder of results, as its review has it. It needs no sound."""
    results = Results(Path(folder))
    warn(*results.night.warnings, *results.warnings())
    return Night.of(results.night)


def read_nights(folder: Name, join: Name | None = None) -> "DataFrame":
    """A row for each night in a folder, at any depth, as `chestpiece nights --csv` writes it. It needs pandas."""
    need("pandas")
    from pandas import DataFrame

    return DataFrame(night_table(list_nights(Path(folder), DEFAULT_OUT), None if join is None else Path(join)))


def write_results(night: Night, folder: Name) -> None:
    """Write the tables, summary.json and night.npz into `folder`, in place of that input's earlier ones.

    Raises:
        ChestpieceError: The folder holds another input's results, or fuller ones.
    """
    if night.tabulated:
        raise ChestpieceError("These results were stored as tables alone. Copy their folder, or analyse again.")
    if not (is_claimed := claim(night.provenance, Path(folder))) or not may_replace(night, Path(folder)):
        whose = "fuller results" if is_claimed else "another input's files"
        raise ChestpieceError(f"{folder} holds {whose}, and was left as it is. Choose another folder.")
    write_night(night.automatic, None, {Path(folder): False})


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
    own, scored = (None if each is None else Path(each) for each in (reference, events))
    request = Request(Origin(Path(night)), own, scored, offset, ecg, _moment(start), _moment(end), sleep)
    if reference is None and is_study(Path(night)):
        return Comparison(*pool_study(request, DEFAULT_OUT))
    _, ((references, agreement, summary),) = compare_night(request, DEFAULT_OUT)
    warn(*(text for each in references for text in each.reading.warnings))
    return Comparison(summary, {"agreement": agreement.pairs()})


def read_audio(
    source: Source,
    rate: ArrayLike | None = None,
    *,
    channel: int | str | None = None,
    start: Moment | str | None = None,
    end: Moment | str | None = None,
) -> Samples:
    """The samples that `analyze` hears for the same arguments: mono at 2,000 Hz, with NaN for what is missing."""
    sound = _open(source, Origin(Path(), (), channel, _rate_hz(rate), _moment(start), _moment(end))).sound
    samples = np.concatenate([np.empty(0, np.float32), *sound.blocks()])
    warn(*sound.warnings)
    return samples


def _open(source: Source, origin: Origin) -> Opened:
    """`origin` has the options, and no path yet."""
    names = source if isinstance(source, list | tuple) else [source]
    if names and all(isinstance(name, str | os.PathLike) for name in names):
        first, *later = without_repeats(Path(cast(Name, name)) for name in names)
        return open_origin(replace(origin, path=first, later_parts=tuple(later)))
    try:
        return open_span(
            origin, from_array(cast(ArrayLike, source), origin.rate_hz, origin.channel, heart_score), ARRAY
        )
    except ChestpieceError as error:
        if isinstance(error.__cause__, NoRateError):
            raise ChestpieceError("An array needs its sample rate in Hz: pass `rate`.") from None
        raise


def _rate_hz(rate: ArrayLike | None) -> float | None:
    return None if rate is None else _number(rate, "rate")


def _moment(value: Moment | str | None) -> Moment | None:
    if value is None or isinstance(value, time | datetime):
        return value
    seconds = parse_moment(value) if isinstance(value, str) else _number(value, "start` or `end")
    if isinstance(seconds, float) and not 0 <= seconds < math.inf:
        raise ChestpieceError(f"`start` and `end` count from the beginning, so {value} is not possible.")
    return seconds


def _number(value: ArrayLike, name: str) -> float:
    """Also from an array of one, which is how `scipy.io.loadmat` gives a number."""
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise ChestpieceError(f"`{name}` must be a single number.") from None
