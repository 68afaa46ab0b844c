"""Finds the nights in a folder, for `nights` and for the viewer."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME
from chestpiece.inputs.opening import open_input
from chestpiece.storage import Recording, is_being_recorded, is_recording
from chestpiece.views.folder import NOT_ANALYSED, ListedNight, in_order, listed_night
from chestpiece.workflows.folders import identity, name_of
from chestpiece.workflows.inputs import search_folder
from chestpiece.workflows.results import Results, holds_results, results_of
from chestpiece.workflows.tag import read_tagging

QUICK_TO_OPEN_BYTES = 1_000_000


class FoundNight(NamedTuple):
    name: str
    path: Path | None
    """Its input, unless it was found as a folder of results."""
    folder: Path | None
    """Of its results, if it has any."""


def is_night(folder: Path) -> bool:
    return is_recording(folder) or holds_results(folder)


def find_nights(folder: Path, out: Path) -> list[FoundNight]:
    """Recordings, audio files and results at any depth, each night once. `folder` may itself be one."""
    if is_night(folder) or os.path.isfile(folder):
        return [find_night(folder, out)]
    try:
        os.listdir(folder)
    except OSError as error:
        raise ChestpieceError(
            f"Cannot list {folder}: {error.strerror}. Name the folder that holds the nights."
        ) from error
    passed_over: list[Path] = []
    inputs, outputs = list(search_folder(folder, None, passed_over)), list(filter(holds_results, passed_over))
    outputs += {path.parent for path in passed_over if path.name == SUMMARY_NAME} - {folder}
    nights = {identity(path): find_night(path, out / path.parent.relative_to(folder)) for path in inputs}
    for output in sorted(outputs):
        keys = _keys(output)
        for key in keys[1:]:  # the parts of a joined night are no nights of their own
            if key in nights and not nights[key].folder:
                del nights[key]
        if keys[0] not in nights or not nights[keys[0]].folder:
            nights[keys[0]] = FoundNight(name_of(output), None, output)
    names = [night.name for night in nights.values()]
    return [
        night._replace(name=(night.path or night.folder or folder).relative_to(folder).as_posix())
        if names.count(night.name) > 1
        else night
        for night in nights.values()
    ]


def list_nights(folder: Path, out: Path) -> list[ListedNight]:
    return in_order(map(describe_night, find_nights(folder, out)))


def find_night(path: Path, out: Path) -> FoundNight:
    if holds_results(path):
        return FoundNight(name_of(path), path if is_recording(path) else None, path)
    folders = (results.folder for results in results_of([path], out) if holds_results(results.folder))
    return FoundNight(name_of(path), path, min(folders, key=_is_partial, default=None))


def describe_night(found: FoundNight) -> ListedNight:
    """With its true state."""
    night = ListedNight(found.name, state=NOT_ANALYSED, remarks=("Open it in the viewer, or run `analyze`.",))
    try:
        results = Results(found.folder) if found.folder else None
        if results and results.header and (summary := results.summary()):
            night, remarks = listed_night(found.name, summary), tuple(results.warnings())
            if remarks:
                night = replace(night, state="Damaged or changed", remarks=remarks)
            elif results.header.provenance.is_damaged:
                night = replace(night, state="Damaged", remarks=("Its recording is damaged; the report says how.",))
            night = replace(night, is_of_other_models=results.header.provenance.models != _models())
        path = found.path or (results and results.recording_folder)
        return replace(_as_its_input_is(night, path) if path else night, folder=found.folder, path=found.path)
    except ChestpieceError as error:
        return ListedNight(found.name, state="Cannot be read", remarks=(str(error),))
    except (TypeError, ValueError, KeyError, OverflowError):
        return ListedNight(found.name, state="Cannot be read", remarks=("Its summary.json is damaged.",))


def _as_its_input_is(night: ListedNight, path: Path) -> ListedNight:
    if not is_recording(path):
        if not night.is_analysed and (not os.path.isfile(path) or path.stat().st_size < QUICK_TO_OPEN_BYTES):
            open_input(path, channel=1)
        return night
    if is_being_recorded(path):
        night = replace(night, state="Being recorded", remarks=("Its figures follow when it ends.",))
    if night.is_analysed and night.started:
        return night
    recording = Recording.open(path)
    if recording.is_damaged and not night.is_analysed:
        night = replace(night, state="Damaged", remarks=(*recording.warnings, *night.remarks))
    if not night.is_analysed:
        said = read_tagging(path).summary(recording.info.get("participant"))
        night = replace(night, participant=said["participant"], tags=said["tags"], is_set_aside=said["set_aside"])
    return replace(night, duration_s=night.duration_s or recording.duration_s, started=recording.started)


def _keys(folder: Path) -> list[str]:
    """What a folder of results stands for: its input, unless it holds a span or a joined night. Then its parts."""
    with suppress(ChestpieceError):
        inputs = list(map(identity, Results(folder).inputs))
        if len(inputs) > 1:
            return [identity(folder), *inputs]
        if inputs and not _is_partial(folder)[0]:
            return inputs
    return [identity(folder)]


def _is_partial(folder: Path) -> tuple[bool, bool]:
    """In its span, and in its stages."""
    with suppress(ChestpieceError):
        if header := Results(folder).header:
            options = header.provenance.options or {}
            return bool(options.get("start") or options.get("end")), bool(options.get("clips_only"))
    return False, False


_models = cache(models.fingerprints)
