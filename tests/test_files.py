"""Files are replaced all at once or not at all, and never someone else's."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import chestpiece
from chestpiece import files
from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError
from tests.audio.sounds import heartbeats, save
from tests.results.nights import short_recording, summary

NAMES = ("summary.json", "beats.csv", "report.html")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "RETRY_WAITS_S", (0, 0))


def write(text, names=NAMES, owner="a night"):
    with files.writing(Path("out"), owner, NAMES) as drafts:
        for name in names:
            (drafts.folder / name).write_text(text)
    return drafts.warnings


def contents(folder="out"):
    return {path.name: path.is_file() and path.read_text() for path in Path(folder).glob("[!.]*")}


def test_it_replaces_and_removes_its_own_files_and_no_other():
    write("old")
    Path("out/notes.txt").write_text("mine")
    assert write("new", NAMES[:2]) == []
    assert contents() == {"summary.json": "new", "beats.csv": "new", "notes.txt": "mine"}


def test_a_file_that_was_edited_or_is_another_nights_stays_and_the_new_one_is_numbered():
    write("old")
    Path("out/beats.csv").write_text("mine")
    Path("out/report.html").write_text("mine")
    for text in "new", "newer":
        assert "The new one is beats-2.csv" in write(text, NAMES[:2])[0]
    assert contents() == {"summary.json": "newer", "beats.csv": "mine", "beats-2.csv": "newer", "report.html": "mine"}
    write("other", NAMES[:1], "another night")
    assert contents()["summary.json"] == "newer"


def refuse_moves_of(monkeypatch, name, times):
    refusals, move = iter(range(times)), os.replace

    def as_windows_does(source, target):
        if Path("out", name) in (source, target) and next(refusals, None) is not None:
            raise PermissionError(13, "The file is being used by another process")
        move(source, target)

    monkeypatch.setattr(os, "replace", as_windows_does)


@pytest.mark.parametrize("name", NAMES)
def test_a_file_that_is_open_in_excel_leaves_the_old_ones_whole(monkeypatch, name):
    write("old")
    with monkeypatch.context() as excel, pytest.raises(ChestpieceError, match=f"{name}.*close any program.*unchanged"):
        refuse_moves_of(excel, name, 99)
        write("new")
    assert contents() == dict.fromkeys(NAMES, "old") and write("new") == []


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_so_does_one_that_is_really_open_on_windows():
    write("old")
    with open("out/beats.csv"), pytest.raises(ChestpieceError, match="unchanged"):
        write("new")
    assert contents() == dict.fromkeys(NAMES, "old")


def test_a_virus_scanner_that_holds_a_file_for_a_moment_is_waited_for(monkeypatch):
    write("old")
    refuse_moves_of(monkeypatch, "beats.csv", 2)
    write("new")
    assert contents() == dict.fromkeys(NAMES, "new")


def test_ctrl_c_waits_until_every_file_has_moved(monkeypatch):
    write("old")
    move = files.rename
    monkeypatch.setattr(files, "rename", lambda *each: (signal.raise_signal(signal.SIGINT), move(*each)))
    with pytest.raises(KeyboardInterrupt):
        write("new")
    assert contents() == dict.fromkeys(NAMES, "new")


def test_the_drafts_of_a_run_that_was_killed_are_cleared_away():
    Path("out/.draft-x/new").mkdir(parents=True)
    os.utime("out/.draft-x", (0, 0))
    write("new")
    assert not list(Path("out").glob(".draft*"))


def test_runs_at_once_leave_one_whole_set():
    with ThreadPoolExecutor(8) as pool:
        assert not any(pool.map(write, map(str, range(40))))
    assert contents().keys() == set(NAMES) and len(set(contents().values())) == 1


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_report_that_fails_keeps_the_first_tables_and_then_the_old_results(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("chestpiece.views.report.render_report", fail)
    for clusters in "1", "2":
        assert main(["analyze", str(save("a.wav", heartbeats(20))), "--clusters", clusters]) == 1
    assert summary(Path("results/a"))["options"]["clusters"] == 1


def test_denoising_never_writes_over_another_night(capsys):
    first, second = (short_recording(Path(name)) / "audio.wav" for name in "ab")
    before = second.read_bytes()
    assert main(["denoise", str(first), str(second)]) == 1
    assert second.read_bytes() == before and "left as it is" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["events.csv", "report.html", "beats.csv"])
def test_results_go_elsewhere_if_the_folder_holds_someone_elses_file(name):
    Path("a").mkdir()
    Path("a", name).write_text("the laboratory's")
    assert main(["analyze", str(save("a.wav", heartbeats(3))), "--out", ".", "--no-report"]) == 0
    assert contents("a") == {name: "the laboratory's"} and summary(Path("a-2"))


def test_another_export_keeps_the_users_labels_and_excerpts():
    night = short_recording(Path())
    folder = Path("results", night.name)
    (folder / "audacity").mkdir(parents=True)
    (folder / "audacity" / "notes.txt").write_text("mine")
    assert main(["export", str(night), "--format", "audacity", "--format", "wav"]) == 0
    mine = [folder / "audacity" / "notes.txt", folder / "audacity" / "heart.txt", next(folder.glob("excerpts/*/*.wav"))]
    for path in mine[1:]:
        path.write_bytes(path.read_bytes() + b"mine")
    assert main(["export", str(night), "--format", "audacity", "--format", "wav", "--only", "noise"]) == 0
    assert all(path.read_bytes().endswith(b"mine") for path in mine)
    assert "turned over" in (folder / "audacity" / "notes-2.txt").read_text()


def test_the_api_refuses_another_inputs_folder_and_replaces_its_own():
    first, second = (chestpiece.analyze(heartbeats(3, bpm=bpm), 2000, clips_only=True) for bpm in (60, 80))
    for _ in range(2):
        chestpiece.write_results(first, "out")
    for folder in "out", short_recording(Path()):
        with pytest.raises(ChestpieceError, match="another input's"):
            chestpiece.write_results(second, folder)
    assert chestpiece.read_results("out").night_id == first.night_id
