"""Analyse many inputs across the cores. One that fails does not stop the others."""

import os
import traceback
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError
from chestpiece.processes import Progress, in_processes, with_helper
from chestpiece.threads import by_turns
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.folders import are_the_same, assign_names
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.publishing import follow_edits, publish, write_shared_report
from chestpiece.workflows.results import REPORT_NAME, Results
from chestpiece.workflows.warning import warnings_to

WORTH_SPREADING_BYTES = 2_000_000
"""Less than this is analysed sooner than a second process starts."""
WORTH_A_HELPER_S = 3600
"""The same for one recording, which two processes share."""


class Job(NamedTuple):
    origin: Origin
    out: Path
    name: str | None = None
    """Of its folder, unless it has one. None for a night in parts, whose first is known only once they are open."""
    report: bool = True
    shared: Sequence[str] | None = None
    """What a report for sharing may hold, if one is wanted."""
    redoes: bool = False
    """Whether to replace results of other models, for an input that was found in a folder."""


class Outcome(NamedTuple):
    name: str
    """Of the input, with its parts and its channel if it has several."""
    written: Path | None = None
    summary: Mapping[str, Any] = {}
    warnings: Sequence[str] = ()
    was_done: bool = False
    """Whether its results were there already."""
    error: str | None = None


def plan_jobs(origins: Sequence[Origin], out: Path) -> list[Job]:
    """The folders below one that was searched are mirrored in `out`."""
    by_out: dict[Path, list[Path]] = {}
    for origin in origins:
        by_out.setdefault(out / (origin.below or ""), []).append(origin.path)
    names = {path: name for paths in by_out.values() for path, name in zip(paths, assign_names(paths), strict=True)}
    return [Job(each, out / (each.below or ""), None if each.later_parts else names[each.path]) for each in origins]


def analyze_all(jobs: Sequence[Job], processes: int, progress: Progress) -> Generator[Outcome, None, None]:
    """Yields an outcome for each job, in their order. Closing it stops the workers."""
    if min(processes, len(jobs)) < 2 or sum(_size_bytes(job.origin.path) for job in jobs) < WORTH_SPREADING_BYTES:
        for done, job in enumerate(jobs):
            yield attempt(job, _within(progress, done, len(jobs)), has_spare_core=processes > 1)
        return
    with closing(in_processes(attempt, jobs, processes, progress)) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            path = job.origin.path
            yield outcome or Outcome(str(path), error=f"{path}: a worker process died. Try again with --jobs 1.")


def attempt(job: Job, progress: Progress, has_spare_core: bool = False) -> Outcome:
    name, warnings = str(job.origin.path), list[str]()
    try:
        with warnings_to(warnings.append):
            if job.origin.below and (results := _done_before(job)):
                if results.lags:
                    follow_edits(results.folder)
                return Outcome(name, results.folder, results.summary(), warnings, was_done=True)
            opened = open_origin(job.origin, job.out)
            is_long = (opened.sound.duration_s or 0) >= WORTH_A_HELPER_S
            night = analyze_opened(opened, progress, with_helper if has_spare_core and is_long else by_turns)
            night, written = publish(night, opened, job.out, job.name, job.report)
            if job.shared is not None:
                written = write_shared_report(night, opened.sound, written, job.shared)
    except ChestpieceError as error:
        return Outcome(name, error=str(error))
    except OSError as error:
        return Outcome(name, error=f"{name}: it cannot be read ({error.strerror}). Check its permissions.")
    except Exception:
        message = f"{name}: the analysis failed, which is a fault in chestpiece. Please report the lines below."
        return Outcome(name, error=f"{message}\n{traceback.format_exc().rstrip()}")
    return Outcome(opened.name, written, night.summary(), [*night.warnings, *warnings])


def _done_before(job: Job) -> Results | None:
    """Results that are undamaged, of this very sound and of these options. Opening the sound would take too long."""
    origin, folder = job.origin, job.out / (job.name or "")
    if job.shared is not None or (job.report and not (folder / REPORT_NAME).exists()):
        return None
    with suppress(ChestpieceError):
        results = Results(folder)
        made, free = results.header.provenance, ["channel"] * (origin.channel is None)
        free += ["screening"] * origin.settings.screening
        if not (are_the_same(results.inputs, origin.paths) and results.has_options_of(origin, *free)):
            return None
        if any(results.warnings()) or (job.redoes and made.models != models.fingerprints()):
            return None
        if results.is_whole:
            return results if results.is_current and origin.participant in (None, made.participant) else None
        results.open_sound()  # which raises for other sound
        return results
    return None


def _within(progress: Progress, done: int, total: int) -> Progress:
    return lambda share: progress((done + share) / total)


def _size_bytes(path: Path) -> int:
    """Folders and WFDB headers stand for other files, and are taken to be large."""
    if os.path.isdir(path) or path.suffix.lower() == ".hea":
        return WORTH_SPREADING_BYTES
    return os.path.getsize(path) if os.path.isfile(path) else 0
