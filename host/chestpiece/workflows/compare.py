"""From a night and its references to their agreement, as JSON, as CSV and as a page."""

import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.agreement.overlay import sleep_stages
from chestpiece.analysis.agreement.result import Agreement, Scope, compare
from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing
from chestpiece.processes import Progress
from chestpiece.references.attachments import read_attachments
from chestpiece.references.reference import Placed, Reading
from chestpiece.results.tables import write_csv
from chestpiece.times import Moment, without_dates
from chestpiece.views.agreement import agreement_page
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.claiming import claim_folder
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.placement import Leader, follow, place, read_for, seconds_in
from chestpiece.workflows.results import results_of

KEPT_FOLDER = "agreements"
"""Each reference's result has a folder of its own in it. The latest is also beside the night's other results."""
FILE_NAME = re.compile(r"\S+\.[A-Za-z]\w{1,4}\b")


@dataclass(frozen=True)
class Request:
    night: Origin
    """Its path may be a folder of results, which stands for the input that they were made from."""
    reference: Path | None = None
    """Without one, each attachment with beats or scored events is compared."""
    events: Path | None = None
    """Scored apneas that are kept apart from the reference, but on its clock."""
    offset_s: float | None = None
    ecg: str | None = None
    start: Moment | None = None
    end: Moment | None = None
    sleep_only: bool = False


class Comparison(NamedTuple):
    references: Sequence[Placed]
    summary: dict[str, Any]
    folder: Path


def compare_into(request: Request, out: Path, progress: Progress | None = None) -> tuple[list[Comparison], list[str]]:
    """Also returns the night's own warnings."""
    night, opened = current_night(request.night, out, {"clips_only": False}, progress)
    homes = (
        each.home for each in results_of(opened.origin.paths, out, opened.input_id) if each.input_id == opened.input_id
    )
    attached, warnings = read_attachments(night, home) if (home := next(homes, None)) else ([], [])
    each_alone = [[each] for each in attached if is_comparable(each.measured)]
    if not (groups := [_read(request, night, opened.origin.path)] if request.reference else each_alone):
        raise ChestpieceError(
            f"{request.night.path} has no beats or scored events attached. Name a reference, or attach one first."
        )
    agreements = [_agreement(request, night, references, [*attached, *references]) for references in groups]
    folder, more = claim_folder(opened.provenance(), out)
    with writing(folder, opened.input_id) as drafts:
        written = [
            _write(agreement, night, each, drafts.folder) for agreement, each in zip(agreements, groups, strict=True)
        ]
    comparisons = [
        Comparison(each, summary, folder / kept) for each, (summary, kept) in zip(groups, written, strict=True)
    ]
    return comparisons, [*night.warnings, *warnings, *more, *drafts.warnings]


def _read(request: Request, night: Night, source: Path) -> list[Placed]:
    assert request.reference
    reference = read_for(night, request.reference, request.ecg)
    if not (is_comparable(reference.measured) or request.events):
        raise ChestpieceError(
            f"{request.reference} was read as {reference.reading.kind}, with {', '.join(reference.reading.holds)}, "
            "and has no beats or scored apneas to compare. `chestpiece attach` lays it over the night."
        )
    placed = place(reference, night, source, request.offset_s)
    if request.events is None:
        return [placed]
    events = follow(Leader(reference, placed), request.events, night, source)
    if events.measured.events is None:
        raise ChestpieceError(f"{request.events} holds no scored apneas. Name it as the reference, or leave it out.")
    return [placed, events]


def is_comparable(measured: Measured) -> bool:
    return measured.r_peaks is not None or measured.events is not None


def _agreement(request: Request, night: Night, references: Sequence[Placed], known: Sequence[Placed]) -> Agreement:
    """The beats are the first reference's, and the events the last one's. Any of `known` may tell the sleep."""
    first = references[0]
    measured = replace(references[-1].on_night(night.duration_s), r_peaks=first.measured.r_peaks)
    agreement = compare(night, measured, first.alignment, first.aligned_by, _scope(request, night, known))
    if not agreement.compared_s:
        raise ChestpieceError(
            f"{first.name} covers none of the part of the night that is compared, at an offset of "
            f"{first.alignment.offset_s:.0f} s. Check --from, --to and --offset."
        )
    return agreement


def _scope(request: Request, night: Night, known: Sequence[Placed]) -> Scope:
    from_s = max(0.0, seconds_in(night, request.start or 0.0, 0))
    to_s = night.duration_s if request.end is None else min(night.duration_s, seconds_in(night, request.end, from_s))
    if to_s <= from_s:
        raise ChestpieceError(f"Nothing of the night lies between --from and --to. It lasts {night.duration_s:.0f} s.")
    if not request.sleep_only:
        return Scope(from_s, to_s)
    if not (stages := sleep_stages([(each.measured, each.alignment) for each in known], night.duration_s)):
        raise ChestpieceError("--sleep needs a hypnogram or a sleep diary. Add one with `chestpiece attach`.")
    return Scope(from_s, to_s, stages.asleep_s)


def _write(
    agreement: Agreement, night: Night, references: Sequence[Placed], folder: Path
) -> tuple[dict[str, Any], Path]:
    """The figures, and the place within `folder` that is this reference's own."""
    readings = [_for_sharing(each.reading) for each in references]
    warnings = [FILE_NAME.sub("(file)", without_dates(text)) for text in night.warnings]
    warnings += [text for reading in readings for text in reading.warnings]
    summary = agreement.summary() | {"read": [asdict(reading) for reading in readings], "warnings": warnings}
    kept = Path(KEPT_FOLDER, "+".join(each.key for each in references))
    (folder / kept).mkdir(parents=True, exist_ok=True)
    figures = json.dumps(summary, indent=2, allow_nan=False)
    (folder / kept / "agreement.json").write_text(figures + "\n", encoding="utf-8")
    (folder / kept / "agreement.html").write_text(agreement_page(agreement, summary, readings), encoding="utf-8")
    write_csv(agreement.pairs(), folder / kept / "agreement.csv")
    shutil.copytree(folder / kept, folder, dirs_exist_ok=True)
    return summary, kept


def _for_sharing(reading: Reading) -> Reading:
    columns = {without_dates(name): use for name, use in reading.columns.items()}
    counted, ignored = (
        {without_dates(name): count for name, count in counts.items()} for counts in (reading.counted, reading.ignored)
    )
    return Reading(reading.kind, reading.holds, columns, counted, ignored, list(map(without_dates, reading.warnings)))
