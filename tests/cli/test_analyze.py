import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from chestpiece.analysis import heart, pipeline
from chestpiece.cli import analyze as command
from chestpiece.cli.main import main
from chestpiece.workflows import batch
from chestpiece.workflows.results import Results
from tests import needs
from tests.audio.sounds import heartbeats, save
from tests.needs import ROOT
from tests.results.nights import BPM, LABELS, column, rows, short_night, short_recording, summary

TABLES = ("clips.csv", "events.csv", "minutes.csv", "beats.csv", "summary.json")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def night(tmp_path):
    return save(tmp_path / "night.wav", short_night(), subtype="FLOAT")


def analyze(*words):
    return main(["analyze", "--no-report", *map(str, words)])


def tables(folder):
    """Without what only a recording's folder or only a file can say."""
    figures = summary(folder) | dict.fromkeys(("started", "channel", "warnings", "night_id", "input", "device"))
    return [figures, *([row | {"clock_time": ""} for row in rows(folder / name)] for name in TABLES[:-1])]


def test_a_file_gets_its_tables_in_a_folder_of_its_name(night, tmp_path, capsys):
    assert analyze(night) == 0
    folder = tmp_path / "results" / "night"
    clips = rows(folder / "clips.csv")
    assert list(clips[0])[:6] == ["start_s", "end_s", "label", "quality", "cluster", "heart_rate_bpm"]
    assert [clip["label"] for clip in clips] == LABELS
    assert [clip["heart_rate_bpm"] == "" for clip in clips] == [label != "heart" for label in LABELS]
    assert (clips[-1]["start_s"], clips[-1]["end_s"], clips[5]["cluster"]) == ("70.0", "75.5", "")
    assert column(folder / "minutes.csv", "start_s") == ["0.0", "60.0"]
    starts_s = list(map(float, column(folder / "events.csv", "start_s")))
    assert starts_s == sorted(starts_s) and {"S1", "S2"} <= set(column(folder / "events.csv", "kind"))
    figures = summary(folder)
    assert (figures["format_version"], figures["duration_s"], figures["analyzable_s"]) == (1, 75.5, 45.5)
    assert figures["heart_rate_bpm"] == pytest.approx(BPM, abs=0.5)
    assert "45.5 of 75.5 s analysable, 67 beats a minute" in capsys.readouterr().out


@pytest.mark.parametrize("method", pipeline.METHODS)
def test_a_recordings_folder_gives_what_its_samples_give(night, tmp_path, method):
    recording = short_recording(tmp_path / "nights")
    assert analyze(night, recording, "--method", method, "--jobs", 1) == 0
    assert tables(tmp_path / "results" / recording.name) == tables(tmp_path / "results" / "night")


@pytest.mark.parametrize(
    "change",
    [lambda x: np.c_[0 * x, x], lambda x: np.c_[-x, x], lambda x: x + 0.2],
    ids=["dead channel", "inverted channel", "dc offset"],
)
def test_flaws_of_the_wiring_do_not_change_the_result(night, tmp_path, change):
    analyze(night, save(tmp_path / "flawed.wav", change(short_night()), subtype="FLOAT"), "--jobs", 1)
    clean, flawed = (rows(tmp_path / "results" / name / "clips.csv") for name in ("night", "flawed"))
    for name in ("label", "cluster"):
        assert [row[name] for row in flawed] == [row[name] for row in clean]
    for name in ("quality", "heart_rate_bpm"):
        found, wanted = ([float(row[name] or 0) for row in table] for table in (flawed, clean))
        assert found == pytest.approx(wanted, abs=0.02)


def test_a_report_is_written_by_default_and_can_be_without_sound(night, tmp_path):
    report = tmp_path / "results" / "night" / "report.html"
    assert main(["analyze", str(night)]) == 0
    with_sound = report.stat().st_size
    assert main(["analyze", str(night), "--no-audio"]) == 0
    assert 0 < report.with_name("report-to-share.html").stat().st_size < with_sound - 20_000


def test_clips_only_keeps_every_column(night, tmp_path):
    folder = tmp_path / "results" / "night"
    analyze(night, "--clips-only", "--clusters", 3)
    assert {path.name for path in folder.glob("[!.]*")} == {*TABLES, "night.npz", "night.json"} - {"beats.csv"}
    assert set(column(folder / "clips.csv", "heart_rate_bpm")) == {""}
    assert len(set(column(folder / "clips.csv", "cluster")) - {""}) == 3
    assert rows(folder / "events.csv") == []
    assert summary(folder)["murmur"] is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", pipeline.METHODS)
