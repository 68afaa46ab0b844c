"""A shared data set holds nothing that leads back to a person."""

import json
import shutil
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import chestpiece
from chestpiece.cli.main import main
from chestpiece.results.definitions import definitions
from chestpiece.results.tables import TABLES
from chestpiece.storage.review import append_to_review
from chestpiece.storage.writer import NightWriter
from tests.audio.sounds import heartbeats, save
from tests.results.nights import STARTED, rows, short_night, summary
from tools import columns

SUMMER = timezone(timedelta(hours=2))
DEVICE = {"id": "f1bb9e09915c", "name": "annas-board"}


def record(parent, started):
    writer = NightWriter.create(parent, started, {"device": DEVICE, "participant": "Anna Lindqvist"})
    writer.append((np.nan_to_num(short_night()[:40_000]) * 32_768).astype(np.int16))
    writer.log("note", at_s=4, text="called Doctor Meier")
    writer.log("clock", at_s=19, time=(started + timedelta(seconds=19)).astimezone(SUMMER).isoformat())
    writer.commit()
    writer.close()
    return writer.folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic") / "study"
    first = record(folder / "Lindqvist", STARTED)
    (folder / "Okafor").mkdir()
    save(folder / "Okafor" / "bedroom_2026-03-05_23-00-00.wav", heartbeats(12))
    assert main(["analyze", str(folder), "--study", "--no-report", "--jobs", "1", "--out", str(folder)]) == 0
    append_to_review(first, {"id": "a", "action": "leave_out", "start_s": 0, "end_s": 9, "text": "argued with Ben"})
    assert main(["tag", str(first), "sertraline"]) == 0
    spo2 = "".join(f"{STARTED + timedelta(seconds=at):%Y-%m-%d %H:%M:%S},{96 + at % 2},60\n" for at in range(20))
    positions = "time,position\n23:30:15,supine\n23:30:25,on Bens arm\n23:30:35,left\n"
    for name, text in ("ring of Anna.csv", f"Time,SpO2(%),Pulse Rate\n{spo2}"), ("positions.csv", positions):
        (folder.parent / name).write_text(text)
        assert main(["attach", str(first), str(folder.parent / name)]) == 0
    return folder


@pytest.fixture(autouse=True)
def project(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(study, "study")


def export(source="study", *words):
    assert main(["export", source, "--anonymize", *words]) == 0
    return rows(Path(words[1] if words else "data-set", "nights.csv"))


def test_no_byte_of_it_tells_a_name_a_date_an_id_or_a_note(tmp_path):
    ids = list(chestpiece.read_nights("study")["night_id"])
    table = export()
    secrets = ["Lindqvist", "Anna", "Okafor", "bedroom", "Meier", "Ben", "sertraline", "2026-03", "+01:00", "+02:00"]
    for path in Path("data-set").rglob("*"):
        held = (str(path).encode() + (path.read_bytes() if path.is_file() else b"")).lower()
        assert not [each for each in (*secrets, *ids, *DEVICE.values(), str(tmp_path)) if each.lower().encode() in held]
        assert path.suffix not in (".wav", ".npz")
    (row,) = (row for row in table if row["reviewed"] == "True")
    shift = STARTED.replace(tzinfo=None) - datetime.fromisoformat(row["started"])
    assert shift > timedelta(365) and not shift % timedelta(weeks=1)
    assert summary(Path("data-set", row["name"]))["lowest_spo2_percent"] == 96 and len(table) == 2
    assert {name.partition(".")[0] for name in row} <= {each["name"] for each in rows("data-set/data_dictionary.csv")}


def test_a_later_export_reuses_the_key_also_for_one_night_that_has_no_results():
    before = {row["participant"]: row["started"] for row in export()}
    pseudonym = json.loads(Path("study/pseudonyms.json").read_text())["people"]["Lindqvist"]["name"]
    later = record(Path("study/Lindqvist"), STARTED + timedelta(3))
    assert main(["tag", str(later), "--participant", "Lindqvist"]) == 0
    (row,) = export(str(later), "--out", "one", "--sound")
    assert datetime.fromisoformat(row["started"]) - datetime.fromisoformat(before[pseudonym]) == timedelta(3)
    assert np.array_equal(sf.read(Path("one", row["name"], "audio.wav"))[0], sf.read(later / "audio.wav")[0])
    assert len(export()) == 3


@pytest.mark.parametrize("words", ["--out study", "--out new --key new/key.json", "--out study/Okafor"])
def test_a_folder_that_holds_the_key_or_anything_else_is_refused(words, capsys):
    assert main(["export", "study", "--anonymize", *words.split()]) == 1
    assert "would be shared" in capsys.readouterr().err


def test_every_column_and_key_is_defined_and_the_manual_has_the_same_definitions():
    night = chestpiece.read_results(next(Path("study/Lindqvist").glob("2026*")))
    assert {
        *night.summary(),
        *(name for make in TABLES.values() for name in make(night)),
    } - definitions().keys() == set()
    assert columns.PAGE.read_text(encoding="utf-8") == columns.page()
