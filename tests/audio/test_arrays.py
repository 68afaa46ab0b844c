import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from chestpiece.audio import from_array, open_audio
from chestpiece.audio.tables import arrays
from chestpiece.errors import ChestpieceError
from tests.audio.sounds import heartbeats, read_all

HEART = heartbeats(3)
TIMES_S = np.arange(len(HEART)) / 2000
ECG = np.sin(7 * TIMES_S) ** 41


def heard(audio):
    return np.concatenate(list(audio.blocks()))


@pytest.mark.parametrize(
    "variables",
    [
        {"ECG": ECG, "PCG": HEART, "fs": 2000, "subject": "P01"},
        {"x": HEART[:, None], "Fs": np.uint16(2000), "peaks": np.arange(5.0)},
        {"t": TIMES_S, "y": HEART},
        {"data": np.c_[1000 * TIMES_S, HEART]},
        {"record": {"pcg": HEART, "sample_rate": 2000.0}, "fs": 50},
        {"ecg": ECG[::4], "fs_ecg": 500, "pcg": HEART, "fs_pcg": 2000, "breath": ECG[::40]},
        {"pcg": HEART, "spectrogram": np.ones((600, 600)), "fs": 2000},
        {"signals": np.stack([0 * HEART, HEART]), "fs": 2000},
        {"cells": np.array([HEART, "lying"], object), "fs": 2000},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_a_matlab_file_gives_its_sound_at_the_rate_that_it_holds(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    samples, warnings = read_all(tmp_path / "a.mat")
    assert samples == pytest.approx(HEART, abs=1e-6)
    assert warnings == []


def test_version_4_and_npz_files_hold_variables_too(tmp_path):
    savemat(tmp_path / "a.mat", {"y": HEART, "fs": 2000.0}, format="4")
    np.savez_compressed(tmp_path / "a.npz", y=HEART, sr=2000)
    for name in ("a.mat", "a.npz"):
        assert read_all(tmp_path / name)[0] == pytest.approx(HEART, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "rate_hz"),
    [
        (HEART.astype(">f4"), 2000),
        (np.round(HEART * 2**15).astype(np.int16), 2000),
        (np.stack([TIMES_S, HEART]), None),
        (np.asfortranarray(np.c_[TIMES_S, HEART]), None),
        (np.rec.fromarrays([TIMES_S, ECG, HEART], names="time,ecg,pcg"), None),
    ],
    ids=["big-endian", "integers", "channels first", "column order", "named fields"],
)
def test_an_npy_file_gives_its_sound_in_any_layout(tmp_path, values, rate_hz):
    np.save(tmp_path / "a.npy", values)
    assert open_audio(tmp_path / "a.npy", rate_hz=rate_hz).read(1, 2) == pytest.approx(HEART[2000:4000], abs=1e-4)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "pickled.npy"])
def test_nothing_is_unpickled(tmp_path, name):
    values = np.array([Trap(tmp_path / "ran")], object)
    np.save(tmp_path / "a.npy", values)
    np.savez(tmp_path / "a.npz", values)
    (tmp_path / "pickled.npy").write_bytes(pickle.dumps(values))
    with pytest.raises(ChestpieceError, match=r"Python objects|not audio"):
        open_audio(tmp_path / name, rate_hz=2000)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("variables", "change", "message"),
    [
        ({"y": HEART}, bytes, "--rate HZ"),
        ({"pcg": HEART, "x": ECG[::4], "fs_x": 500}, bytes, "--rate HZ"),
        ({"fs": 2000}, bytes, "no array of samples"),
        ({"y": HEART, "fs": 2000}, lambda raw: raw[:9000], "damaged MATLAB file"),
        ({"y": HEART, "fs": 2000}, lambda raw: raw.replace(b"MATLAB 5.0", b"MATLAB 7.3"), "with -v7"),
        ({"y": np.zeros(20_000), "fs": 2000}, bytes, "more than the limit"),
    ],
)
def test_a_matlab_file_that_cannot_be_used_says_why(tmp_path, monkeypatch, variables, change, message):
    monkeypatch.setattr(arrays, "LARGEST_LOADED_BYTES", 100_000)
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    (tmp_path / "a.mat").write_bytes(change((tmp_path / "a.mat").read_bytes()))
    with pytest.raises(ChestpieceError, match=message):
        open_audio(tmp_path / "a.mat")


