"""A night keeps its identity, its results and its review, whatever is done to its files."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import chestpiece
from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError, ChestpieceWarning
from chestpiece.workflows import analyze as analysis
from chestpiece.workflows.nights import describe_night, find_nights
from chestpiece.workflows.view import OpenNights
from tests.audio.sounds import heartbeats, save
from tests.results.nights import column, short_recording, summary
from tests.storage.accounts import of_another_account

NOTE = {"action": "note", "start_s": 5, "text": "woke with cramp"}
LEAVE_OUT = {"action": "leave_out", "start_s": 0, "end_s": 10}
REC = Path("results", "rec")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    save("rec.wav", heartbeats(40, bpm=60))
    return tmp_path / "project"


@pytest.fixture
def night():
    return Path("nights", short_recording(Path("nights")).name)


def analyze(*words):
    assert main(["analyze", "--no-report", *map(str, words)]) == 0


@contextmanager
def viewing(path, out="results"):
    nights = OpenNights(Path(path), Path(out))
    while nights.night(0).status().progress is not None:
        time.sleep(0.05)
    yield nights.night(0)
    assert all("is kept in" in warning for warning in nights.close())


def edit(path, entry=NOTE):
    with viewing(path) as night:
        night.edit(entry)


def notes(folder):
    return [note.text for note in chestpiece.read_results(folder).all_notes if note.text != "turned over"]


def listed(folder):
    return [describe_night(found) for found in find_nights(Path(folder), Path("results"))]


@pytest.mark.parametrize("command", ["analyze", "view"])
def test_other_sound_under_the_same_name_inherits_nothing_and_the_review_is_kept_aside(command):
    analyze("rec.wav")
    edit("rec.wav")
    before, first = summary(REC), Path("rec.wav").read_bytes()
    save("rec.wav", heartbeats(40, bpm=80))
    assert "other sound" in " ".join(listed(".")[0].remarks)
    with viewing(REC) as night, pytest.raises(ChestpieceError, match="does not hold the sound"):
        night.read(0, 1)
    if command == "analyze":
        analyze("rec.wav")
    else:
        nights = OpenNights(Path("rec.wav"), Path("results"))
        assert nights.night(0).snapshot().night is None
        while nights.night(0).status().progress is not None:
            time.sleep(0.05)
    after = summary(REC)
    assert (round(after["heart_rate_bpm"]), notes(REC)) == (80, []) and after["night_id"] != before["night_id"]
    (kept,) = (REC / "earlier").iterdir()
    assert summary(kept) == before and notes(kept) == [NOTE["text"]]
    Path("rec.wav").write_bytes(first)
    analyze("rec.wav")
    assert notes(REC) == [NOTE["text"]]


def test_a_files_id_follows_its_sound_and_the_part_that_is_read():
    def id_of(*arguments, **options):
        return chestpiece.analyze(*arguments, clips_only=True, **options).night_id

    with sf.SoundFile("tagged.flac", "w", 2000, 1, "PCM_16") as file:
        file.title = "last night"
        file.write(sf.read("rec.wav", dtype="int16")[0])
    assert id_of("rec.wav") == id_of("tagged.flac") == id_of("rec.wav", start=0)
    assert len({id_of("rec.wav"), id_of("rec.wav", start=10), id_of("rec.wav", end=10)}) == 3


def test_a_project_that_has_moved_keeps_its_folders_and_its_review(project, monkeypatch):
    analyze("rec.wav")
    edit("rec.wav")
    monkeypatch.chdir(project.parent)
    monkeypatch.chdir(project.rename(project.with_name("moved")))
    analyze("rec.wav")
    assert os.listdir("results") == ["rec"] and summary(REC)["review"]["notes"] == 1


def test_an_edit_in_a_copy_of_the_project_stays_in_the_copy(project, night):
    analyze(night, "rec.wav")
    edit(REC, LEAVE_OUT)
    copy = shutil.copytree(project, project.with_name("copy"), copy_function=shutil.copyfile)
    for name in night.name, "rec":
        edit(copy / "results" / name)
    assert notes(copy / night) == notes(copy / REC) == [NOTE["text"]]
    assert notes(night) == notes(REC) == []


def test_an_edit_of_a_night_that_was_renamed_meanwhile_is_refused(night):
    analyze(night, "--out", "nights")
    with viewing(night) as opened:
        night.rename("nights/first")
        with pytest.raises(ChestpieceError, match="moved or renamed, so the edit was not saved"):
            opened.edit(NOTE)
    assert os.listdir("nights") == ["first"]


def test_an_edit_through_a_copy_reaches_every_folder_and_no_command_lags_before_it_has(night, monkeypatch):
    analyze(night)
    copy = Path("results", night.name)
    with monkeypatch.context() as killed:
        killed.setattr("chestpiece.workflows.open_night.follow_edits", lambda folder: None)
        edit(copy, LEAVE_OUT)
    assert "review" not in summary(night) and [path.parent for path in Path().rglob("review.jsonl")] == [night]
    assert [each.is_reviewed for folder in ("nights", "results", ".") for each in listed(folder)].count(True) == 3
    assert chestpiece.read_results(copy).summary()["review"]["left_out_s"] == 10
    edit(night)
    assert summary(night)["review"] == summary(copy)["review"] and summary(copy)["review"]["notes"] == 1
    shutil.rmtree("nights")
    assert notes(copy) == [NOTE["text"]]


@pytest.mark.parametrize("name", ["rec.wav", "first/rec"])
def test_an_export_into_another_folder_follows_the_review_and_uses_the_stored_night(name, monkeypatch):
    analyze("rec.wav", "--out", "first")
    edit("first/rec")
    monkeypatch.setattr(analysis, "analyze_blocks", None)
    assert main(["export", name, "--out", "other", "--format", "audacity"]) == 0
    assert NOTE["text"] in Path("other/rec/audacity/notes.txt").read_text()


@pytest.mark.parametrize(
    ("name", "share", "words"),
    [("audio.wav", 0.5, "cut off"), ("journal.jsonl", None, "journal"), ("clips.csv", 0.5, "not used: clips.csv")],
)
def test_a_damaged_night_says_so_and_keeps_its_whole_results(night, name, share, words):
    analyze(night, "--out", "nights")
    before, stored = summary(night), (night / name).read_bytes()
    (night / name).unlink() if share is None else (night / name).write_bytes(stored[: int(share * len(stored))])
    with pytest.warns(ChestpieceWarning, match=words):
        assert chestpiece.read_results(night).clip_table()["label"].count("gap") == 1
    with viewing(night) as opened:
        assert words in " ".join(opened.snapshot().warnings) and len(opened.snapshot().gaps) == 1
    assert listed("nights")[0].state.startswith("Damaged")
    analyze(night)
    assert summary(night) == before and "gap" in column(night / "clips.csv", "label")


@pytest.mark.parametrize("damage", ["{", "[" * 100_000], ids=["torn", "nested"])
@pytest.mark.parametrize("names", [["summary.json"], ["night.npz"], ["summary.json", "night.npz"]], ids="+".join)
def test_damaged_results_do_not_lock_the_viewer_out_and_an_analysis_mends_them(night, names, damage):
    analyze(night, "--out", "nights")
    before = summary(night)
    for name in names:
        (night / name).write_text(damage)
    with viewing(night) as opened:
        assert opened.snapshot().night.duration_s == before["duration_s"]
    analyze(night)
    assert summary(night) == before and listed("nights")[0].state is None


def test_a_run_that_met_a_full_disk_leaves_the_folder_to_the_next(monkeypatch):
    def fill(*_):
        raise OSError(28, "No space left on device")

    for step in "chestpiece.workflows.claiming.write_link", "chestpiece.workflows.publishing.write_tables":
        with monkeypatch.context() as full:
            full.setattr(step, fill)
            assert main(["analyze", "rec.wav"]) == 1
    analyze("rec.wav")
    assert os.listdir("results") == ["rec"]


def test_results_whose_sound_has_moved_are_reviewed_reported_and_pointed_to_it(capsys):
    assert main(["analyze", "rec.wav"]) == 0
    os.rename("rec.wav", "renamed.wav")
    with viewing(REC) as night:
        assert len(night.read(0, 1)) == 2000
    os.renames("renamed.wav", "archive/renamed.wav")
    with viewing(REC) as night:
        night.edit(LEAVE_OUT)
        assert night.snapshot().night.summary()["review"]["left_out_s"] == 10 and b"was reviewed" in night.report()
        with pytest.raises(ChestpieceError, match="--sound FILE"):
            night.read(0, 1)
    assert summary(REC)["review"] and b"was reviewed" in (REC / "report.html").read_bytes()
    point = ["view", str(REC), "--no-browser", "--quit-after", "0.1", "--sound"]
    assert main([*point, str(save("other.wav", heartbeats(40, bpm=80)))]) == 1
    assert main([*point, "archive/renamed.wav"]) == 0
    with viewing(REC) as night:
        assert len(night.read(0, 1)) == 2000


@pytest.mark.parametrize(("words", "name"), [("--from 10", "rec-10s-40s"), ("--clips-only", "rec-clips")])
def test_a_partial_run_gets_a_folder_of_its_own_and_shares_the_review(words, name, capsys):
    analyze("rec.wav")
    edit(REC, NOTE | {"start_s": 15})
    before = {path: path.read_bytes() for path in REC.glob("*.csv")}
    analyze("rec.wav", *words.split())
    assert {path: path.read_bytes() for path in REC.glob("*.csv")} == before
    assert notes(Path("results", name)) == [NOTE["text"]] and "fuller results" in capsys.readouterr().err


def test_a_span_never_goes_into_a_recordings_own_folder(night):
    analyze(night, "--from", "40", "--out", "nights")
    assert not (night / "summary.json").exists() and summary(Path(f"{night}-40s-76s"))["from_s"] == 40


@pytest.mark.parametrize("read", [chestpiece.analyze, chestpiece.read_audio])
def test_a_file_that_is_cut_short_gives_a_python_warning(read):
    os.truncate("rec.wav", 100_000)
    with pytest.warns(ChestpieceWarning, match="cut off"):
        read("rec.wav")


def test_a_report_for_sharing_is_a_file_of_its_own_with_nothing_private(night):
    folder = Path("results", night.name)
    assert main(["analyze", str(night), "--no-audio"]) == 0
    (shared,) = folder.glob("*.html")
    page = shared.read_bytes()
    assert not [word for word in (b"turned over", b"2026-03", b"March 2026", night.name.encode()) if word in page]
    assert main(["analyze", str(night)]) == 0
    assert shared.read_bytes() == page and b"turned over" in (folder / "report.html").read_bytes()
    assert main(["analyze", str(night), "--share", "--include", "notes"]) == 0
    assert b"turned over" in shared.read_bytes() and (night / "report.html").exists()


def test_a_recording_that_has_grown_keeps_its_id_and_is_analysed_again(night):
    analyze(night, "--out", "nights")
    before = summary(night)
    with (night / "audio.wav").open("ab") as file:
        file.write(np.zeros(20_000, "<i2").tobytes())
    with viewing(night):
        assert (summary(night)["night_id"], summary(night)["duration_s"]) == (before["night_id"], 85.5)


def test_the_summary_says_what_made_it_and_the_list_marks_other_models(night, monkeypatch):
    analyze(night, "--clusters", 2)
    made = summary(night)
    assert (made["input"], made["options"]["clusters"]) == (night.name, 2)
    assert made["software_version"] == chestpiece.__version__ and len(made["models"]) == 6
    assert not listed("nights")[0].is_of_other_models
    monkeypatch.setattr("chestpiece.workflows.nights._models", lambda: made["models"] | {"breath": "new"})
    assert listed("nights")[0].is_of_other_models


def test_a_night_without_screening_stays_so_under_every_later_command():
    analyze("rec.wav", "--no-screening")
    analyze("rec.wav", "--out", "other")
    assert main(["export", "rec.wav", "--format", "edf"]) == 0
    for figures in summary(Path("other/rec")), chestpiece.analyze("rec.wav").summary():
        assert figures["murmur"] is None and figures.get("premature_beat_count") is None and figures["heart_rate_bpm"]


def test_a_folder_lists_each_of_its_nights_once_with_its_true_state(night):
    Path("broken.wav").write_bytes(b"RIFF")
    save("new.wav", heartbeats(3))
    analyze("rec.wav", night)
    states = {each.name: each.state for each in listed(".")}
    assert states == {"broken": "Cannot be read", "new": "Not analysed yet", "rec": None, night.name: None}
    assert [each.name for each in OpenNights(Path(), Path("results")).entries().values()] == list(states)


def test_a_review_that_names_another_night_does_not_count():
    analyze("rec.wav")
    (REC / "review.jsonl").write_text(json.dumps(NOTE | {"format_version": 1, "id": "a", "night_id": "0" * 32}))
    with pytest.warns(ChestpieceWarning, match="review.jsonl"):
        assert notes(REC) == []


def test_a_results_folder_that_was_renamed_still_gives_its_review():
    analyze("rec.wav")
    edit(REC)
    REC.rename("results/first try")
    subprocess.run([sys.executable, "-m", "chestpiece", "analyze", "rec.wav", "--no-report"], check=True)
    assert summary(REC)["review"]["notes"] == 1


def test_a_night_of_another_account_gets_a_warning_and_the_rest_works(night, capsys):
    other = shutil.copytree(night, "nights/2026-02-01_23-00-00")
    with of_another_account(Path(other)):
        assert main(["nights"]) == 0 and "another account" in capsys.readouterr().out
        assert len(OpenNights(Path("nights"), Path("results")).entries()) == 2
        main(["export", "nights", "--format", "rr"])
    assert "another account" in capsys.readouterr().err and Path("results", night.name, "intervals").is_dir()


def test_a_recording_that_takes_no_files_gets_its_results_in_the_other_folder(night):
    with of_another_account(night, 0o555):
        analyze(night)
    assert summary(Path("results", night.name))["duration_s"] == 75.5


def test_a_recording_past_the_limit_is_refused(night, capsys):
    os.truncate(night / "audio.wav", 201 * 3600 * 4000)
    assert main(["analyze", str(night)]) == 1 and "limit of 200 hours" in capsys.readouterr().err


def test_a_file_of_which_only_a_span_was_analysed_is_listed_once():
    analyze("rec.wav", "--from", 10)
    assert [(each.name, each.duration_s) for each in listed(".")] == [("rec", 30)]


def test_a_recording_that_took_the_name_of_an_analysed_one_is_not_shown_with_its_figures(night):
    analyze(night)
    shutil.rmtree(night)
    short_recording(Path("nights"), note="the second")
    shown = OpenNights(night, Path("results")).night(0).snapshot()
    assert shown.night is None and [note.text for note in shown.notes] == ["the second"]
