import json
import sys

import pytest

from chestpiece.analysis.models import fingerprints
from chestpiece.cli.main import main
from chestpiece.workflows.analyze import analyze_into
from tests.results.nights import BPM, short_recording


def summarized(folder, name, encoding="utf-8", **figures):
    (folder / name).mkdir()
    summary = {"duration_s": 27_000, "analyzable_s": 24_300, "heart_rate_bpm": 60, "murmur": "absent"} | figures
    summary["models"] = fingerprints()
    (folder / name / "summary.json").write_text(json.dumps(summary, indent=2), encoding=encoding, newline="\r\n")


@pytest.fixture
def listed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def lines(folder):
        assert main(["nights", str(folder)]) == 0
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return lines


def test_a_recording_is_listed_before_and_after_its_analysis(tmp_path, listed):
    folder = short_recording(tmp_path)
    assert f"{folder.name} 0:01 - - - - - - -" in listed(tmp_path)
    assert "not analysed yet" in listed(tmp_path)[-1]
    night = analyze_into(folder, folder, report=False)
    assert listed(tmp_path)[-1].startswith(f"{folder.name} 0:01 {night.analyzable_s / night.duration_s:.0%} {BPM} ")
    assert listed(folder) == listed(tmp_path)


def test_trends_run_over_whole_nights_in_order_and_leave_unknowns_blank(tmp_path, listed):
    for day, rate in enumerate([50, 57, None, 64]):
        summarized(tmp_path, f"day-{day}", heart_rate_bpm=rate)
    summarized(tmp_path, "day-5-trial", duration_s=60, analyzable_s=60, heart_rate_bpm=99)
    lines = listed(tmp_path)
    assert "day-1 7:30 90% 57 - - - - absent" in lines
    assert "Heart rate ▁▅ █ latest 64" in lines
    assert "Usable sound ▁▁▁▁ latest 90%, usually 90%" in lines


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_summary_that_a_windows_editor_saved_is_read(tmp_path, listed, encoding):
    summarized(tmp_path, "night", encoding)
    assert listed(tmp_path)[-1].startswith("night 7:30 90% 60")


@pytest.mark.parametrize("damage", ["", "[]", "{}", '{"duration_s": "long"}', '{"duration_s": NaN, "analyzable_s": 1}'])
def test_a_damaged_summary_does_not_hide_the_other_nights(tmp_path, listed, damage):
    summarized(tmp_path, "bad")
    summarized(tmp_path, "good")
    (tmp_path / "bad" / "summary.json").write_text(damage)
    *_, good, problem = listed(tmp_path)
    assert good.startswith("good 7:30")
    assert problem.startswith("bad: cannot be read") and "summary.json" in problem


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no control codes in names")
def test_names_stay_text(tmp_path, listed):
    summarized(tmp_path, "[red]:smile:\x1b[2J", murmur="[/b]\x1b[2J")
    assert listed(tmp_path)[-1] == r"[red]:smile:\x1b[2J 7:30 90% 60 - - - - -"


def test_an_empty_folder_and_a_missing_one_say_what_to_do(tmp_path, listed, capsys):
    assert "chestpiece record" in listed(tmp_path)[0]
    assert main(["nights", str(tmp_path / "nowhere")]) == 1
    assert "Name the folder that holds the nights" in capsys.readouterr().err


def test_nights_are_ordered_by_their_starts_and_show_their_rhythm(tmp_path, listed):
    summarized(tmp_path, "a", started="2026-03-02T23:00:00", irregular_rhythm_share=0.25, long_interval_count=2)
    summarized(tmp_path, "b", started="2026-03-01T22:30:00+01:00", fast_episode_count=3)
    lines = listed(tmp_path)
    assert lines.index("b 2026-03-01 22:30 - - 3 - -") + 1 == lines.index("a 2026-03-02 23:00 - 25% - - 2")


def test_a_figure_that_a_review_changed_is_marked_and_the_automatic_one_given(tmp_path, listed):
    summarized(tmp_path, "night", pauses_per_hour=4.0, review={"automatic": {"pauses_per_hour": 6.5, "pauses": 52}})
    *_, row, remark = listed(tmp_path)
    assert "4.0*" in row.split()
    assert remark == "night: reviewed. * The automatic figures were: pauses an hour 6.5."


def test_the_latest_is_never_an_older_nights_value(tmp_path, listed):
    for day, rate in enumerate([50, 52, 54, 60, None]):
        summarized(tmp_path, f"day-{day}", heart_rate_bpm=rate)
    assert "Heart rate ▁▂▄█ unknown in the latest, usually 51 to 58" in listed(tmp_path)


def test_a_recording_too_short_to_judge_has_no_usable_share(tmp_path, listed):
    summarized(tmp_path, "blip", duration_s=1.5, analyzable_s=0, heart_rate_bpm=None, murmur=None)
    assert listed(tmp_path)[-1] == "blip <0:01 - - - - - - -"