def test_a_data_frames_columns_keep_their_names():
    audio = from_array(pd.DataFrame({"time": TIMES_S, "ECG": ECG, "chest": HEART}), None)
    assert (audio.channel.label, audio.rate_hz) == ("chest", 2000)


@pytest.mark.parametrize("kind", [np.float64, np.int16])
def test_what_is_masked_is_missing(kind):
    values = np.ma.masked_array((HEART * 30_000).astype(kind), (TIMES_S >= 1) & (TIMES_S < 2))
    assert np.array_equal(np.isnan(heard(from_array(values, 2000))), values.mask)


@pytest.mark.parametrize("wrap", [8, 256, 2000, 2**16])
def test_a_counter_is_taken_neither_for_the_sound_nor_for_the_time(wrap):
    values = np.c_[np.arange(len(HEART)) % wrap, np.round(HEART * 99) + 512]
    audio = from_array(values, 2000)
    assert (audio.channel.number, audio.warnings) == (2, [])
    with pytest.raises(ChestpieceError, match="no sample rate"):
        from_array(values, None)


@pytest.mark.parametrize("scale", [2**23, 1e-7])
@pytest.mark.parametrize("hiss", [0, 1e-7])
def test_the_scale_is_found_after_a_long_silence(scale, hiss):
    quiet = np.resize(np.random.default_rng(0).normal(0, hiss, 9973), 4_000_000)
    samples = heard(from_array(np.r_[quiet, HEART] * scale, 2000))[-len(HEART) :]
    assert 0.2 < samples.max() < 1
    assert np.corrcoef(samples, HEART)[0, 1] > 0.9999


KEPT = np.r_[:2000, 4000:6000]
MOMENTS = pd.Timestamp("2026-03-01 23:59:30") + pd.to_timedelta(TIMES_S[KEPT], "s")
SUMMER = (pd.Timestamp("2026-03-29 00:59:59Z") + pd.to_timedelta(TIMES_S[KEPT], "s")).tz_convert("Europe/Berlin")
OTHERS = {"subject": "P01", "ok": True, "day": pd.Timestamp("2026-03-01"), "age": 41, "stage": pd.Categorical(KEPT % 2)}


@pytest.mark.parametrize(
    ("frame", "started"),
    [
        (pd.Series(HEART[KEPT], MOMENTS), MOMENTS[0]),
        (pd.Series(HEART[KEPT], SUMMER, "Float64"), SUMMER[0]),
        (pd.Series(HEART[KEPT], MOMENTS - MOMENTS[0]), None),
        (pd.Series(HEART[KEPT], TIMES_S[KEPT]), None),
        (pd.DataFrame({**OTHERS, "pcg": HEART[KEPT]}, MOMENTS), MOMENTS[0]),
        (pd.DataFrame({**OTHERS, "at": MOMENTS, "pcg": HEART[KEPT]}), MOMENTS[0]),
        (pd.DataFrame({**OTHERS, "at": MOMENTS, "pcg": HEART[KEPT]}).set_index(["subject", "at"]), MOMENTS[0]),
        (pd.DataFrame({"at": SUMMER.astype(str), "pcg": HEART[KEPT]}), SUMMER[0]),
        (pd.DataFrame({**OTHERS, "time_s": TIMES_S[KEPT], "pcg": HEART[KEPT]}), None),
    ],
)
@pytest.mark.parametrize("rate_hz", [None, 2000])
def test_a_series_or_a_frame_with_times_brings_its_rate_start_and_gaps(frame, started, rate_hz):
    audio = from_array(frame, rate_hz)
    assert (audio.rate_hz, audio.started, [gap[:2] for gap in audio.gaps]) == (2000, started, [(1, 2)])
    assert heard(audio)[KEPT] == pytest.approx(HEART[KEPT], abs=1e-3)


@pytest.mark.parametrize(
    ("start", "length_s"), [("2026-03-29 01:59:59", 3), ("2026-03-29 01:59:59Z", 3603), ("2026-03-01 22:10", 3603)]
)
def test_a_frames_missing_hour_is_summer_time_only_on_the_hour_of_a_local_clock(start, length_s):
    moments = pd.Timestamp(start) + pd.to_timedelta(TIMES_S + 3600 * (TIMES_S >= 1), "s")
    assert from_array(pd.Series(HEART, moments), None).duration_s == length_s
