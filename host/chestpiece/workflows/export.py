"""From an input to exports that other programs open."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from chestpiece.files import writing
from chestpiece.processes import Progress
from chestpiece.results.excerpts import choose_excerpts, write_excerpts
from chestpiece.results.intervals import write_intervals
from chestpiece.results.marks import write_label_tracks
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.batch import Job
from chestpiece.workflows.claiming import claim_folder
from chestpiece.workflows.results import Results
from chestpiece.workflows.warning import warn

PLACES = {"wav": "excerpts", "edf": "night.edf", "audacity": "audacity", "rr": "intervals"}
"""The intervals have a folder of their own, because a chest strap's rr.txt may well lie beside the night."""


def export(
    job: Job, asked: Mapping[str, Any], formats: Collection[str], by: str, only: Sequence[str], progress: Progress
) -> list[str]:
    """Says what it wrote. Each format replaces its earlier files, all at once. `by` and `only` choose the excerpts."""
    automatic, opened = current_night(job.origin, job.out, {**asked, "clips_only": set(formats) == {"wav"}}, progress)
    name = job.name if opened.origin.path == job.origin.path else None  # results are exported under their input's
    folder = claim_folder(opened.provenance(), job.out, name)
    night, news = Results(folder).follow(automatic), {}
    warn(*night.warnings, about=opened.name)
    with writing(folder, opened.input_id, [PLACES[each] for each in formats]) as drafts:
        if "wav" in formats:
            if not (excerpts := choose_excerpts(night, by, only)):
                warn(f"no clip is {' or '.join(only) or 'analysable'}, so there are no WAVs.", about=opened.name)
            write_excerpts(night, opened.sound, excerpts, drafts.folder / PLACES["wav"])
            news["wav"] = f"Excerpts: {len(excerpts)}, of {sum(len(each.clips) for each in excerpts)} clips"
        if "edf" in formats:
            from chestpiece.results.edf import write_edf

            write_edf(night, opened.sound, drafts.folder / PLACES["edf"])
            news["edf"] = "Sound, rates and annotations"
        if "audacity" in formats:
            news["audacity"] = f"Label tracks: {write_label_tracks(night, drafts.folder / PLACES['audacity'])}"
        if "rr" in formats:
            if not (count := write_intervals(night, drafts.folder / PLACES["rr"])):
                warn("no heartbeat could be followed, so there are no intervals.", about=opened.name)
            news["rr"] = f"RR intervals: {count}"
    warn(*drafts.warnings, about=opened.name)
    lines = (f"{text} -> {drafts.places.get(PLACES[each], folder / PLACES[each])}" for each, text in news.items())
    return [f"{opened.name}{' (reviewed)' if night.review else ''}:", *lines]
