"""Gives an input a results folder. Another input's stays as it is, and what other sound left there is set aside."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from chestpiece import files
from chestpiece.analysis.provenance import Provenance
from chestpiece.errors import ChestpieceError
from chestpiece.references import attachments
from chestpiece.results import link, released, stored
from chestpiece.results.link import Link, read_link, write_link
from chestpiece.results.tables import TABLES
from chestpiece.storage import is_recording, review
from chestpiece.workflows.folders import are_the_same, name_of, named_like, remember
from chestpiece.workflows.results import REPORT_NAME, OtherSoundError, Results, results_of
from chestpiece.workflows.warning import warn

RESULT_NAMES = (*TABLES, files.SUMMARY_NAME, stored.NAME, REPORT_NAME, link.NAME)
RELEASED_NAMES = (link.RELEASED_NAME, released.OPTIONS_NAME)
NIGHTS_NAMES = (*RESULT_NAMES, *RELEASED_NAMES, review.NAME, "night.edf", "agreement.json", "agreement.html")
ID_LENGTH = 8  # of a folder that is set aside


def claim_folder(made: Provenance, out: Path, name: str | None = None, suffix: str = "") -> Path:
    """The input's own folder in `out`, or else the first free one of NAME, STEM-2 and so on."""
    stem = name_of(made.input_paths[0]) + suffix
    earlier = [each for each in named_like(stem, out) if re.fullmatch(r"(-\d+)?", each.name[len(stem) :])]
    own = [folder for folder in earlier if _is_own(folder, made)]
    numbered = (out / f"{stem}-{number}" for number in count(2))
    return next(folder for folder in chain(own, [out / (name or stem)], numbered) if claim(made, folder))


def claim(made: Provenance, folder: Path) -> bool:
    """False if the folder is taken."""
    if not (_is_own(folder, made) or _is_free(folder)):
        return False
    files.prepare_folder(folder)
    if is_recording(folder):
        return True
    with files.locked(folder):
        if not _is_free(folder):
            if not _is_own(folder, made):  # another run was quicker
                return False
            if not _is_of_this_sound(before := Results(folder), made):
                label = (before.input_id or "results")[:ID_LENGTH]
                aside = files.set_aside(folder, [*files.written_in(folder), *NIGHTS_NAMES], label)
                warn(f"{folder} held other sound's results. They and their review are kept in {aside}.")
        files.bring_back(folder, [review.NAME, f"{attachments.FOLDER}/*"], str(made.input_id)[:ID_LENGTH])
        link_to(made, folder)
    for results in results_of(made.input_paths, folder.parent):
        if not results.input_id and (results.folder / review.NAME).exists() and _is_of_this_sound(results, made):
            with suppress(ChestpieceError):  # with an id, its review becomes this folder's too
                link_to(made, results.folder)
    return True


def link_to(made: Provenance, folder: Path) -> None:
    assert made.input_id
    before = read_link(folder)
    if before.input_id != made.input_id or not are_the_same(before.inputs, made.input_paths):
        kept = before if before.input_id == made.input_id else Link(made.input_id)
        with files.writing(folder, made.input_id) as drafts:
            write_link(kept._replace(inputs=made.input_paths), folder, drafts.folder)
            make_room(folder, made.input_id, [link.NAME])
    if made.input_paths:
        remember(folder, made.input_paths[0], made.input_id)


def make_room(folder: Path, input_id: str, names: Iterable[str]) -> None:
    """Sets aside the files of those names that the writer may not replace, but that must go."""
    written, present = files.written_in(folder), [name for name in names if os.path.lexists(folder / name)]
    summary = written.get(files.SUMMARY_NAME)
    if files.SUMMARY_NAME in present and not (summary and summary.owner == input_id):
        aside = files.set_aside(folder, [*present, *RELEASED_NAMES], "results")
        warn(f"The results that were there are kept in {aside}.")
    elif damaged := [name for name in present if _is_damaged(folder / name, written.get(name))]:
        warn(f"What was damaged is kept in {files.set_aside(folder, damaged, 'damaged')}.")


def _is_damaged(path: Path, written: files.Written | None) -> bool:
    """Nobody edits these files into such a state on purpose, and nothing works until they are replaced."""
    if path.name == files.SUMMARY_NAME:
        with suppress(OSError, ValueError):
            return "format_version" not in files.read_json(path)
        return True
    return path.name in (stored.NAME, link.NAME) and not (written and written.stamp.fits(path))


def _is_own(folder: Path, made: Provenance) -> bool:
    if is_recording(folder):
        return are_the_same([folder], made.input_paths)
    with suppress(ChestpieceError):
        results = Results(folder)
        if made.input_paths and results.has_inputs:
            return are_the_same(results.inputs, made.input_paths)
        if made.input_paths and results.inputs and not results.input_id:  # only the sound can tell whether it has moved
            return _is_of_this_sound(results, made)
        owners = {results.input_id} if results.input_id else {each.owner for each in files.written_in(folder).values()}
        return owners == {made.input_id}
    return False


def _is_free(folder: Path) -> bool:
    """Results that name no input may be anyone's, and a night.edf or a beats.csv may be the input itself."""
    if os.path.lexists(folder) and (not os.path.isdir(folder) or is_recording(folder)):
        return False
    return not any(os.path.lexists(folder / name) for name in NIGHTS_NAMES)


def _is_of_this_sound(results: Results, made: Provenance) -> bool:
    if results.input_id or not results.inputs:
        return results.input_id in (None, made.input_id)
    try:
        results.open_sound(made.input_paths)
    except OtherSoundError:
        return False
    except ChestpieceError:  # nothing tells, so the name has to
        return are_the_same(results.inputs, made.input_paths)
    return True
