"""Writes a night's files, as its review has them now."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME, locked, read_json, takes_files, writing, written_in
from chestpiece.inputs.sound import AudioInput
from chestpiece.results import link, stored
from chestpiece.results.link import Link, write_link
from chestpiece.results.stored import DamagedResultsError
from chestpiece.results.tables import write_tables
from chestpiece.storage import is_being_recorded, is_recording
from chestpiece.workflows.claiming import REPORT_NAME, RESULT_NAMES, Claim, claim_folder, writing_results
from chestpiece.workflows.folders import identity, name_of, remember
from chestpiece.workflows.origin import Opened
from chestpiece.workflows.results import SAME_LENGTH_S, Results, results_of

SHARED_REPORT_NAME = "report-to-share.html"


class Published(NamedTuple):
    night: Night
    """As the review has it."""
    folder: Path
    warnings: list[str]


def publish(automatic: Night, opened: Opened, out: Path, name: str | None = None, report: bool = True) -> Published:
    """Into the input's folder in `out`, and for a recording into its own folder too."""
    folder, warnings = claim_folder(automatic.provenance, out, name)
    if not may_replace(automatic, folder):
        warnings.append(f"{folder} holds fuller results, or is the whole night's, and was left as it is.")
        folder, more = claim_folder(automatic.provenance, out, suffix=_suffix(automatic))
        warnings += more
    reports = {folder: report}
    if (home := opened.recording_folder) and identity(home) != identity(folder) and _needs(home, automatic, report):
        reports[home] = report or (home / REPORT_NAME).exists()
    night, more = write_night(automatic, opened.sound, reports)
    return Published(night, folder, warnings + more)


def write_night(automatic: Night, sound: AudioInput | None, reports: Mapping[Path, bool]) -> tuple[Night, list[str]]:
    """Replaces the results of folders that are the night's, all at once or not at all. Each may get a report."""
    owner, first, failure = str(automatic.provenance.input_id), next(iter(reports)), None
    with ExitStack() as stack:
        for folder in sorted(reports, key=identity):
            stack.enter_context(locked(folder))
        results = Results(first)
        night, page = results.follow(automatic), None
        try:
            page = render_page(night, sound) if any(reports.values()) else None
        except (Exception, KeyboardInterrupt) as error:
            if (first / SUMMARY_NAME).exists():
                raise
            failure, reports = error, {first: False}  # with nothing to replace, tables alone are better than nothing
        names = (*RESULT_NAMES, link.NAME)
        drafts = {folder: stack.enter_context(writing_results(folder, owner, names)) for folder in reports}
        write_tables(night, drafts[first].folder)
        stored.save_night(automatic, drafts[first].folder / stored.NAME)
        for folder in list(drafts)[1:]:
            shutil.copytree(drafts[first].folder, drafts[folder].folder, dirs_exist_ok=True)
        for folder, each in drafts.items():
            if page and reports[folder]:
                (each.folder / REPORT_NAME).write_bytes(page)
            if not is_recording(folder):
                write_link(_link(results), folder, each.folder)
    if failure:
        raise failure
    return night, [warning for each in drafts.values() for warning in each.warnings]


def follow_edits(folder: Path) -> list[str]:
    """Brings every known folder of that night up to date with the review. Tables of chestpiece 0.1 stay as they are."""
    results, warnings = Results(folder), []
    if results.inputs and results.input_id and not results.recording_folder:
        remember(results.home, results.inputs[0], results.input_id)
    others = results_of(results.inputs, folder.parent, results.input_id) if results.inputs else ()
    folders = [folder, *(each.folder for each in others if each.input_id == results.input_id)]
    for each in {identity(each): each for each in folders}.values():
        if takes_files(each) and not is_being_recorded(each):
            with locked(each):
                if lags(results := Results(each)):
                    sound = None
                    with suppress(ChestpieceError):  # the report then does without
                        sound = results.open_sound().sound
                    warnings += write_night(results.automatic, sound, {each: REPORT_NAME in written_in(each)})[1]
    return warnings


def lags(results: Results) -> bool:
    """Whether the files in its folder follow another review, or other attachments, than the present."""
    with suppress(DamagedResultsError):
        if results.header and results.header.is_whole:
            with suppress(OSError, ValueError):
                written = read_json(results.folder / SUMMARY_NAME)
                return not results.is_followed_by(written) or written | results.tags != written
    return False


def write_shared_report(night: Night, sound: AudioInput, folder: Path, include: Collection[str]) -> Claim:
    with writing(folder, str(night.provenance.input_id)) as drafts:
        (drafts.folder / SHARED_REPORT_NAME).write_bytes(render_page(night, sound, include))
    return Claim(drafts.places[SHARED_REPORT_NAME], drafts.warnings)


def may_replace(night: Night, folder: Path) -> bool:
    """A partial run never replaces a fuller one."""
    if is_recording(folder) and night.night_id != night.provenance.input_id:
        return False
    with suppress(DamagedResultsError):
        if header := Results(folder).header:
            start_s, length_s = header.summary.get("from_s", 0), header.summary["duration_s"]
            more_s = night.from_s + night.duration_s - start_s - length_s
            is_spoilt = night.provenance.is_damaged and not header.provenance.is_damaged and more_s < SAME_LENGTH_S
            lacks_heart = "beat_count" in header.summary and night.heart is None
            slack_s = SAME_LENGTH_S if header.is_whole else 1  # another release's decoder may have given more
            return night.from_s <= start_s and more_s > -slack_s and not lacks_heart and not is_spoilt
    return True


def _needs(home: Path, night: Night, report: bool) -> bool:
    """Whether a recording's own results are to be replaced by these."""
    if night.heart is None or not takes_files(home) or is_being_recorded(home) or not may_replace(night, home):
        return False
    with suppress(DamagedResultsError):
        if (results := Results(home)).header and not any(results.warnings()) and not lags(results):
            is_same = results.header.provenance == replace(night.provenance, input_paths=())
            return not is_same or (report and not (home / REPORT_NAME).exists())
    return True


def _link(results: Results) -> Link:
    if identity(results.home) != identity(results.folder):
        return Link(results.input_id, results.inputs, results.home, tuple(results.entries))
    assert results.link
    return replace(results.link, inputs=results.inputs)


def _suffix(night: Night) -> str:
    is_span = night.night_id != night.provenance.input_id
    span = f"-{night.from_s:.0f}s-{night.from_s + night.duration_s:.0f}s" if is_span else ""
    return f"{span}{'-clips' * (night.heart is None)}" or "-part"


def render_page(night: Night, sound: AudioInput | None, include: Collection[str] | None = None) -> bytes:
    from chestpiece.views.report import Private, render_report

    name = name_of(night.provenance.input_paths[0]) if night.provenance.input_paths else "Samples"
    return render_report(night, sound, name, list(Private if include is None else map(Private, include)))
