import json
import re
import shlex

from chestpiece.cli import demo
from chestpiece.cli.main import main
from tests.needs import ROOT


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


def test_the_readme_s_commands_lead_to_all_three_answers(tmp_path, monkeypatch, capsys):
    """With fewer and shorter nights."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "NIGHT_S", 600)
    monkeypatch.setattr("chestpiece.views.folder.LEAST_TREND_S", 600)
    section = (ROOT / "README.md").read_text(encoding="utf-8").partition("## What it answers")[2]
    for line in re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].replace("--nights 8", "--nights 2").splitlines():
        _, *words = shlex.split(line, comments=True)
        assert main([*words, *["--no-browser", "--quit-after", "0.1"] * (words[0] == "view")]) == 0, line
    assert "1 night with side, against 1 night without side" in capsys.readouterr().out
    for page in tmp_path / "doctor.html", min(tmp_path.glob("week/*/report.html")):
        assert re.search(r"woke with palpitations.{0,600}\b1[67]\d\b", page.read_text(encoding="utf-8"), re.DOTALL), (
            page
        )
