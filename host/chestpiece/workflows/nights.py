"""Finds the nights in a folder, for `nights` and for the viewer."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME
from chestpiece.inputs.opening import open_input
from chestpiece.storage import Recording, is_being_recorded, is_recording
from chestpiece.views.folder import NOT_ANALYSED, ListedNight, in_order, listed_night
from chestpiece.workflows.folders import identity, name_of
from chestpiece.workflows.inputs import search_folder
from chestpiece.workflows.results import Results, holds_results, results_of

if TYPE_CHECKING:  # it would load SciPy's statistics
    from chestpiece.views.change import Comparison

QUICK_TO_OPEN_BYTES = 1_000_000


def is_night(folder: Path) -> bool:
    return is_recording(folder) or holds_results(folder)


def is_study(path: Path) -> bool:
    return os.path.isdir(path) and not is_night(path)


def find_nights(folder: Path, out: Path) -> list[ListedNight]:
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
    taken = {identity(night.folder) for night in nights.values()}
    for output in sorted(each for each in outputs if identity(each) not in taken):
        key, *parts = _keys(output)
        for part in parts:  # those of a joined night are no nights of their own
            if part in nights and not holds_results(nights[part].folder):
                del nights[part]
        if key not in nights or not holds_results(nights[key].folder):
            nights[key] = ListedNight(name_of(output), output)
    names = Counter(night.name for night in nights.values())
    return [
        replace(night, name=(night.path or night.folder).relative_to(folder).as_posix())
        if names[night.name] > 1
        else night
        for night in nights.values()
    ]


def list_nights(folder: Path, out: Path) -> list[ListedNight]:
    return in_order(map(describe_night, find_nights(folder, out)))


def find_night(path: Path, out: Path) -> ListedNight:
    if holds_results(path):
        return ListedNight(name_of(path), path, path if is_recording(path) else None)
    known = [results for results in results_of([path], out) if holds_results(results.folder)]
    return ListedNight(name_of(path), min(known, key=_is_partial).folder if known else path, path)


def describe_night(found: ListedNight) -> ListedNight:
    """With its figures and its true state."""
    night = replace(found, state=NOT_ANALYSED, remarks=("Open it in the viewer, or run `analyze`.",))
    try:
        results = Results(found.folder)
        if holds_results(found.folder):
            night = replace(listed_night(found.name, results.summary()), folder=found.folder, path=found.path)
            if remarks := tuple(results.warnings()):
                night = replace(night, state="Damaged or changed", remarks=remarks)
            elif results.made.is_damaged:
                night = replace(night, state="Damaged", remarks=("Its recording is damaged; the report says how.",))
            night = replace(night, is_of_other_models=results.made.models != _models())
        elif not (results.recording or _is_slow_to_open(found.folder)):
            open_input(found.folder, channel=1)
        return _as_recorded(night, results, results.recording) if results.recording else night
    except ChestpieceError as error:
        return replace(found, state="Cannot be read", remarks=(str(error),))
    except (TypeError, ValueError, KeyError, OverflowError):
        return replace(found, state="Cannot be read", remarks=("Its summary.json is damaged.",))


def doctor_page(nights: Sequence[ListedNight], comparison: "Comparison | None") -> bytes:
    from chestpiece.views.doctor_page import DoctorsNight, render_doctor_page

    def load(listed: ListedNight) -> DoctorsNight:
        results = Results(listed.folder)
        return DoctorsNight(listed, results.night, lambda from_s, to_s: results.open_sound().sound.read(from_s, to_s))

    return render_doctor_page(nights, load, comparison)


def _is_slow_to_open(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size >= QUICK_TO_OPEN_BYTES


def _as_recorded(night: ListedNight, results: Results, recording: Recording) -> ListedNight:
    if is_being_recorded(recording.folder):
        night = replace(night, state="Being recorded", remarks=("Its figures follow when it ends.",))
    if night.is_analysed:
        return replace(night, started=night.started or recording.started)
    if recording.is_damaged:
        night = replace(night, state="Damaged", remarks=(*recording.warnings, *night.remarks))
    tagging = results.review.tagging
    night = replace(night, duration_s=recording.duration_s, started=recording.started, tags=tagging.tags)
    return replace(night, participant=tagging.participant or recording.participant, is_set_aside=tagging.is_set_aside)


def _keys(folder: Path) -> list[str]:
    """What a folder of results stands for: its input, unless it holds a span or a joined night. Then its parts."""
    with suppress(ChestpieceError):
        inputs = list(map(identity, (results := Results(folder)).inputs))
        if len(inputs) > 1:
            return [identity(folder), *inputs]
        if inputs and not _is_partial(results)[0]:
            return inputs
    return [identity(folder)]


def _is_partial(results: Results) -> tuple[bool, bool]:
    """In its span, and in its stages."""
    options = results.made.options or {}
    return bool(options.get("start") or options.get("end")), bool(options.get("clips_only"))


_models = cache(models.fingerprints)
