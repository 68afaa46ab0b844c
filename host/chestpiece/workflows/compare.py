"""From a night and its references to their agreement, as JSON, as CSV and as a page."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.agreement.measured import Measured, combined
from chestpiece.analysis.agreement.result import Agreement, Scope, compare
from chestpiece.analysis.findings import Table
from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing
from chestpiece.inputs.span import seconds_in
from chestpiece.processes import Progress
from chestpiece.references.attachments import read_attachments
from chestpiece.references.reader import check_exists
from chestpiece.references.reference import Placed, Reading
from chestpiece.results.tables import write_csv
from chestpiece.times import Moment, without_dates
from chestpiece.views.agreement import agreement_page
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.claiming import claim_folder
from chestpiece.workflows.origin import Opened, Origin
from chestpiece.workflows.placement import Leader, follow, place, read_for
from chestpiece.workflows.results import results_of
from chestpiece.workflows.warning import warn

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


class Compared(NamedTuple):
    references: Sequence[Placed]
    agreement: Agreement
    summary: dict[str, Any]
    """It names no file and no date, so that it can be shared."""


def compare_night(
    request: Request, out: Path, progress: Progress | None = None, each_alone: bool = False
) -> tuple[Opened, list[Compared]]:
    """With the reference, or else with what is attached. Nothing is written."""
    for path in filter(None, (request.reference, request.events)):
        check_exists(path)  # before a long analysis
    night, opened = current_night(request.night, out, {"clips_only": False}, progress)
    known = results_of(opened.origin.paths, out, opened.input_id)
    attached, warnings = read_attachments(night, known[0].home) if known else ([], [])
    warn(*night.warnings, *warnings, about=request.night.path)
    groups = [[each] for each in attached if each_alone and is_comparable(each.measured)] or [attached]
    compared = []
    for references in [_read(request, night, opened.origin.path)] if request.reference else groups:
        agreement = find_agreement(request, night, references, attached)
        readings = [_for_sharing(each.reading) for each in references]
        said = [FILE_NAME.sub("(file)", without_dates(text)) for text in (*night.warnings, *warnings)]
        said += [text for reading in readings for text in reading.warnings]
        summary = agreement.summary() | {"read": list(map(asdict, readings)), "warnings": said}
        compared.append(Compared(references, agreement, summary))
    return opened, compared


def write_compared(opened: Opened, compared: Sequence[Compared], out: Path) -> list[Path]:
    """Gives the page of each."""
    folder, pages = claim_folder(opened.provenance(), out), []
    with writing(folder, opened.input_id) as drafts:
        for references, agreement, summary in compared:
            kept = Path(KEPT_FOLDER, "+".join(each.key for each in references))
            page = agreement_page(agreement, summary, [Reading(**each) for each in summary["read"]])
            write_agreement(summary, {"agreement": agreement.pairs()}, page, drafts.folder / kept)
            shutil.copytree(drafts.folder / kept, drafts.folder, dirs_exist_ok=True)
            pages.append((kept / "agreement.html").as_posix())
    warn(*drafts.warnings)
    return [drafts.places[page] for page in pages]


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
    return [replace(placed, measured=replace(placed.measured, events=None)), events]


def is_comparable(measured: Measured) -> bool:
    return measured.r_peaks is not None or measured.events is not None


def find_agreement(
    request: Request, night: Night, references: Sequence[Placed], attached: Sequence[Placed]
) -> Agreement:
    """The sleep may also be told by what is `attached`."""
    if not (comparable := [each for each in references if is_comparable(each.measured)]):
        raise ChestpieceError(
            f"{request.night.path} has no beats or scored events attached. Name a reference, or attach one."
        )
    measured, alignment = combined([(each.measured, each.alignment) for each in comparable], night.duration_s)
    first = next((each for each in comparable if each.alignment is alignment), comparable[0])
    agreement = compare(night, measured, alignment, first.aligned_by, _scope(request, night, [*attached, *references]))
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
    if not (stages := combined([(each.measured, each.alignment) for each in known], night.duration_s)[0].stages):
        raise ChestpieceError("--sleep needs a hypnogram or a sleep diary. Add one with `chestpiece attach`.")
    return Scope(from_s, to_s, stages.asleep_s)


def write_agreement(summary: dict[str, Any], tables: Mapping[str, Table], page: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "agreement.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    (folder / "agreement.html").write_text(page, encoding="utf-8")
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")


def _for_sharing(reading: Reading) -> Reading:
    columns = {without_dates(name): use for name, use in reading.columns.items()}
    counted, ignored = (
        {without_dates(name): count for name, count in counts.items()} for counts in (reading.counted, reading.ignored)
    )
    return Reading(reading.kind, reading.holds, columns, counted, ignored, list(map(without_dates, reading.warnings)))
