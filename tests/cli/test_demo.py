import json

from chestpiece.cli import demo
from chestpiece.cli.main import main


def summaries(tmp_path, monkeypatch, *words):
    monkeypatch.setattr(demo, "NIGHT_S", 600)
    assert main(["demo", "--out", str(tmp_path), *words]) == 0
    return [json.loads(path.read_text()) for path in sorted(tmp_path.rglob("summary.json"))]


def test_one_sleeper_s_nights_differ_by_their_tag_and_one_has_a_fast_run(tmp_path, monkeypatch):
    back, side = summaries(tmp_path, monkeypatch, "--nights", "2")
    assert (back["tags"], side["tags"]) == ([], ["side"])
    assert 0 < side["snoring_minutes"] < 0.7 * back["snoring_minutes"] and 0 < side["pauses"] < back["pauses"]
    assert ["fast_episode" in path.read_text() for path in sorted(tmp_path.rglob("events.csv"))] == [True, False]


def test_a_study_s_nights_have_their_participants_and_references(tmp_path, monkeypatch):
    found = summaries(tmp_path, monkeypatch, "--participants", "2")
    assert [(each["participant"], each["attached"]) for each in found] == [
        (name, ["beats", "scored events"]) for name in ("P01", "P02")
    ]
