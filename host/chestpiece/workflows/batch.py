"""Analyse many inputs across the cores. One that fails does not stop the others."""

import os
import traceback
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.errors import ChestpieceError
from chestpiece.processes import Progress, in_processes, with_helper
from chestpiece.threads import by_turns
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.folders import assign_names
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.publishing import publish, write_shared_report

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


@dataclass(frozen=True)
class Outcome:
    name: str
    """Of the input, with its parts and its channel if it has several."""
    written: Path | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    error: str | None = None
    bug: str | None = None
    """The traceback, if the failure was not an expected one."""


def plan_jobs(origins: Sequence[Origin], out: Path) -> list[Job]:
    names = assign_names([origin.path for origin in origins])
    return [Job(origin, out, None if origin.later_parts else name) for origin, name in zip(origins, names, strict=True)]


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


def _within(progress: Progress, done: int, total: int) -> Progress:
    return lambda share: progress((done + share) / total)


def _size_bytes(path: Path) -> int:
    """Folders and WFDB headers stand for other files, and are taken to be large."""
    if os.path.isdir(path) or path.suffix.lower() == ".hea":
        return WORTH_SPREADING_BYTES
    return os.path.getsize(path) if os.path.isfile(path) else 0
