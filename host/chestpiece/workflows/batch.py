"""Analyse many inputs across the cores. One that fails does not stop the others."""

import os
import traceback
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError
from chestpiece.processes import Progress, in_processes, with_helper
from chestpiece.threads import by_turns
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.claiming import REPORT_NAME
from chestpiece.workflows.folders import are_the_same, assign_names
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.publishing import follow_edits, lags, publish, write_shared_report
from chestpiece.workflows.results import Results, holds_results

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


@dataclass(frozen=True)
class Outcome:
    name: str
    """Of the input, with its parts and its channel if it has several."""
    written: Path | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    was_done: bool = False
    """Whether its results were there already."""
    error: str | None = None
    bug: str | None = None
    """The traceback, if the failure was not an expected one."""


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
    name = str(job.origin.path)
    try:
        if job.origin.below and (outcome := _done_before(job)):
            return outcome
        opened = open_origin(job.origin, job.out)
        is_long = (opened.sound.duration_s or 0) >= WORTH_A_HELPER_S
        night = analyze_opened(opened, progress, with_helper if has_spare_core and is_long else by_turns)
        night, written, warnings = publish(night, opened, job.out, job.name, job.report)
        if job.shared is not None:
            written, more = write_shared_report(night, opened.sound, written, job.shared)
            warnings += more
    except ChestpieceError as error:
        return Outcome(name, error=str(error))
    except OSError as error:
        return Outcome(name, error=f"{name}: it cannot be read ({error.strerror}). Check its permissions.")
    except Exception:
        message = f"{name}: the analysis failed, which is a fault in chestpiece. Please report the lines below."
        return Outcome(name, error=message, bug=traceback.format_exc())
    return Outcome(opened.name, written, night.summary(), [*night.warnings, *warnings])


def _done_before(job: Job) -> Outcome | None:
    """Results that are whole, of this very sound and of these options. Opening the sound would take too long."""
    origin, folder = job.origin, job.out / (job.name or "")
    if job.shared is not None or origin.settings.classifier or not holds_results(folder):
        return None
    with suppress(ChestpieceError):
        results = Results(folder)
        header, is_own = results.header, are_the_same(results.inputs, origin.paths)
        if not header or not is_own or any(results.warnings()) or (job.report and not (folder / REPORT_NAME).exists()):
            return None
        stored = Origin(origin.path).with_options(header.provenance.options or {}).options
        free = {*["channel"] * (origin.channel is None), *["screening"] * origin.settings.screening}
        if any(stored[key] != value for key, value in origin.options.items() if key not in free):
            return None
        if not header.is_whole:
            results.open_sound()  # which raises for other sound
        elif not results.is_current or origin.participant not in (None, header.provenance.participant):
            return None
        if not (job.redoes and header.provenance.models != models.fingerprints()):
            warnings = follow_edits(folder) if lags(results) else []
            return Outcome(str(origin.path), folder, results.summary() or {}, warnings, was_done=True)
    return None


def _within(progress: Progress, done: int, total: int) -> Progress:
    return lambda share: progress((done + share) / total)


def _size_bytes(path: Path) -> int:
    """Folders and WFDB headers stand for other files, and are taken to be large."""
    if os.path.isdir(path) or path.suffix.lower() == ".hea":
        return WORTH_SPREADING_BYTES
    return os.path.getsize(path) if os.path.isfile(path) else 0
