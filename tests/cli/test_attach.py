import json
import shutil
from datetime import datetime

import edfio
import numpy as np
import pandas as pd
import pytest

import chestpiece
from chestpiece.cli.main import main
from chestpiece.simulator.instruments import write_instruments
from chestpiece.simulator.sleeper import Sleeper, first_episodes, write_sleeper
from chestpiece.storage.review import append_to_review
from tests.references.ecgs import ecg_of
from tests.references.nights import START, at
from tests.results.nights import short_recording

NAME = "night_20260301_235930"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("attach")
    write_sleeper(folder / f"{NAME}.wav", 600)
    write_instruments(folder, START, 600, Sleeper())
    assert main(["analyze", str(folder / f"{NAME}.wav"), "--no-report", "--out", str(folder / "results")]) == 0
    return folder


@pytest.fixture
def home(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "project"))
    return tmp_path / "project" / "results" / NAME


def run(*words):
    return main([*" ".join(words).replace("NIGHT", f"{NAME}.wav").split()])


def summary(home):
    return json.loads((home / "summary.json").read_text())


def write(home, name, *lines):
    (home.parents[1] / name).write_text("\n".join(lines) + "\n")


def test_the_demo_s_files_give_sleep_and_oxygen_in_the_summary_the_tables_and_the_exports(home):
    assert run("attach NIGHT oximeter.csv hypnogram.csv") == 0
    figures, pauses = summary(home), pd.read_csv(home / "pauses.csv")
    assert (figures["sleep_s"], figures["odi_basis"], figures["odi_basis_s"]) == (570, "sleep", 570)
    assert figures["pauses_per_sleep_hour"] == pytest.approx(len(pauses) * 3600 / 570, abs=0.05) and len(pauses) >= 3
    assert pauses["desaturation"].all() and set(pauses["sleep_stage"]) == {"N2"}
    assert figures["odi3_per_hour"] >= figures["pauses_per_sleep_hour"] and figures["lowest_spo2_percent"] < 91
    assert list(figures["by_stage"]) == ["wake", "N1", "N2"] and 55 < figures["by_stage"]["N2"]["heart_rate_bpm"] < 68
    assert figures["by_stage"]["N2"]["rmssd_ms"] == pytest.approx(figures["rmssd_ms"], rel=0.2)

    assert run("export NIGHT --format edf --format audacity") == 0
    edf = edfio.read_edf(home / "night.edf")
    assert edf.get_signal("SpO2").data.min() == pytest.approx(figures["lowest_spo2_percent"])
    assert (0, 30, "Sleep stage W") in edf.annotations
    assert "desaturation" in (home / "audacity" / "attached.txt").read_text()


def test_an_attachment_is_listed_shifted_and_removed_and_outlives_its_file_and_a_new_analysis(home, capsys):
    plain = summary(home)
    assert run("attach NIGHT hypnogram.csv") == run("attach NIGHT hypnogram.csv") == 0
    (home.parents[1] / "hypnogram.csv").unlink()
    assert run("analyze NIGHT --no-report") == run("attach NIGHT --shift hypnogram 30") == 0
    assert summary(home)["sleep_s"] == chestpiece.read_results(home).summary()["sleep_s"] == 540
    assert run("analyze NIGHT --no-report --from 100 --out part") == 0
    assert summary(home.parents[1] / "part" / NAME)["sleep_s"] == 500
    capsys.readouterr()
    assert run("attach NIGHT") == 0
    assert capsys.readouterr().out.count("offset -30.00 s, which includes a shift of +30 s") == 1
    assert run("attach NIGHT --remove ring") == 1 and run("attach NIGHT --remove hypnogram.csv") == 0
    assert summary(home) == plain


def test_a_desaturation_is_a_lasting_fall_and_a_slipped_probe_counts_for_nothing(home):
    spo2 = np.full(600, 96)
    spo2[150:162], spo2[250:259], spo2[350:365], spo2[450:490], spo2[500:560] = 93, 88, 92, 61, 0
    write(home, "ring.csv", "Time,SpO2", *(f"{at(s)},{value}" for s, value in enumerate(spo2)))
    assert run("attach NIGHT ring.csv") == 0
    wanted = {"odi3_per_hour": 14.4, "odi4_per_hour": 7.2, "lowest_spo2_percent": 88, "spo2_under_90_s": 9}
    assert summary(home).items() >= (wanted | {"odi_basis": "valid signal", "spo2_valid_s": 500}).items()
    assert run("attach NIGHT --asleep 00:04:30 --awake 07:00") == 0
    assert summary(home).items() >= {"sleep_s": 300, "odi3_per_hour": 18, "odi_basis_s": 200}.items()


