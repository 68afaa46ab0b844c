import edfio
import numpy as np
import pytest

from chestpiece.analysis.agreement.series import pair_times
from chestpiece.audio import open_contents
from chestpiece.errors import ChestpieceError
from chestpiece.references.ecg import find_r_peaks
from chestpiece.references.reader import read_reference
from chestpiece.research.corpus import DataSet
from tests.references.ecgs import ecg_of

PEAKS_S = np.cumsum(np.random.default_rng(2).uniform(0.8, 1.2, 390))
LENGTH_S = round(PEAKS_S[-1] + 1)


@pytest.mark.parametrize(("rate_hz", "scale"), [(100, 1), (256, 1e-4), (1000, 3000), (200, -1)])
def test_every_beat_is_timed_finely_at_any_rate_scale_and_polarity(rate_hz, scale):
    beats, is_inverted = find_r_peaks(np.array_split(scale * ecg_of(PEAKS_S, LENGTH_S, rate_hz), 37), rate_hz)
    assert beats.times_s == pytest.approx(PEAKS_S, abs=0.004)
    assert np.isfinite(beats.intervals_s[1:]).all() and is_inverted == (scale < 0)


@pytest.mark.parametrize("fault", ["missing", "flat", "noise", "hum"])
def test_a_loose_lead_gives_no_beats(fault):
    ecg, count = ecg_of(PEAKS_S, LENGTH_S, 250), 250 * 150
    noise = np.random.default_rng(3).normal(0, 0.3, count)
    hum = np.sin(np.arange(count) * 2 * np.pi / 5) + noise / 10
    ecg[25_000:][:count] = {"missing": np.nan, "flat": 1, "noise": noise, "hum": hum}[fault]
    beats, _ = find_r_peaks([ecg], 250)
    assert beats.covers(np.arange(103, 247)).mean() < 0.05
    assert beats.covers(np.r_[5:95, 275:380]).all()  # the rest of the segment may be lost too


def test_the_ecg_of_a_sleep_study_is_found_by_its_name_or_asked_for(tmp_path):
    def study(label):
        signals = {"EEG C3": np.sin(np.arange(200 * LENGTH_S)), label: ecg_of(PEAKS_S, LENGTH_S, 200)}
        edfio.Edf([edfio.EdfSignal(x, 200, label=name) for name, x in signals.items()]).write(tmp_path / "psg.edf")
        return tmp_path / "psg.edf"

    assert len(read_reference(study("EKG II")).measured.r_peaks) == len(PEAKS_S)
    with pytest.raises(ChestpieceError, match=r"1 EEG C3, 2 X1\. .*--ecg"):
        read_reference(study("X1"))
    assert len(read_reference(study("X1"), "x1").measured.r_peaks) == len(PEAKS_S)


def test_an_unplugged_ecg_gives_way_to_the_next(tmp_path):
    signals = {"ECG1": np.zeros(200 * 60), "ECG2": ecg_of(PEAKS_S[:55], 60, 200)}
    edfio.Edf([edfio.EdfSignal(x, 200, label=name) for name, x in signals.items()]).write(tmp_path / "psg.edf")
    reference = read_reference(tmp_path / "psg.edf")
    assert len(reference.measured.r_peaks) == 55
    assert "1 ECG1" in reference.reading.warnings[0] and "signal 2 ECG2" in reference.reading.columns


@pytest.mark.parametrize("name", ["a0004", "a0005", "a0008"])
def test_a_real_ecg_gives_the_same_beats_with_its_leads_swapped(corpus, name):
    channel = next(each for each in open_contents(corpus / "wfdb" / f"{name}.hea").channels if each.name == "ECG")
    ecg, data = np.concatenate(list(channel.blocks())), DataSet(corpus, "physionet2016")
    upright, swapped = (find_r_peaks([sign * ecg], channel.rate_hz)[0].times_s for sign in (1, -1))
    assert swapped == pytest.approx(upright)
    marked_s = data.marks(next(row for row in data.rows if row["name"] == name), "R")[:, 0]
    assert len(pair_times(marked_s, upright, 0.1)) >= len(marked_s) - 1