@pytest.mark.parametrize(("samples", "clips"), [(0, 0), (3999, 0), (4000, 1), (23_999, 1), (24_000, 2)])
def test_a_clip_needs_two_seconds_and_a_file_with_none_gets_a_warning(tmp_path, capsys, method, samples, clips):
    assert analyze(save("a.wav", heartbeats(12)[:samples]), "--method", method) == 0
    folder = tmp_path / "results" / "a"
    assert len(rows(folder / "clips.csv")) == clips
    assert len(rows(folder / "minutes.csv")) == min(clips, 1)
    assert summary(folder)["duration_s"] == samples / 2000
    assert ("needs 2 s" in capsys.readouterr().err) == (clips == 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", pipeline.METHODS)
@pytest.mark.parametrize(("value", "label"), [(0, "noise"), (np.nan, "gap")])
def test_a_night_of_nothing_gives_no_figure(tmp_path, method, value, label):
    assert analyze(save("a.wav", np.full(120_000, float(value)), subtype="FLOAT"), "--method", method) == 0
    folder = tmp_path / "results" / "a"
    assert set(column(folder / "clips.csv", "label")) == {label}
    assert [summary(folder)[key] for key in ("heart_rate_bpm", "breaths_per_minute")] == [None, None]


def test_a_bad_file_stops_no_other_across_processes_and_the_status_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(batch, "WORTH_SPREADING_BYTES", 0)
    (tmp_path / "in" / "deep").mkdir(parents=True)
    (tmp_path / "in" / "bad.wav").write_text("no sound")
    save("in/x.wav", heartbeats(10))
    save("in/deep/x.flac", heartbeats(20))
    assert analyze("in", "--jobs", 2, "--clips-only") == 1
    assert [summary(tmp_path / "results" / name)["duration_s"] for name in ("x", "deep/x")] == [10, 20]
    assert not (tmp_path / "results" / "bad").exists()
    errors = capsys.readouterr().err
    assert "bad.wav: it is not audio" in errors and "1 of 3 inputs" in errors


def test_a_missing_file_and_an_empty_folder_get_a_plain_message_and_leave_nothing(tmp_path, capsys):
    (tmp_path / "empty").mkdir()
    assert analyze("gone\x1b[31m.wav") == analyze("empty") == 1
    errors = capsys.readouterr().err
    assert r"gone\x1b[31m.wav: there is no such file" in errors and "holds no audio" in errors
    assert not (tmp_path / "results").exists()


def test_an_unwritable_folder_gets_a_plain_message(night, capsys):
    assert analyze(night, "--out", night / "below a file") == 1
    assert "Cannot write" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "--clusters 0",
        "--clusters 51",
        "--channel 0",
        "--rate 0",
        "--from noon",
        "--from 9 --to 8",
        "--clips-only --classifier m.npz",
    ],
)
def test_wrong_usage_exits_with_2(night, words):
    with pytest.raises(SystemExit, match="2"):
        analyze(night, *words.split())


def test_the_heart_methods_on_offer_are_those_that_exist():
    assert tuple(heart.METHODS) == command.HEART_METHODS


@needs.file_modes
def test_results_are_for_their_owner_alone(night, tmp_path):
    analyze(night, "--clips-only")
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "results" / "night").iterdir()} == {0o600}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_a_terminal_gets_a_progress_bar_and_names_stay_text(tmp_path):
    ours, theirs = os.openpty()
    words = [sys.executable, "-m", "chestpiece", "analyze", "--no-report", "--clips-only", "[bold]x.wav"]
    save(words[-1], heartbeats(10))
    subprocess.run(words, stdout=theirs, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    shown = os.read(ours, 100_000).decode()
    os.close(ours), os.close(theirs)
    assert "100%" in shown and "[bold]x.wav" in shown


def test_a_span_of_joined_parts_names_its_channel_and_clock_and_can_be_made_again(tmp_path, capsys):
    for name, part in zip(("20260301_235940.wav", "20260302_000000.wav"), np.split(heartbeats(40), 2), strict=True):
        save(name, np.c_[0 * part, part])
    assert analyze("2026*.wav", "--join", "--from", "23:59:50", "--to", "35s", "--clips-only") == 0
    assert "20260301_235940.wav and 1 more part, channel 2: 25.0 of 25.0 s" in capsys.readouterr().out
    folder = tmp_path / "results" / "20260301_235940"
    assert [summary(folder)[key] for key in ("started", "channel", "from_s")] == ["2026-03-01T23:59:50", 2, 10]
    assert column(folder / "clips.csv", "start_s") == ["0.0", "10.0", "20.0"]
    assert column(folder / "clips.csv", "clock_time")[1] == "2026-03-02T00:00:00"
    origin = Results(folder).origin()
    assert origin.settings.clips_only
    assert origin.open().sound.read(0, 99) == pytest.approx(heartbeats(40)[20_000:70_000], abs=1e-4)


def test_a_wildcard_that_matches_nothing_says_so_and_no_night_is_joined_without_it(night, tmp_path, capsys):
    assert analyze(night, "*.flac", "--join") == 1
    assert "*.flac: no file matches" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


def test_a_low_rate_gives_the_heart_rate_and_leaves_empty_what_it_cannot_carry(tmp_path, capsys):
    np.savetxt("a.txt", heartbeats(40, 400) * 500 + 512, "%d")
    assert main(["analyze", "a.txt", "--rate", "400"]) == 0
    figures = summary(tmp_path / "results" / "a")
    assert figures["heart_rate_bpm"] == pytest.approx(BPM, abs=0.5)
    assert [figures[key] for key in ("murmur", "abnormal_probability", "snores", "pauses")] == [None] * 4
    assert column(tmp_path / "results" / "a" / "minutes.csv", "snoring_s") == [""]
    assert "no sound above 200 Hz" in capsys.readouterr().err


def test_the_columns_and_keys_of_the_first_release_keep_their_places(tmp_path):
    released = next((ROOT / "tests" / "storage" / "format_1").iterdir())
    assert analyze(shutil.copytree(released, tmp_path / released.name)) == 0
    folder = tmp_path / "results" / released.name
    assert summary(released).keys() <= summary(folder).keys()
    for name in TABLES[:-1]:
        old, new = (list(rows(each / name)[0]) for each in (released, folder))
        assert (new[: len(old)], new[-1]) == (old, "clock_time")
