"""Writes a night's files, as its review has them now."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME, locked, takes_files, writing, written_in
from chestpiece.inputs.sound import AudioInput
from chestpiece.results import stored
from chestpiece.results.link import write_link
from chestpiece.results.tables import write_tables
from chestpiece.storage import is_being_recorded, is_recording
from chestpiece.workflows.claiming import RESULT_NAMES, claim_folder, make_room
from chestpiece.workflows.folders import identity, name_of, remember
from chestpiece.workflows.origin import Opened
from chestpiece.workflows.results import REPORT_NAME, SAME_LENGTH_S, Results, results_of
from chestpiece.workflows.warning import warn

SHARED_REPORT_NAME = "report-to-share.html"


def publish(
    automatic: Night, opened: Opened, out: Path, name: str | None = None, report: bool = True
) -> tuple[Night, Path]:
    """Into the input's folder in `out`, and for a recording into its own too. Gives the reviewed night, and where."""
    folder = claim_folder(automatic.provenance, out, name)
    if not may_replace(automatic, folder):
        warn(f"{folder} holds fuller results, or is the whole night's, and was left as it is.")
        folder = claim_folder(automatic.provenance, out, suffix=_suffix(automatic))
    reports = {folder: report}
    if (home := opened.recording_folder) and identity(home) != identity(folder) and _needs(home, automatic, report):
        reports[home] = report or (home / REPORT_NAME).exists()
    return write_night(automatic, opened.sound, reports), folder


def write_night(automatic: Night, sound: AudioInput | None, reports: Mapping[Path, bool]) -> Night:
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
        drafts = {folder: stack.enter_context(writing(folder, owner, RESULT_NAMES)) for folder in reports}
        write_tables(night, drafts[first].folder)
        stored.save_night(automatic, drafts[first].folder / stored.NAME)
        for folder in list(drafts)[1:]:
            shutil.copytree(drafts[first].folder, drafts[folder].folder, dirs_exist_ok=True)
        link = results.link._replace(inputs=results.inputs)
        if identity(results.home) != identity(first):
            link = link._replace(home=results.home, review=results.entries)
        for folder, each in drafts.items():
            if page and reports[folder]:
                (each.folder / REPORT_NAME).write_bytes(page)
            if not is_recording(folder):
                write_link(link, folder, each.folder)
        for folder in drafts:
            make_room(folder, owner, RESULT_NAMES)
    if failure:
        raise failure
    warn(*(warning for each in drafts.values() for warning in each.warnings))
    return night


def follow_edits(folder: Path) -> None:
    """Brings every known folder of that night up to date with the review. Tables of chestpiece 0.1 stay as they are."""
    results = Results(folder)
    if results.inputs and results.input_id and not results.recording:
        remember(results.home, results.inputs[0], results.input_id)
    copies = [each.folder for each in results_of(results.inputs, folder.parent, results.input_id)]
    for each in {identity(each): each for each in (folder, *copies)}.values():
        if takes_files(each) and not is_being_recorded(each):
            with locked(each):
                if (results := Results(each)).lags:
                    sound = None
                    with suppress(ChestpieceError):  # the report then does without
                        sound = results.open_sound().sound
                    write_night(results.automatic, sound, {each: REPORT_NAME in written_in(each)})


def write_shared_report(night: Night, sound: AudioInput, folder: Path, include: Collection[str]) -> Path:
    with writing(folder, str(night.provenance.input_id)) as drafts:
        (drafts.folder / SHARED_REPORT_NAME).write_bytes(render_page(night, sound, include))
    warn(*drafts.warnings)
    return drafts.places[SHARED_REPORT_NAME]


def render_page(night: Night, sound: AudioInput | None, include: Collection[str] | None = None) -> bytes:
    from chestpiece.views.report import Private, render_report

    name = name_of(night.provenance.input_paths[0]) if night.provenance.input_paths else "Samples"
    return render_report(night, sound, name, list(Private if include is None else map(Private, include)))


def may_replace(night: Night, folder: Path) -> bool:
    """A partial run never replaces a fuller one."""
    if is_recording(folder) and night.provenance.is_span:
        return False
    with suppress(stored.NoResultsError):
        _, summary, made = (results := Results(folder)).header
        start_s = summary.get("from_s", 0)
        more_s = night.from_s + night.duration_s - start_s - summary["duration_s"]
        is_spoilt = night.provenance.is_damaged and not made.is_damaged and more_s < SAME_LENGTH_S
        lacks_heart = "beat_count" in summary and night.heart is None
        slack_s = SAME_LENGTH_S if results.is_whole else 1  # another release's decoder may have given more
        return night.from_s <= start_s and more_s > -slack_s and not lacks_heart and not is_spoilt
    return True


def _needs(home: Path, night: Night, report: bool) -> bool:
    """Whether a recording's own results are to be replaced by these."""
    if night.heart is None or not takes_files(home) or is_being_recorded(home) or not may_replace(night, home):
        return False
    results, lacks_report = Results(home), report and not (home / REPORT_NAME).exists()
    is_same = results.made == replace(night.provenance, input_paths=())
    return not is_same or lacks_report or any(results.warnings()) or results.lags


def _suffix(night: Night) -> str:
    span = f"-{night.from_s:.0f}s-{night.from_s + night.duration_s:.0f}s" * night.provenance.is_span
    return f"{span}{'-clips' * (night.heart is None)}" or "-part"