def test_pauses_and_snoring_are_counted_by_position_and_follow_the_review(home, capsys):
    write(home, "position.csv", "time_s,position", "0,1", "95,2", "245,1")
    assert run("attach NIGHT position.csv") == 0 and "--positions 1=supine" in capsys.readouterr().err
    assert run("attach NIGHT position.csv --positions 1=left,2=back") == 0
    figures = summary(home)
    left, supine = figures["by_position"].values()
    assert (left["duration_s"], left["pauses"], left["snoring_minutes"], supine["duration_s"]) == (450, 0, 0, 150)
    assert (supine["pauses"], supine["snoring_minutes"]) == (figures["pauses"], figures["snoring_minutes"])
    append_to_review(home, {"id": "a", "action": "leave_out", "start_s": 90, "end_s": 180})
    assert chestpiece.read_results(home).summary()["by_position"]["supine"]["pauses"] < supine["pauses"]


def test_a_study_and_its_scoring_are_compared_with_no_further_file(home, capsys):
    night = list(first_episodes(Sleeper(), 240))
    beats_s, pauses_s = np.concatenate([each.beats_s for each in night]) + 40, night[-1].pauses_s + 40
    edfio.Edf([edfio.EdfSignal(ecg_of(beats_s, 300, 200), 200, label="ECG")]).write(home.parents[1] / "psg.edf")
    write(home, "scored.csv", "start,end,event", "60,75,Hypopnea", *(f"{a},{b},Apnea" for a, b in pauses_s[1:]))
    assert run("compare NIGHT") == 1 and "no beats or scored events attached" in capsys.readouterr().err
    assert run("attach NIGHT scored.csv psg.edf") == run("compare NIGHT") == 0
    study, scored = (json.loads(each.read_text()) for each in sorted(home.glob("agreements/*/agreement.json")))
    assert study["beats"]["precision"] > 0.98 and scored["offset_s"] == pytest.approx(40, abs=0.1)
    assert [scored["apneas"][key] for key in ("found", "missed", "extra")] == [len(pauses_s) - 1, 1, 1]
    found = chestpiece.read_results(home).attached.disagreements.names.tolist()
    assert found == ["scored event with no pause", "pause with no scored event"]


def test_a_file_that_cannot_be_used_attaches_nothing(home, capsys):
    write_instruments(home, datetime(2026, 3, 20, 23), 120, Sleeper())
    assert run(f"attach NIGHT hypnogram.csv {home / 'oximeter.csv'}") == 1
    assert "nothing of it falls in the night" in capsys.readouterr().err and not (home / "attachments").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:100], "is damaged"),
        (lambda text: text.replace('"format_version":1', '"format_version":2'), "from a later release"),
        (lambda text: text.replace('"night_id":"', '"night_id":"x'), "belongs to another night"),
    ],
)
def test_a_stored_attachment_that_cannot_be_used_is_left_out_with_a_warning(home, change, words):
    assert run("attach NIGHT hypnogram.csv") == 0
    (stored,) = home.glob("attachments/*.json")
    stored.write_text(change(stored.read_text()))
    with pytest.warns(chestpiece.ChestpieceWarning, match=words):
        assert "sleep_s" not in chestpiece.read_results(home).summary()


def test_other_sound_under_the_same_name_inherits_nothing(home):
    assert run("attach NIGHT hypnogram.csv") == 0
    write_sleeper(home.parents[1] / f"{NAME}.wav", 30, seed=1)
    assert run("analyze NIGHT --no-report") == 0
    assert "attached" not in summary(home) and len(list(home.glob("earlier/*/attachments/*.json"))) == 1


def test_a_recording_keeps_its_attachments_in_its_own_folder_and_shows_them_in_its_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording = short_recording(tmp_path)
    assert main(["attach", str(recording), "--asleep", "20", "--awake", "70"]) == 0
    assert len(list(recording.glob("attachments/*.json"))) == 1
    for folder in (recording, tmp_path / "results" / recording.name):
        assert (summary(folder)["sleep_s"], summary(folder)["recorded_sleep_s"]) == (50, 40)
        assert "50\xa0s of sleep" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_night_without_screening_still_has_its_intervals_and_its_figures_by_stage(home):
    assert run("analyze NIGHT --no-report --no-screening") == run("attach NIGHT hypnogram.csv") == 0
    assert run("export NIGHT --format rr") == 0
    assert summary(home)["by_stage"]["N2"]["rmssd_ms"] and pd.read_csv(home / "intervals" / "rr.csv")["normal"].any()
