"""A night knows who it is, and what it lacks."""

import json
import os
import re
import shutil
from contextlib import closing

import pytest
import soundfile as sf

from chestpiece.errors import ChestpieceError
from chestpiece.storage import Recording, is_being_recorded, is_recording
from chestpiece.storage.writer import NightWriter
from tests.storage.accounts import of_another_account
from tests.storage.test_folder import SOUND, STARTED
from tests.storage.test_format_1 import NIGHT


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(NIGHT, tmp_path / "renamed")


def night_with(parent, *entries):
    with closing(NightWriter.create(parent, STARTED, {})) as night:
        night.log("stream", stream="aaaa", offset_samples=0)
        night.append(SOUND)
        for event, fields in entries:
            night.log(event, **fields)
        night.commit()
    return night.folder


def test_two_nights_of_one_moment_have_ids_of_their_own(tmp_path):
    one, two = (Recording.open(night_with(tmp_path)).night_id for _ in range(2))
    assert one != two and re.fullmatch("[0-9a-f]{32}", one)


def test_an_older_folder_keeps_one_id_when_it_is_moved_reformatted_or_cut(old):
    (old / "recording.json").write_text(json.dumps(Recording.open(old).info, sort_keys=True))
    os.truncate(old / "audio.wav", 5000)
    assert Recording.open(old).night_id == Recording.open(NIGHT).night_id == "af2540814b251c85c957b5aa88488ac4"


def test_a_whole_night_has_nothing_to_say(old):
    night = Recording.open(old)
    assert (night.warnings, night.is_damaged, night.unfetched_s) == ([], False, 0)


@pytest.mark.parametrize("size_bytes", [0, 30, 44, 100_001, 179_000])
def test_audio_that_is_cut_off_is_named(old, size_bytes):
    os.truncate(old / "audio.wav", size_bytes)
    night = Recording.open(old)
    assert night.is_damaged and "audio.wav is cut off" in night.warnings[0]


@pytest.mark.parametrize("kind", ["WAV", "FLAC"])
def test_audio_that_an_editor_has_shortened_is_told_from_the_journal(tmp_path, old, kind):
    for folder, samples in ((old, 70_000), (night_with(tmp_path, ("stopped", {"at_s": 2, "length_s": 2})), 3000)):
        sf.write(folder / "audio.wav", sf.read(folder / "audio.wav", samples)[0], 2000, format=kind)
        assert "cut off" in Recording.open(folder).warnings[0]


def test_an_older_night_whose_fetching_ended_late_is_not_taken_for_cut_off(tmp_path):
    outage = ("disconnected", {"at_s": 1}), ("connected", {"at_s": 200}), ("stopped", {"at_s": 201})
    assert not Recording.open(night_with(tmp_path, *outage)).warnings


def test_a_missing_journal_is_named(old):
    (old / "journal.jsonl").unlink()
    night = Recording.open(old)
    assert night.is_damaged and "journal.jsonl is missing" in night.warnings[0] and night.unfetched_s is None


def test_sound_that_never_left_the_board_is_a_loss_but_no_damage(tmp_path):
    night = Recording.open(night_with(tmp_path, ("stopped", {"at_s": 45, "unfetched_s": 43})))
    assert night.unfetched_s == 43 and "43.0 s" in night.warnings[0] and not night.is_damaged


def test_a_gap_of_unknown_length_is_said_to_be_so(tmp_path):
    gap = {"start_s": 1, "end_s": 1.5, "cause": "a cause", "length_unknown": True}
    assert "unknown length at 0:00:01" in Recording.open(night_with(tmp_path, ("gap", gap))).warnings[0]


def test_a_growing_night_is_told_from_its_copy_and_from_one_that_broke_off(tmp_path):
    with closing(NightWriter.create(tmp_path, STARTED, {})) as night:
        night.log("stream", stream="aaaa", offset_samples=0)
        before = (night.folder / ".lock").stat()
        assert is_being_recorded(night.folder) and not Recording.open(night.folder).warnings
        assert (night.folder / ".lock").stat().st_mtime_ns == before.st_mtime_ns
        assert not is_being_recorded(shutil.copytree(night.folder, tmp_path / "copy"))
    stored = Recording.open(night.folder)
    assert not is_being_recorded(night.folder) and not (night.folder / ".lock").exists()
    assert stored.unfetched_s is None and "broke off" in stored.warnings[0] and not stored.is_damaged


def test_a_description_nested_beyond_reason_gets_a_message(old):
    (old / "recording.json").write_text("[" * 200_000)
    with pytest.raises(ChestpieceError, match="nested too deeply"):
        Recording.open(old)


@pytest.mark.parametrize("name", [".", "audio.wav", "journal.jsonl", "recording.json"])
def test_another_accounts_night_gets_a_message(old, name):
    with of_another_account(old / name), pytest.raises(ChestpieceError, match="another account"):
        assert is_recording(old) and not is_being_recorded(old)
        Recording.open(old)
