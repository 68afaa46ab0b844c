"""Results of both earlier releases load with what they hold. Never change `released/`.

Each folder there is what that release made of `two_hearts()` with `--channel 2 --clusters 2`. The later one was
reviewed as well. Their `.input` named the path below.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import chestpiece
from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError
from tests.audio.sounds import heartbeats, save
from tests.results.nights import summary
from tests.storage.test_format_1 import NIGHT
from tests.workflows.test_one_night import LEAVE_OUT, NOTE, REC, edit, listed, notes, viewing

RELEASES = ("a7335ee", "9deb125")


def two_hearts():
    return np.c_[heartbeats(20, bpm=55), heartbeats(20, bpm=80) / 2]


@pytest.fixture(params=RELEASES)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("rec.wav", two_hearts())
    shutil.copytree(Path(__file__).with_name("released") / request.param, REC)
    (REC / ".input").write_text("/a project that has moved/rec.wav")
    return request.param


def test_they_load_with_their_own_figures_and_are_marked_as_of_other_models(release):
    night = chestpiece.read_results(REC)
    assert all(night.summary()[key] == value for key, value in summary(REC).items())
    assert len(night.beat_table()["time_s"]) == summary(REC)["beat_count"]
    assert [each.is_of_other_models for each in listed("results")] == [True]


def test_a_note_changes_no_figure_and_the_channel_that_was_analysed_is_played(release):
    before = {path.name: path.read_bytes() for path in REC.iterdir() if path.name != "review.jsonl"}
    with viewing(REC) as night:
        night.edit(NOTE)
        assert night.read(0, 20) == pytest.approx(two_hearts()[:, 1], abs=1e-3)
        assert night.snapshot().night.summary()["heart_rate_bpm"] == summary(REC)["heart_rate_bpm"]
    assert {name: (REC / name).read_bytes() for name in before} == before and NOTE["text"] in notes(REC)


def test_an_edit_that_they_cannot_follow_empties_the_figures(release):
    edit(REC, LEAVE_OUT | {"start_s": 10, "end_s": 20})
    with pytest.warns(chestpiece.ChestpieceWarning, match="Analyse it again"):
        assert chestpiece.read_results(REC).summary()["heart_rate_bpm"] is None


def test_a_new_analysis_keeps_their_review_and_sets_them_aside(release):
    edit(REC)
    before = summary(REC)
    assert main(["analyze", "rec.wav", "--channel", "2", "--no-report"]) == 0
    assert NOTE["text"] in notes(REC) and summary(REC)["night_id"] and summary(REC / "earlier" / "results") == before


def test_other_sound_of_the_same_name_and_length_does_not_get_their_review(release):
    edit(REC)
    save("rec.wav", np.c_[heartbeats(20, bpm=50), heartbeats(20, bpm=67)])
    with viewing(REC) as night, pytest.raises(ChestpieceError, match="does not hold the sound"):
        night.read(0, 1)
    assert main(["analyze", "rec.wav", "--channel", "2", "--no-report"]) == 0
    assert notes(REC) == [] and NOTE["text"] in (REC / "earlier" / "results" / "review.jsonl").read_text()


def test_an_export_elsewhere_follows_their_review(release):
    edit(REC)
    assert main(["export", "rec.wav", "--channel", "2", "--out", "other", "--format", "audacity"]) == 0
    assert NOTE["text"] in Path("other/rec/audacity/notes.txt").read_text()


def test_a_table_of_theirs_that_is_cut_off_is_not_used(release):
    (REC / "clips.csv").write_text("".join((REC / "clips.csv").read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ChestpieceError, match="lost or gained rows"):
        chestpiece.read_results(REC)


def test_a_released_recording_gets_its_id_by_a_rule_that_never_changes(tmp_path):
    assert (
        chestpiece.read_results(shutil.copytree(NIGHT, tmp_path / "any name")).night_id
        == "af2540814b251c85c957b5aa88488ac4"
    )
