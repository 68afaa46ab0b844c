import json
import shutil
from datetime import date, time

import edfio
import numpy as np
import pandas as pd
import pytest

import chestpiece
from chestpiece.cli.main import main
from chestpiece.research.compose import compose, write_night
from chestpiece.research.corpus import DataSet
from chestpiece.research.metrics import f1, match
from tests.audio.sounds import heartbeats, save
from tests.references.ecgs import ecg_of
from tests.views.pages import PHONE, browser, fits_a_phone, text_of, watched_tab

__all__ = ["browser"]

NAME = "Bed7_2026-03-01_23-50-00"
OFFSET_S, DRIFT_PPM = 312.4, 60


@pytest.fixture(scope="module")
def night(tmp_path_factory, corpus):
    audio, truth = compose(corpus, seed=3, minutes=20)
    path = tmp_path_factory.mktemp("night") / f"{NAME}.wav"
    write_night(audio, path)
    return path, np.array(truth["beats_s"]), np.array(truth["pauses_s"])


def compare(tmp_path, night_path, *more):
    assert main(["compare", *map(str, (night_path, *more)), "--out", str(tmp_path / "out")]) == 0
    return json.loads((tmp_path / "out" / night_path.stem / "agreement.json").read_text())


@pytest.mark.parametrize("name", ["a0004", "a0005", "a0008"])
def test_a_real_ecg_gives_the_figures_that_the_evaluation_does(tmp_path, corpus, name):
    record, data = corpus / "wfdb" / f"{name}.hea", DataSet(corpus, "physionet2016")
    sound = shutil.copy(record.with_suffix(".wav"), tmp_path / "copy.wav")
    same, aligned = compare(tmp_path, record, record), compare(tmp_path, sound, record)
    assert (same["aligned_by"], aligned["aligned_by"]) == ("same file", "intervals")
    assert aligned["offset_s"] == pytest.approx(0, abs=0.1)

    due_s = data.marks(next(row for row in data.rows if row["name"] == name), "R")[1:-1, 0] + 0.08
    s1_s = chestpiece.analyze(record).heart.beats.between(due_s[0] - 0.1, due_s[-1] + 0.1).s1_s
    for agreement in (same, aligned):
        assert agreement["beats"]["f1"] == pytest.approx(f1(match(due_s, s1_s, 0.1)), abs=0.005)


