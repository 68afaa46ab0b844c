from datetime import datetime

import edfio

import chestpiece
from tests.cli.test_export import export
from tests.results.nights import short_recording


def test_an_edf_keeps_the_fraction_of_its_start_and_marks_its_gaps_for_mne(tmp_path):
    folder = export(short_recording(tmp_path), tmp_path / "out", "--from", "40.25", "--format", "edf")
    edf = edfio.read_edf(folder / "night.edf")
    assert edf.startdatetime == datetime(2026, 3, 1, 23, 30, 55, 250_000)
    assert (9.75, 10, "BAD_gap") in edf.annotations
    assert chestpiece.analyze(folder / "night.edf", clips_only=True).started == edf.startdatetime
