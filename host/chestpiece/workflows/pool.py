"""From a study's folder to the pooled agreement of its nights with their attached references."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from chestpiece.analysis.agreement.pooled import PooledNight, pool
from chestpiece.analysis.agreement.result import FORMAT_VERSION
from chestpiece.analysis.findings import Table
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing
from chestpiece.references.attachments import read_attachments
from chestpiece.views.agreement import pooled_page
from chestpiece.views.folder import ListedNight
from chestpiece.workflows.compare import Request, find_agreement, is_comparable, write_agreement
from chestpiece.workflows.folders import name_of
from chestpiece.workflows.nights import find_nights
from chestpiece.workflows.results import Results, holds_results
from chestpiece.workflows.warning import warn

NOBODY = "unknown"


class _LeftOutError(Exception):
    """With the reason, in words that name no night, and then perhaps more."""


def pool_study(request: Request, out: Path) -> tuple[dict[str, Any], dict[str, Table]]:
    """The summary and the tables name no night and no participant, so that they can be shared."""
    found = find_nights(request.night.path, out)
    nights, models, reasons, warnings = [], set(), Counter[str](), []
    for each in found:
        try:
            night, made_by = _pooled_night(each, request)
        except _LeftOutError as error:
            reasons[error.args[0]] += 1
            warn(f"{each.name} is left out: {'. '.join(error.args)}")
        else:
            nights.append(night)
            models.add(made_by)
    if not nights:
        why = ", ".join(f"{reason} ({count})" for reason, count in reasons.items()) or "it has none"
        raise ChestpieceError(f"No night in {request.night.path} can be compared: {why}. See `chestpiece attach`.")
    if len(models) > 1:
        warnings.append("Different models analysed these nights. `chestpiece analyze --redo` makes them alike.")
    if NOBODY in (people := {night.participant for night in nights}):
        warnings.append("Nights with no participant count as one person's. `chestpiece tag --participant` gives one.")
    warn(*warnings)
    figures, tables = pool(nights)
    counts = {"recorded": len(found), "left_out": dict(reasons), "used": len(nights)}
    summary = {"format_version": FORMAT_VERSION, "nights": counts, "participants": len(people)}
    return summary | {"sleep_only": request.sleep_only} | figures | {"warnings": warnings}, tables


def write_pooled(summary: dict[str, Any], tables: dict[str, Table], study: Path, out: Path) -> Path:
    with writing(out / f"{name_of(study)}-agreement", "pooled agreement", ["."]) as drafts:
        write_agreement(summary, tables, pooled_page(summary, tables), drafts.folder)
    warn(*drafts.warnings)
    return drafts.places["agreement.html"]


def _pooled_night(found: ListedNight, request: Request) -> tuple[PooledNight, str]:
    """Also what names its models."""
    if not holds_results(found.folder):
        raise _LeftOutError("not analysed")
    try:
        night, tagging = (results := Results(found.folder)).automatic, results.review.tagging
    except ChestpieceError as error:
        raise _LeftOutError("cannot be read", str(error)) from error
    attached, warnings = read_attachments(night, results.home)
    warn(*results.warnings(), *warnings, about=found.name)
    for reason, holds in (
        ("set aside", tagging.is_set_aside),
        ("no reference attached", not any(is_comparable(each.measured) for each in attached)),
        ("not analysed in full", not (night.heart and night.breathing)),
    ):
        if holds:
            raise _LeftOutError(reason)
    try:
        agreement = find_agreement(request, night, attached, [])
    except ChestpieceError as error:
        raise _LeftOutError("nothing to compare", str(error)) from error
    try:
        asleep = find_agreement(replace(request, sleep_only=True), night, attached, [])
    except ChestpieceError:  # its sleep is not known
        asleep = None
    participant, shows_pauses = tagging.participant or results.made.participant, night.summary()["pauses"] is not None
    return PooledNight(participant or NOBODY, night.night_id, agreement, asleep, shows_pauses), repr(
        results.made.models
    )
