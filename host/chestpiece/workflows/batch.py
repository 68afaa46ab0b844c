"""Analyse many inputs across the cores. One that fails does not stop the others."""

import os
import traceback
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.audio import Audio
from chestpiece.errors import ChestpieceError
from chestpiece.results.audio_input import AudioInput, singles_of
from chestpiece.threads import by_turns
from chestpiece.workflows.analyze import Progress, analyze_opened, store_results
from chestpiece.workflows.folders import assign_folders
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.workers import in_processes, with_helper

WORTH_SPREADING_BYTES = 2_000_000
"""Less than this is analysed sooner than a second process starts."""
WORTH_A_HELPER_S = 3600
"""The same for one recording, which two processes share."""


class Job(NamedTuple):
    origin: Origin
    out: Path
    folder: Path | None
    """Within `out`. None for a night in parts, whose first part is known only once they are open."""

    def open(self) -> tuple[Origin, AudioInput, Path]:
        sound = self.origin.open()
        origin = self.origin.as_opened(sound)
        return origin, sound, self.folder or assign_folders([origin.path], self.out, joined=True)[origin.path]


@dataclass(frozen=True)
class Outcome:
    name: str
    """Of the input, with its parts and its channel if it has several."""
    folder: Path | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    error: str | None = None
    bug: str | None = None
    """The traceback, if the failure was not an expected one."""


def plan_jobs(origins: Sequence[Origin], out: Path) -> list[Job]:
    folders = assign_folders([origin.path for origin in origins if not origin.later_parts], out)
    return [Job(origin, out, folders.get(origin.path)) for origin in origins]


def analyze_all(jobs: Sequence[Job], processes: int, progress: Progress) -> Generator[Outcome, None, None]:
    """Yields an outcome for each job, in their order. Closing it stops the workers."""
    if min(processes, len(jobs)) < 2 or sum(_size_bytes(job.origin.path) for job in jobs) < WORTH_SPREADING_BYTES:
        for done, job in enumerate(jobs):
            yield _attempt(job, _within(progress, done, len(jobs)), has_spare_core=processes > 1)
        return
    with closing(in_processes(_attempt, jobs, processes, progress)) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            path = job.origin.path
            yield outcome or Outcome(str(path), error=f"{path}: a worker process died. Try again with --jobs 1.")


def describe(origin: Origin, sound: AudioInput) -> str:
    """What was read, for a line of output."""
    more = len(origin.later_parts)
    name = f"{origin.path} and {more} more part{'s' * (more > 1)}" if more else str(origin.path)
    first = singles_of(sound)[0]
    if isinstance(first, Audio) and len(first.channel_names) > 1:
        return f"{name}, channel {first.channel.label}"
    return name


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _within(progress: Progress, done: int, total: int) -> Progress:
    return lambda share: progress((done + share) / total)


def _size_bytes(path: Path) -> int:
    """Folders and WFDB headers stand for other files, and are taken to be large."""
    if os.path.isdir(path) or path.suffix.lower() == ".hea":
        return WORTH_SPREADING_BYTES
    return os.path.getsize(path) if os.path.isfile(path) else 0


def _attempt(job: Job, progress: Progress, has_spare_core: bool = False) -> Outcome:
    name = str(job.origin.path)
    try:
        origin, sound, folder = job.open()
        is_long = (sound.duration_s or 0) >= WORTH_A_HELPER_S
        night = analyze_opened(origin, sound, folder, progress, with_helper if has_spare_core and is_long else by_turns)
        store_results(night, sound, folder, origin)
    except ChestpieceError as error:
        return Outcome(name, error=str(error))
    except OSError as error:
        return Outcome(name, error=f"{name}: it cannot be read ({error.strerror}). Check its permissions.")
    except Exception:
        message = f"{name}: the analysis failed, which is a fault in chestpiece. Please report the lines below."
        return Outcome(name, error=message, bug=traceback.format_exc())
    return Outcome(describe(origin, sound), folder, night.summary())
