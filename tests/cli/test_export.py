from datetime import datetime

import numpy as np
import pandas as pd
import pyedflib
import pytest
import soundfile as sf

import chestpiece
from chestpiece.cli.main import main
from chestpiece.storage.review import append_to_review
from tests.audio.edf_files import write_edf
from tests.audio.sounds import heartbeats, save
from tests.results.nights import BPM, LABELS, STARTED, column, rows, short_night, short_recording

NOTE = "=réveil\t\x14\n<b>"


def export(path, out, *words):
    assert main(["export", str(path), "--out", str(out), *words]) == 0
    return out / path.stem


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    return export(short_recording(folder, NOTE), folder / "out")


def test_the_analysable_audio_comes_out_sample_for_sample_with_its_times(exported):
    index = rows(exported / "excerpts" / "excerpts.csv")
    assert [(row["file"], row["start_s"], row["end_s"], row["clock_time"]) for row in index] == [
        ("heart/000000-000020s.wav", "0.0", "20.0", "2026-03-01T23:30:15+01:00"),
        ("heart/000040-000050s.wav", "40.0", "50.0", "2026-03-01T23:30:55+01:00"),
        ("heart/000060-000076s.wav", "60.0", "75.5", "2026-03-01T23:31:15+01:00"),
    ]
    for row in index:
        samples, rate = sf.read(exported / "excerpts" / row["file"])
        assert np.array_equal(
            samples, short_night()[int(float(row["start_s"]) * rate) : int(float(row["end_s"]) * rate)]
        )


def test_a_label_or_a_cluster_can_be_chosen_and_replaces_the_earlier_excerpts(tmp_path, capsys):
    path = save(tmp_path / "a.wav", short_night(), subtype="FLOAT")
    folder = export(path, tmp_path, "--format", "wav", "--only", "noise") / "excerpts"
    assert np.array_equal(sf.read(folder / "noise/000020-000040s.wav")[0], short_night()[40_000:80_000])
    export(path, tmp_path, "--format", "wav", "--by", "cluster", "--only", "2")
    assert {each.name for each in folder.iterdir()} == {"cluster-2", "excerpts.csv"}
    assert column(folder / "excerpts.csv", "start_s") == ["0.0", "40.0", "60.0"]
    assert main(["export", str(path), "--out", str(tmp_path), "--by", "cluster", "--only", "9"]) == 1
    assert "no cluster 9. This night has: 2, 3" in capsys.readouterr().err


def test_a_second_library_reads_back_the_sound_and_the_rates(exported):
    with pyedflib.EdfReader(str(exported / "night.edf")) as edf:
        assert edf.filetype == pyedflib.FILETYPE_EDFPLUS
        assert edf.getStartdatetime() == STARTED.replace(tzinfo=None)
        assert edf.getSignalLabels() == ["Sound chest", "Heart rate", "Quality", "Resp rate", "Apnea prob"]
        assert edf.getSampleFrequencies().tolist() == [2000, 1, 1, 1, 1]
        assert np.array_equal(edf.readSignal(0, digital=True), np.r_[np.nan_to_num(short_night()) * 32_768, [0] * 1000])
        assert edf.readSignal(1)[5::10] == pytest.approx([BPM, BPM, 0, 0, BPM, 0, BPM, BPM], abs=0.5)
        assert edf.readSignal(4) == pytest.approx(-1)


def test_a_second_library_reads_back_labels_gaps_and_notes(exported):
    with pyedflib.EdfReader(str(exported / "night.edf")) as edf:
        annotations = set(zip(*edf.readAnnotations(), strict=True))
    wanted = {(20, 20, "noise"), (50, 10, "not received: out of range"), (42.5, -1, "note: =réveil   <b>")}
    assert wanted <= annotations


def test_label_tracks_have_three_fields_a_line_whatever_a_note_holds(exported):
    def track(name):
        lines = (exported / "audacity" / f"{name}.txt").read_text(encoding="utf-8").splitlines()
        return [(float(start), float(end), text) for start, end, text in (line.split("\t") for line in lines)]

    assert track("clips")[:2] == [(0, 20, "heart"), (20, 40, "noise")]
    assert [text for *_, text in track("heart")[:4]] == ["S1", "S2", "S1", "S2"]
    assert track("notes")[0] == (42.5, 42.5, "note: =réveil   <b>")


def test_a_file_with_nothing_analysable_still_exports_and_says_so(tmp_path, capsys):
    folder = export(save(tmp_path / "a.wav", heartbeats(0.3)), tmp_path)
    assert "no clip is analysable" in capsys.readouterr().err
    assert rows(folder / "excerpts" / "excerpts.csv") == []
    with pyedflib.EdfReader(str(folder / "night.edf")) as edf:
        assert edf.file_duration == 1


