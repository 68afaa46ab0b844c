"""From an input to exports that other programs open."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chestpiece.analysis.night import Night
from chestpiece.files import writing
from chestpiece.processes import Progress
from chestpiece.results.audacity import write_label_tracks
from chestpiece.results.excerpts import Excerpt, choose_excerpts, write_excerpts
from chestpiece.results.intervals import write_intervals
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.batch import Job
from chestpiece.workflows.claiming import claim_folder
from chestpiece.workflows.results import Results

PLACES = {"wav": "excerpts", "edf": "night.edf", "audacity": "audacity", "rr": "intervals"}
"""The intervals have a folder of their own, because a chest strap's rr.txt may well lie beside the night."""


@dataclass
class Export:
    """What was written for one input."""

    name: str
    night: Night
    warnings: list[str]
    places: dict[str, Path] = field(default_factory=dict)
    """By format."""
    excerpts: list[Excerpt] = field(default_factory=list)
    label_tracks: int = 0
    intervals: int = 0


def export(
    job: Job, asked: Mapping[str, Any], formats: Collection[str], by: str, only: Sequence[str], progress: Progress
) -> Export:
    """The chosen formats replace their earlier files all at once. `by` and `only` choose the excerpts."""
    asked = {**asked, "clips_only": set(formats) == {"wav"}}
    automatic, opened = current_night(job.origin, job.out, asked, progress)
    name = job.name if opened.origin.path == job.origin.path else None  # results are exported under their input's
    folder, warnings = claim_folder(opened.provenance(), job.out, name)
    night = Results(folder).follow(automatic)
    done, sound = Export(opened.name, night, [*night.warnings, *warnings]), opened.sound
    with writing(folder, opened.input_id, [PLACES[each] for each in formats]) as drafts:
        if "wav" in formats:
            done.excerpts = choose_excerpts(night, by, only)
            write_excerpts(night, sound, done.excerpts, drafts.folder / PLACES["wav"])
        if "edf" in formats:
            from chestpiece.results.edf import write_edf

            write_edf(night, sound, drafts.folder / PLACES["edf"])
        if "audacity" in formats:
            done.label_tracks = write_label_tracks(night, sound, drafts.folder / PLACES["audacity"])
        if "rr" in formats:
            done.intervals = write_intervals(night, drafts.folder / PLACES["rr"])
    done.places = {each: drafts.places.get(PLACES[each], folder / PLACES[each]) for each in formats}
    done.warnings += drafts.warnings
    return done
