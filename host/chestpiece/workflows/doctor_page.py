"""Writes the page for a doctor from stored results."""

from collections.abc import Sequence
from pathlib import Path

from chestpiece.files import writing_file
from chestpiece.views.change import Comparison
from chestpiece.views.doctor_page import DoctorsNight, render_doctor_page
from chestpiece.views.folder import ListedNight
from chestpiece.workflows.results import Results

OWNER = "nights"


def write_doctor_page(nights: Sequence[ListedNight], comparison: Comparison | None, path: Path) -> None:
    page = render_doctor_page(nights, _load, comparison)
    with writing_file(path, OWNER) as draft:
        draft.write_bytes(page)


def _load(listed: ListedNight) -> DoctorsNight:
    assert listed.folder
    results = Results(listed.folder)
    return DoctorsNight(listed, results.night, lambda from_s, to_s: results.open_sound().sound.read(from_s, to_s))