@pytest.mark.parametrize("words", ["--only 2", "--format edf --only heart", "--format pdf"])
def test_wrong_usage_exits_with_2(words):
    with pytest.raises(SystemExit, match="2"):
        main(["export", "a.wav", *words.split()])


def test_the_intervals_leave_out_noise_and_gaps_and_say_where(exported):
    intervals_ms = np.loadtxt(exported / "intervals" / "rr.txt")
    table = pd.read_csv(exported / "intervals" / "rr.csv")
    assert intervals_ms == pytest.approx(60_000 / BPM, abs=15) and len(intervals_ms) > 40
    assert intervals_ms == pytest.approx(table["RRI"], abs=0.51)
    assert (abs(1000 * np.diff(table["RRI_Time"]) - table["RRI"][1:]) > 1).sum() == 2
    assert table["clock_time"][0].startswith("2026-03-01T23:30:16.")


def test_a_recordings_edf_gives_the_same_samples_gaps_and_labels_again(exported):
    night = chestpiece.analyze(exported / "night.edf", clips_only=True)
    assert (night.clip_table()["label"], night.started) == (LABELS, STARTED.replace(tzinfo=None))
    assert np.array_equal(chestpiece.read_audio(exported / "night.edf"), short_night(), equal_nan=True)


@pytest.mark.parametrize("scale", [2**-16, 2**-8, 12, 2**23], ids=["16 bits in 32", "24 in 32", "volts", "counts"])
def test_sound_of_any_scale_is_exported_at_full_resolution_with_its_scale(tmp_path, scale):
    x = np.round(heartbeats(11.7) * 2**15) * 2**-15 * scale
    x[23_001:23_100] = np.nan
    path = save(tmp_path / "20260301_235930.wav", x, subtype="DOUBLE")
    folder, step = export(path, tmp_path, "--format", "edf", "--format", "wav"), scale / 2**15
    with pyedflib.EdfReader(str(folder / "night.edf")) as edf:
        physical = edf.readSignal(0)
        assert physical[: len(x)] == pytest.approx(np.nan_to_num(x), rel=0.005, abs=2 * step)
        assert edf.getStartdatetime() == datetime(2026, 3, 1, 23, 59, 30)
    (row,) = rows(folder / "excerpts" / "excerpts.csv")
    assert sf.read(folder / "excerpts" / row["file"])[0] / float(row["gain"]) == pytest.approx(x[:20_000], abs=step / 9)
    again, first = (chestpiece.read_audio(each) for each in (folder / "night.edf", path))
    assert again == pytest.approx(first, abs=float(np.nanmax(first)) / 10_000, nan_ok=True)


def test_a_span_moves_the_gaps_and_notes_and_the_start_with_it(tmp_path):
    folder = export(short_recording(tmp_path), tmp_path / "out", "--from", "23:30:55", "--to", "55", "--format", "edf")
    with pyedflib.EdfReader(str(folder / "night.edf")) as edf:
        assert (edf.getStartdatetime(), edf.file_duration) == (datetime(2026, 3, 1, 23, 30, 55), 15)
        annotations = set(zip(*edf.readAnnotations(), strict=True))
    assert {(10, 5, "not received: out of range"), (2.5, -1, "note: turned over")} <= annotations


def test_exports_follow_the_review_and_carry_the_rhythms_events(tmp_path, capsys):
    recording = short_recording(tmp_path)
    append_to_review(recording, {"id": "a", "action": "leave_out", "start_s": 0, "end_s": 20})
    append_to_review(recording, {"id": "b", "action": "add", "kind": "long_interval", "start_s": 62, "end_s": 65})
    folder = export(recording, tmp_path / "out")
    assert "(reviewed)" in capsys.readouterr().out
    assert column(folder / "excerpts" / "excerpts.csv", "start_s") == ["40.0", "60.0"]
    assert float(column(folder / "intervals" / "rr.csv", "RRI_Time")[0]) > 40
    assert (folder / "audacity" / "rhythm.txt").read_text() == "62.0000\t65.0000\tlong_interval\n"
    with pyedflib.EdfReader(str(folder / "night.edf")) as edf:
        assert {(0, 20, "left_out"), (62, 3, "long_interval")} <= set(zip(*edf.readAnnotations(), strict=True))


def test_a_low_rate_is_remembered_by_the_edf(tmp_path):
    folder = export(save(tmp_path / "a.wav", heartbeats(10, 500), 500), tmp_path, "--format", "edf")
    assert "no sound above 250 Hz" in chestpiece.analyze(folder / "night.edf").warnings[0]


def test_an_input_that_lies_where_its_export_would_go_is_not_overwritten(tmp_path):
    (tmp_path / "night").mkdir()
    path = write_edf(tmp_path / "night" / "night.edf", {"PCG": (2000, heartbeats(3) * 999)})
    before = path.read_bytes()
    export(path, tmp_path, "--format", "edf")
    assert path.read_bytes() == before and (tmp_path / "night-2" / "night.edf").exists()
