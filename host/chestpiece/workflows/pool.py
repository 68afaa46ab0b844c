"""From a study's folder to the pooled agreement of its nights with their attached references."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.agreement.pooled import PooledNight, pool
from chestpiece.analysis.agreement.result import FORMAT_VERSION
from chestpiece.analysis.findings import Table
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing
from chestpiece.references.attachments import read_attachments
from chestpiece.views.agreement import pooled_page
from chestpiece.workflows.compare import Request, find_agreement, is_comparable, write_agreement
from chestpiece.workflows.folders import name_of
from chestpiece.workflows.nights import FoundNight, find_nights, is_night
from chestpiece.workflows.results import Results

NOBODY = "unknown"


class Pooled(NamedTuple):
    summary: dict[str, Any]
    """It names no night and no participant, so that it can be shared."""
    tables: dict[str, Table]
    warnings: list[str]


class _LeftOutError(Exception):
    """With the reason, in words that name no night, and then perhaps more."""


def is_study(path: Path) -> bool:
    return path.is_dir() and not is_night(path)


def pool_study(request: Request, out: Path) -> Pooled:
    found = find_nights(request.night.path, out)
    nights, models, reasons, named, warnings = [], set(), Counter[str](), [], []
    for each in found:
        try:
            night, made_by, more = _pooled_night(each, request)
        except _LeftOutError as error:
            reasons[error.args[0]] += 1
            named.append(f"{each.name} is left out: {'. '.join(error.args)}")
        else:
            nights.append(night)
            models.add(made_by)
            named += [f"{each.name}: {text}" for text in more]
    if not nights:
        why = ", ".join(f"{reason} ({count})" for reason, count in reasons.items()) or "it has none"
        raise ChestpieceError(f"No night in {request.night.path} can be compared: {why}. See `chestpiece attach`.")
    if len(models) > 1:
        warnings.append("Different models analysed these nights. `chestpiece analyze --redo` makes them alike.")
    if any(night.participant == NOBODY for night in nights):
        warnings.append("Nights with no participant count as one person's. `chestpiece tag --participant` gives one.")
    figures, tables = pool(nights)
    counts = {"recorded": len(found), "left_out": dict(reasons), "used": len(nights)}
    people = len({night.participant for night in nights})
    summary = {
        "format_version": FORMAT_VERSION,
        "nights": counts,
        "participants": people,
        "sleep_only": request.sleep_only,
    }
    return Pooled(summary | figures | {"warnings": warnings}, tables, named + warnings)


def write_pooled(pooled: Pooled, study: Path, out: Path) -> tuple[Path, list[str]]:
    folder = out / f"{name_of(study)}-agreement"
    with writing(folder, "pooled agreement", ["."]) as drafts:
        write_agreement(pooled.summary, pooled.tables, pooled_page(pooled.summary, pooled.tables), drafts.folder)
    return drafts.places["agreement.html"], drafts.warnings


def _pooled_night(found: FoundNight, request: Request) -> tuple[PooledNight, str, list[str]]:
    """Also what names its models, and warnings."""
    try:
        results = Results(found.folder) if found.folder else None
        if not (results and results.header):
            raise _LeftOutError("not analysed")
        night, tags = results.automatic, results.tags
    except ChestpieceError as error:
        raise _LeftOutError("cannot be read", str(error)) from error
    attached, warnings = read_attachments(night, results.home)
    for reason, holds in (
        ("set aside", tags["set_aside"]),
        ("no reference attached", not any(is_comparable(each.measured) for each in attached)),
        ("not analysed in full", not (night.heart and night.breathing)),
    ):
        if holds:
            raise _LeftOutError(reason, *warnings)
    try:
        agreement = find_agreement(request, night, attached, [])
    except ChestpieceError as error:
        raise _LeftOutError("nothing to compare", str(error)) from error
    try:
        asleep = find_agreement(replace(request, sleep_only=True), night, attached, [])
    except ChestpieceError:  # its sleep is not known
        asleep = None
    shows_pauses = night.summary()["pauses"] is not None
    pooled = PooledNight(tags["participant"] or NOBODY, night.night_id, agreement, asleep, shows_pauses)
    return pooled, repr(night.provenance.models), [*results.warnings(), *warnings]
