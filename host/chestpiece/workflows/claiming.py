"""Gives an input a results folder. Another input's stays as it is, and what other sound left there is set aside."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from chestpiece.analysis.provenance import Provenance
from chestpiece.errors import ChestpieceError
from chestpiece.files import (
    ASIDE_FOLDER,
    SUMMARY_NAME,
    Drafts,
    locked,
    prepare_folder,
    read_json,
    rename,
    set_aside,
    writing,
    written_in,
)
from chestpiece.references import attachments
from chestpiece.results import link, released, stored
from chestpiece.results.link import Link, write_link
from chestpiece.results.tables import TABLES
from chestpiece.storage import is_recording
from chestpiece.storage.review import NAME as REVIEW_NAME
from chestpiece.workflows.folders import are_the_same, name_of, named_like, remember
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.results import OtherSoundError, Results, results_of

REPORT_NAME = "report.html"
RESULT_NAMES = (*TABLES, SUMMARY_NAME, stored.NAME, REPORT_NAME)
RELEASED_NAMES = (link.RELEASED_NAME, released.OPTIONS_NAME)
OTHER_NAMES = (REVIEW_NAME, link.NAME, "night.edf", "agreement.json", "agreement.html")
ID_LENGTH = 8  # of a folder that is set aside


class Claim(NamedTuple):
    folder: Path
    warnings: list[str]


def claim_folder(made: Provenance, out: Path, name: str | None = None, suffix: str = "") -> Claim:
    """The input's own folder in `out`, or else the first free one of NAME, STEM-2 and so on."""
    stem = name_of(made.input_paths[0]) + suffix
    earlier = [each for each in named_like(stem, out) if re.fullmatch(r"(-\d+)?", each.name[len(stem) :])]
    own = [folder for folder in earlier if _is_own(folder, made)]
    numbered = (out / f"{stem}-{number}" for number in count(2))
    claims = (claim_exactly(made, folder) for folder in chain(own, [out / (name or stem)], numbered))
    return next(filter(None, claims))


def claim_exactly(made: Provenance, folder: Path) -> Claim | None:
    """None if the folder is taken."""
    if not (_is_own(folder, made) or _is_free(folder)):
        return None
    prepare_folder(folder)
    if is_recording(folder):
        return Claim(folder, [])
    with locked(folder):
        if not (_is_own(folder, made) or _is_free(folder)):  # another run was quicker
            return None
        warnings = [] if _is_free(folder) or _is_of_this_sound(Results(folder), made) else [_clear(folder)]
        _bring_back(folder, str(made.input_id))
        link_to(made, folder)
    for results in results_of(made.input_paths, folder.parent) if made.input_paths else ():
        if not results.input_id and (results.folder / REVIEW_NAME).exists() and _is_of_this_sound(results, made):
            with suppress(ChestpieceError):  # with an id, its review becomes this folder's too
                link_to(made, results.folder)
    return Claim(folder, warnings)


def link_to(made: Provenance, folder: Path) -> None:
    assert made.input_id
    before = link.read_link(folder)
    kept = (before.home, before.review) if before and before.input_id == made.input_id else (None, ())
    with writing_results(folder, made.input_id, [link.NAME]) as drafts:
        write_link(Link(made.input_id, made.input_paths, *kept), folder, drafts.folder)
    if made.input_paths:
        remember(folder, made.input_paths[0], made.input_id)


@contextmanager
def writing_results(folder: Path, input_id: str, names: Iterable[str]) -> Iterator[Drafts]:
    """Files of those names that the writer may not replace, but that must go, are set aside first."""
    with writing(folder, input_id, names) as drafts:
        yield drafts
        written, present = written_in(folder), [name for name in names if os.path.lexists(folder / name)]
        if SUMMARY_NAME in present and (SUMMARY_NAME not in written or written[SUMMARY_NAME].owner != input_id):
            aside = set_aside(folder, [*present, *RELEASED_NAMES], "results")
            drafts.warnings.append(f"The results that were there are kept in {aside}.")
        elif damaged := [name for name in present if _is_damaged(folder, name)]:
            drafts.warnings.append(f"What was damaged is kept in {set_aside(folder, damaged, 'damaged')}.")


def _is_damaged(folder: Path, name: str) -> bool:
    """Nobody edits these files into such a state on purpose, and nothing works until they are replaced."""
    if name == SUMMARY_NAME:
        with suppress(OSError, ValueError):
            return "format_version" not in read_json(folder / name)
        return True
    written = written_in(folder).get(name)
    return name in (stored.NAME, link.NAME) and not (written and written.stamp.fits(folder / name))


def _is_own(folder: Path, made: Provenance) -> bool:
    if is_recording(folder):
        return are_the_same([folder], made.input_paths)
    with suppress(ChestpieceError):
        results = Results(folder)
        if results.link and made.input_paths and are_the_same(results.inputs, made.input_paths):
            return True
        owners = {results.input_id} if results.link else {each.owner for each in written_in(folder).values()}
        is_lost = not (results.inputs and made.input_paths and all(map(os.path.exists, results.inputs)))
        if is_lost and owners == {None} and made.input_paths:  # only the sound can tell whether it has moved
            return _is_of_this_sound(results, made)
        return is_lost and owners == {made.input_id}
    return False


def _is_free(folder: Path) -> bool:
    """Results that name no input may be anyone's, and a night.edf or a beats.csv may be the input itself."""
    if os.path.lexists(folder) and (not os.path.isdir(folder) or is_recording(folder)):
        return False
    return not any(os.path.lexists(folder / name) for name in (*RESULT_NAMES, *RELEASED_NAMES, *OTHER_NAMES))


def _is_of_this_sound(results: Results, made: Provenance) -> bool:
    if results.input_id or not results.link:
        return results.input_id in (None, made.input_id)
    try:
        options = results.header.provenance.options if results.header else None
        results.open_sound(Origin(made.input_paths[0], made.input_paths[1:]).with_options(options or {}))
    except OtherSoundError:
        return False
    except ChestpieceError:  # nothing tells, so the name has to
        return are_the_same(results.inputs, made.input_paths)
    return True


def _bring_back(folder: Path, input_id: str) -> None:
    """The review and the attachments that were set aside, if their sound is back."""
    for aside in (folder / ASIDE_FOLDER).glob(f"{input_id[:ID_LENGTH]}*"):
        if (aside / REVIEW_NAME).exists() and not (folder / REVIEW_NAME).exists():
            rename(aside / REVIEW_NAME, folder / REVIEW_NAME)
        if (aside / attachments.FOLDER).exists():
            with writing(folder, input_id) as drafts:
                shutil.copytree(aside / attachments.FOLDER, drafts.folder / attachments.FOLDER)
            with writing(aside, input_id, [attachments.FOLDER]):
                pass


def _clear(folder: Path) -> str:
    label = (Results(folder).input_id or "results")[:ID_LENGTH]
    aside = set_aside(folder, [*written_in(folder), *RESULT_NAMES, *RELEASED_NAMES, *OTHER_NAMES], label)
    return f"It holds other sound than when it was last analysed. That night's results and review are kept in {aside}."
