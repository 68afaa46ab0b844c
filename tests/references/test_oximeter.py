from datetime import datetime

import edfio
import numpy as np
import pytest

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.errors import ChestpieceError
from chestpiece.references.reader import read_reference
from chestpiece.references.reference import Period
from tests.references.nights import START, at, read

SECONDS = np.arange(0, 240, 4)
SPO2 = np.where((SECONDS >= 36) & (SECONDS < 48), 89, 96)
FORMS = {
    "O2Ring": ("Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder", "{t:%H:%M:%S %b %d %Y},{v},75,1,0,0"),
    "O2Ring S": ("Time,SpO2(%),Pulse Rate(bpm),Motion,SpO2 Reminder,", '"{t:%I:%M:%S%p %b %d, %Y}",{v},75,0,0,'),
    "day first": ("Time,Oxygen Level,Pulse Rate,Motion", "{t:%H:%M:%S %d/%m/%Y},{v},75,0"),
    "EMAY": ("Date,Time,SpO2(%),PR(bpm)", "{t.month}/{t.day}/{t.year},{t:%I:%M:%S %p},{v},75"),
    "times of day": ("Oxygen report\nTime;PULSE;SPO2", "{t:%H:%M:%S};75;{v}"),
    "in parts": ("Year,Month,Day,Hour,Minute,Second,PULSE,SPO2", "{t:%Y,%m,%d,%H,%M,%S},75,{v}"),
}


def lines(form, seconds=SECONDS, spo2=SPO2, start=START):
    top, row = FORMS[form]
    return [top, *(row.format(t=at(s - 20, start), v=v) for s, v in zip(seconds, spo2, strict=True))]


@pytest.mark.parametrize("form", FORMS)
def test_every_oximeter_s_table_gives_the_same_readings_at_the_same_times(tmp_path, form):
    top, *rows = lines(form)
    for text in ([top, *rows], [top, *reversed(rows)]):
        reference = read(tmp_path, "\n".join(text))
        oximetry = reference.measured.oximetry
        assert (reference.night_s, reference.reading.holds, reference.reading.warnings) == (20, ["oximetry"], [])
        assert np.array_equal([oximetry.times_s, oximetry.spo2_percent], [SECONDS, SPO2])
        assert set(oximetry.pulse_bpm) == {75}


def test_a_table_without_times_is_taken_at_a_reading_a_second_from_the_start_in_its_name(tmp_path):
    reference = read(tmp_path, "SPO2,PULSE\n" + "96,60\n" * 30, name="contec_20260301235900.csv")
    assert (reference.night_s, reference.measured.oximetry.times_s[-1]) == (30, 29)
    assert "a second apart" in reference.reading.warnings[0]


@pytest.mark.parametrize("slip", [["--"] * 4, [0, 127, 255, ""], [71, 60, "--", 83], [62, 62, 63, 90]])
def test_readings_from_a_slipped_probe_count_for_nothing(tmp_path, slip):
    reference = read(tmp_path, "\n".join(lines("O2Ring", spo2=[*SPO2[:30], *slip, *SPO2[34:]])))
    assert np.flatnonzero(np.isnan(reference.measured.oximetry.spo2_percent)).tolist() == [30, 31, 32, 33]
    assert reference.reading.warnings == ["4 of its 60 readings are missing or from a slipped probe."]


@pytest.mark.parametrize("row", [1, 2, 30, 60])
@pytest.mark.parametrize("damage", [(",96", ",9x"), (":", ";"), ("2026", "2062")])
def test_a_spoilt_row_is_named_and_takes_no_other_with_it(tmp_path, row, damage):
    text = lines("O2Ring")
    text[row] = text[row].replace(*damage)
    reference = read(tmp_path, "\n".join(text))
    assert (reference.measured.oximetry.times_s - reference.night_s + 20).tolist() == np.delete(
        SECONDS, row - 1
    ).tolist()
    assert reference.reading.warnings == [f"Line {row + 1} has no usable time or SpO2, and was left out."]


@pytest.mark.parametrize(
    ("start", "change_s"), [(datetime(2026, 3, 29, 1, 59), 3600), (datetime(2026, 10, 25, 2, 59), -3600)]
)
def test_a_night_across_a_change_of_summer_time_has_its_true_length(tmp_path, start, change_s):
    text = lines("O2Ring", SECONDS + change_s * (SECONDS >= 80), start=start)
    reference = read(tmp_path, "\n".join(text), Period(TimeOfDay(((0.0, start),)), 3600))
    assert reference.measured.oximetry.times_s.tolist() == SECONDS.tolist()


def test_an_edf_file_gives_its_oximeter_and_its_position(tmp_path):
    signals = [
        edfio.EdfSignal(np.repeat(SPO2, 64).astype(float), 16, label="SaO2", physical_range=(0, 100)),
        edfio.EdfSignal(np.full(240, 61.0), 1, label="Pulse", physical_range=(0, 255), digital_range=(0, 255)),
        edfio.EdfSignal(np.repeat([2.0, 0, 2], 80), 1, label="Position", physical_range=(0, 4)),
    ]
    edfio.Edf(signals).write(tmp_path / "psg.edf")
    measured = read_reference(tmp_path / "psg.edf").measured
    assert measured.oximetry.spo2_percent.tolist() == np.repeat(SPO2, 4).tolist()
    assert set(measured.oximetry.pulse_bpm) == {61}
    assert measured.positions.rows() == [(0, 80, "2"), (80, 160, "0"), (160, 240, "2")]


@pytest.mark.parametrize("electrode", ["O2", "O2-M1", "O2/A1"])
def test_the_eeg_electrode_o2_is_not_taken_for_the_oximeter(tmp_path, electrode):
    eeg = edfio.EdfSignal(np.resize([70.0, 60], 240), 1, label=electrode, physical_dimension="uV")
    oximeter = edfio.EdfSignal(np.repeat(SPO2, 4).astype(float), 1, label="O2 sat", physical_range=(0, 100))
    edfio.Edf([eeg, oximeter]).write(tmp_path / "psg.edf")
    assert read_reference(tmp_path / "psg.edf").measured.oximetry.spo2_percent.tolist() == np.repeat(SPO2, 4).tolist()


@pytest.mark.parametrize("step", [0, 0.0003, 1000])
def test_readings_whose_times_cannot_be_seconds_are_refused(tmp_path, step):
    with pytest.raises(ChestpieceError, match="Give the unit"):
        read(tmp_path, "time,SpO2\n" + "".join(f"{row * step:.4f},96\n" for row in range(200)))