def test_a_sleep_study_is_aligned_and_shown_without_a_name_or_a_date(tmp_path, night, browser):
    path, beats_s, pauses_s = night
    beats_s, pauses_s = (OFFSET_S + each * (1 + DRIFT_PPM / 1e6) for each in (beats_s, pauses_s))
    ecg = ecg_of(beats_s, 1560, 200)
    ecg[200 * 700 : 200 * 800] = 0
    marks = [edfio.EdfAnnotation(start_s, end_s - start_s, "Obstructive apnea") for start_s, end_s in pauses_s]
    signals, patient = [edfio.EdfSignal(ecg, 200, label="ECG")], edfio.Patient(name="Bed7")
    edfio.Edf(signals, patient=patient, annotations=marks).write(tmp_path / "Bed7.edf")

    agreement = compare(tmp_path, path, tmp_path / "Bed7.edf")
    assert agreement["offset_s"] == pytest.approx(OFFSET_S, abs=0.15)
    assert agreement["drift_ppm"] == pytest.approx(DRIFT_PPM, abs=5)
    assert agreement["compared_s"] == pytest.approx(1100, abs=15)
    assert agreement["by_label"]["heart"]["beats"]["f1"] > 0.98 > 0.5 > agreement["by_label"]["noise"]["beats"]["f1"]
    # This heart's recording has a knock that passes for a beat, so our rates do err.
    true_bpm = [60 / np.diff(night[1][night[1] // 10 == clip]).mean() for clip in range(120)]
    errors_bpm = np.delete(np.abs(chestpiece.analyze(path).heart.clip_rates_bpm - true_bpm), range(38, 49))
    assert agreement["heart_rate_bpm"]["mean_absolute_error"] == pytest.approx(np.nanmean(errors_bpm), abs=0.05)
    assert agreement["apneas"]["reference"] == len(pauses_s) >= agreement["apneas"]["found"] > 0

    folder = tmp_path / "out" / NAME
    for text in (file.read_text(encoding="utf-8") for file in folder.glob("agreement.*")):
        assert not any(word in text for word in ("Bed7", "2026-03-01", "23:50"))
    with watched_tab(browser, (folder / "agreement.html").as_uri()) as page:
        assert f"{agreement['beats']['found']:,}" in text_of(page, "#beats-table")
        page.wait_for_selector("#heart_rate_bpm .point")
        assert page.locator("#heart_rate_bpm .point").count() == agreement["heart_rate_bpm"]["pairs"]
        assert "Obstructive apnea as apnea" in text_of(page, ".reading")
        assert fits_a_phone(page)
        page.set_viewport_size(PHONE)
        assert page.evaluate(
            "[...document.querySelectorAll('td')].every((td) => td.getBoundingClientRect().right < innerWidth)"
        )


def test_a_strap_is_aligned_and_someone_else_s_is_refused(tmp_path, night, corpus, capsys):
    path, beats_s, _ = night
    np.savetxt(tmp_path / "own.txt", 1000 * np.diff(beats_s[100:]), "%.0f")
    assert compare(tmp_path, path, tmp_path / "own.txt")["offset_s"] == pytest.approx(-beats_s[100], abs=0.15)

    assert main(["analyze", str(path), "--from", "10m", "--clips-only", "--out", str(tmp_path / "out")]) == 0
    of_results = compare(tmp_path, tmp_path / "out" / NAME, tmp_path / "own.txt")
    assert of_results["offset_s"] == pytest.approx(600 - beats_s[100], abs=0.15)

    others = DataSet(corpus, "nsrdb")
    np.savetxt(tmp_path / "other.txt", np.diff(others.night(others.rows[0])[0][:3000]), "%.3f")
    assert main(["compare", str(path), str(tmp_path / "other.txt"), "--out", str(tmp_path / "refused")]) == 1
    assert "do not seem to be the same heart" in capsys.readouterr().err
    assert not (tmp_path / "refused").exists()


def test_scored_apneas_alone_are_placed_by_the_clock_or_the_offset(tmp_path, night, capsys):
    path, _, pauses_s = night
    clocks = [f"{s // 3600 % 24}:{s // 60 % 60:02}:{s % 60:02}" for s in (85_800 + pauses_s[:, 0]).astype(int)]
    (tmp_path / "clock.csv").write_text("Time,Duration\n" + "".join(f"{clock},15\n" for clock in clocks))
    np.savetxt(tmp_path / "late.csv", pauses_s + 600, "%.1f", ",", header="start,end", comments="")
    marks = [edfio.EdfAnnotation(start_s + 600, 15, "Apnea") for start_s, _ in pauses_s]
    started = {"recording": edfio.Recording(startdate=date(2026, 3, 1)), "starttime": time(23, 40)}
    edfio.Edf([], annotations=marks, **started).write(tmp_path / "scored.edf")

    right = compare(tmp_path, path, tmp_path / "late.csv", "--offset", 600)["apneas"]
    assert right["found"] > 0
    assert compare(tmp_path, path, tmp_path / "clock.csv")["apneas"] == right
    assert compare(tmp_path, path, tmp_path / "scored.edf")["apneas"] == right
    assert "--offset" not in capsys.readouterr().err
    assert compare(tmp_path, path, tmp_path / "late.csv")["apneas"]["found"] < right["found"]
    assert "give --offset" in capsys.readouterr().err


def test_a_part_of_the_night_or_its_sleep_is_compared_and_each_reference_keeps_its_result(tmp_path, night, capsys):
    path, beats_s, pauses_s = night
    rows = [f"{start_s:.1f},15,{'Hypopnea' if at % 2 else 'Apnea'}" for at, (start_s, _) in enumerate(pauses_s)]
    rows += ["0,600,Wake", "600,600,N2", "5,0,Seen on 2026-03-01"]
    (tmp_path / "scored.csv").write_text("\n".join(["onset,duration,event", *rows]))
    np.savetxt(tmp_path / "beats.txt", beats_s, "%.3f")

    asleep = compare(tmp_path, path, tmp_path / "scored.csv", "--sleep")
    assert asleep["apneas"]["reference"] == sum(each["reference"] for each in asleep["by_kind"].values())
    assert (asleep["compared_s"], asleep["apneas"]["reference"]) == (600, np.sum(pauses_s[:, 0] + 7.5 > 600))
    assert asleep["read"][0]["ignored"] == {"Seen on (date)": 1} and "same moment" in asleep["warnings"][-1]
    assert "Ignored: Seen on 2026-03-01 (1)" in capsys.readouterr().out

    part = compare(tmp_path, path, tmp_path / "beats.txt", "--from", "23:55", "--to", "10m")
    assert part["beats"]["reference"] == pytest.approx(np.sum((beats_s > 300) & (beats_s < 600)), abs=1)
    pairs = pd.read_csv(tmp_path / "out" / NAME / "agreement.csv").query("measure == 'heart_rate_bpm'")
    assert (pairs["sound"] - pairs["reference"]).mean() == pytest.approx(part["heart_rate_bpm"]["bias"], abs=0.001)
    kept = sorted((tmp_path / "out" / NAME).glob("agreements/*/agreement.json"))
    assert [json.loads(each.read_text()) for each in kept] == [part, asleep]


def test_a_hypnogram_or_an_oximeter_is_not_compared_but_pointed_to_attach(tmp_path, capsys):
    path = save(tmp_path / "a.wav", heartbeats(3))
    for text, holds in (("onset,duration,stage\n0,30,W\n", "sleep stages"), ("t,SpO2\n0,96\n1,96\n", "oximetry")):
        (tmp_path / "other.csv").write_text(text)
        assert main(["compare", str(path), str(tmp_path / "other.csv"), "--out", str(tmp_path)]) == 1
        assert f"with {holds}, and has no beats or scored apneas" in capsys.readouterr().err
