"""A study is a folder with a folder for each participant."""

import shutil
from pathlib import Path

import pytest

import chestpiece
from chestpiece.cli.main import main
from chestpiece.views.folder import Needs
from chestpiece.views.viewer.listing import render_listing
from chestpiece.workflows import analyze as analysis
from chestpiece.workflows.view import OpenNights
from tests.audio.sounds import heartbeats, save
from tests.results.nights import rows, short_recording, summary
from tests.views.test_nights import summarized

ANALYZE = ["analyze", "study", "--study", "--no-report", "--jobs", "1"]
TAG = "=côté <b>"


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for bpm, name in enumerate(("P02/night1", "P03/night1", "P03/week2/night1"), 60):
        (folder / "study" / name).parent.mkdir(parents=True)
        save(folder / "study" / f"{name}.wav", heartbeats(12, bpm=bpm))
    short_recording(folder / "study" / "P04")
    assert main([*ANALYZE[:1], str(folder / "study"), *ANALYZE[2:], "--out", str(folder / "results")]) == 0
    return folder


@pytest.fixture(autouse=True)
def project(analysed, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(analysed, tmp_path / "project"))


def test_results_mirror_the_folders_and_name_their_participants():
    found = {
        path.parent.as_posix(): summary(path.parent)["participant"] for path in Path("results").rglob("summary.json")
    }
    assert found == {
        "results/P02/night1": "P02",
        "results/P03/night1": "P03",
        "results/P03/week2/night1": "P03",
        "results/P04/2026-03-01_23-30-15": "P04",
    }


def test_a_second_run_analyses_only_what_is_new_or_changed_and_other_models_only_when_asked(monkeypatch, capsys):
    def analysed_by(*words):
        runs.clear()
        assert main([*ANALYZE, *words]) == 0
        return len(runs)

    runs, analyze_blocks = [], analysis.analyze_blocks
    monkeypatch.setattr(analysis, "analyze_blocks", lambda *each: runs.append(1) or analyze_blocks(*each))
    save("study/P02/night1.wav", heartbeats(12, bpm=80))
    save("study/P02/night2.wav", heartbeats(12, bpm=70))
    assert [analysed_by(), analysed_by("--redo")] == [2, 0]
    monkeypatch.setattr("chestpiece.analysis.models.fingerprints", lambda: {"heart": "new"})
    assert analysed_by() == 0 and "other models made the results of study" in capsys.readouterr().err
    assert analysed_by("--redo") == 5


def test_tags_and_a_corrected_participant_outlast_a_new_analysis():
    assert main(["tag", "results/P02/night1", TAG, "alcohol", "Alcohol", "--participant", "P09"]) == 0
    assert main(["tag", "study/P02/night1.wav", "--remove", "ALCOHOL"]) == 0
    assert main([*ANALYZE, "--clusters", "2"]) == 0
    figures = summary(Path("results/P02/night1"))
    assert (figures["participant"], figures["tags"], "review" in figures) == ("P09", [TAG], False)


@pytest.mark.parametrize("folder", ["study", "results", "."])
def test_the_table_has_a_row_for_each_night_with_the_users_own_columns(folder, capsys):
    main(["tag", "results/P02/night1", TAG])
    Path("ages.csv").write_text("Baseline\nParticipant;age;change;code\nP02;61;-1,5;007\nP03;47;2;x\nP07;30;0;y\n")
    assert main(["nights", folder, "--csv", "table.csv", "--join", "ages.csv"]) == 0
    table = rows("table.csv")
    assert [(row["participant"], row["night"], row["age"]) for row in table] == [
        ("P02", "1", "61"),
        ("P03", "1", "47"),
        ("P03", "2", "47"),
        ("P04", "1", ""),
    ]
    assert [table[0][name] for name in ("tags", "change", "code", "reviewed")] == [f"'{TAG}", "-1.5", "007", "False"]
    assert "no row for: p04" in (errors := capsys.readouterr().err) and "no night for: p07" in errors
    frame = chestpiece.read_nights(folder)
    assert list(frame["night_id"]) == [row["night_id"] for row in table] and round(frame["heart_rate_bpm"][0]) == 60


def test_the_table_warns_of_mixed_models_and_never_replaces_the_users_file():
    summarized(Path("results"), "old")
    Path("results/old/summary.json").write_text('{"duration_s": 9, "analyzable_s": 9}')
    with pytest.warns(chestpiece.ChestpieceWarning, match="Different models"):
        chestpiece.read_nights("results")
    Path("ages.csv").write_text("mine")
    assert main(["nights", "results", "--csv", "ages.csv"]) == 1 and Path("ages.csv").read_text() == "mine"


def test_the_list_draws_no_trend_across_people_and_says_who_is_short(tmp_path):
    for name, usable_h in {"a1": 7, "a2": 6, "b1": 7, "b2": 2}.items():
        summarized(tmp_path, name, analyzable_s=3600 * usable_h)
        main(["tag", str(tmp_path / name), "--participant", name[0].upper()])
    shutil.rmtree("study"), shutil.rmtree("results")
    entries = OpenNights(tmp_path, Path("results")).entries()
    page = render_listing(tmp_path, entries, {}, Needs())
    assert "Short of usable nights: B." in page and "data-trend=" not in page
    assert "Short of" not in render_listing(tmp_path, entries, {}, Needs(usable_hours=1.5))
    assert "data-trend=" in render_listing(tmp_path, entries, {"participant": "A"}, Needs())
