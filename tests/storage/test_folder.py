import json
import os
import stat
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest
import soundfile as sf

from chestpiece.errors import ChestpieceError
from chestpiece.storage import Gap, Recording, writer
from chestpiece.storage.lock import claim
from chestpiece.storage.writer import NightWriter
from tests import needs
from tests.night import disk_that_holds

STARTED = datetime.fromisoformat("2026-03-28T23:00:00+01:00")
SOUND = np.arange(1, 4001, dtype=np.int16)


@pytest.fixture
def folder(tmp_path):
    """Two seconds of sound, a gap of one, and two more."""
    with closing(NightWriter.create(tmp_path, STARTED, {"device": {"name": "Zoë"}})) as night:
        night.append(SOUND)
        night.skip(2000, "a cause", estimated=True)
        night.append(SOUND)
        night.log("note", at_s=1.5, text="café")
        night.commit()
    return night.folder


def resumed(folder):
    return closing(NightWriter.resume(Recording.open(folder), claim(folder)))


def test_a_gap_is_silence_in_the_wav_and_unknown_to_the_reader(folder):
    night = Recording.open(folder)
    assert folder.name == "2026-03-28_23-00-00" and night.gaps == [Gap(2, 3, "a cause", True)]
    assert np.array_equal(sf.read(folder / "audio.wav", dtype="int16")[0], np.r_[SOUND, np.zeros(2000), SOUND])
    assert np.array_equal(np.flatnonzero(np.isnan(night.read(1.5, 99))), np.arange(1000, 3000))


@needs.file_modes
def test_only_its_owner_can_read_a_night(folder):
    assert all(stat.S_IMODE(path.stat().st_mode) & 0o077 == 0 for path in [folder, *folder.iterdir()])


def test_two_nights_of_one_second_get_two_folders_and_neither_can_be_taken(tmp_path):
    with (
        closing(NightWriter.create(tmp_path, STARTED, {})) as one,
        closing(NightWriter.create(tmp_path, STARTED, {})) as two,
    ):
        assert one.folder != two.folder and claim(one.folder) is None


def test_after_a_power_cut_the_night_opens_and_continues_from_its_last_real_sample(folder):
    with (folder / "audio.wav").open("ab") as audio, (folder / "journal.jsonl").open("ab") as journal:
        audio.write(SOUND[:100].tobytes() + bytes(501))
        journal.write(b'{"event": "ga' + bytes(20))
    assert len(Recording.open(folder).gaps) == 1
    with resumed(folder) as night:
        assert night.committed_samples == sf.info(folder / "audio.wav").frames == 10_100
        night.log("note", at_s=5, text="later")
        night.commit()
    assert [note.text for note in Recording.open(folder).notes] == ["café", "later"]


def test_audio_that_a_power_cut_took_from_before_a_journalled_gap_becomes_a_gap_too(folder):
    os.truncate(folder / "audio.wav", 44 + 2 * 3000)
    with resumed(folder) as night:
        assert night.length_samples == 6000
    assert np.isnan(Recording.open(folder).read(1.5, 3)).all()


def test_a_wiped_header_costs_no_audio(folder):
    with (folder / "audio.wav").open("r+b") as audio:
        audio.write(bytes(44))
    assert Recording.open(folder).duration_s == 5
    with resumed(folder):
        assert sf.info(folder / "audio.wav").frames == 10_000


def test_what_memory_cannot_hold_while_the_disk_is_full_becomes_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MOST_WAITING_BYTES", 16_000)
    with closing(NightWriter.create(tmp_path, STARTED, {})) as night:
        with disk_that_holds(1000), pytest.raises(OSError):
            for _ in range(3):
                night.append(SOUND)
            night.commit()
        assert night.committed_samples == 0
        night.commit()
        night.append(SOUND)
        night.commit()
    stored = Recording.open(night.folder)
    assert stored.gaps == [Gap(4, 6, "disk full", False)] and np.array_equal(stored.read(6, 8) * 32768, SOUND)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_folder_survives_a_windows_editor(folder, encoding):
    for name in ("recording.json", "journal.jsonl"):
        text = (folder / name).read_text().replace("\\u00eb", "ë").replace("\\u00e9", "é")
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    night = Recording.open(folder)
    assert (night.info["device"]["name"], night.notes[0].text, len(night.gaps)) == ("Zoë", "café", 1)


def test_tags_from_an_audio_editor_are_not_taken_for_sound(folder):
    with (folder / "audio.wav").open("ab") as audio:
        audio.write(b"LIST\x04\0\0\0INFO")
    assert Recording.open(folder).duration_s == 5


def test_clock_times_follow_the_journal_through_a_change_to_summer_time(folder):
    with resumed(folder) as night:
        night.log("clock", at_s=4, time="2026-03-29T00:00:04.500+02:00")
        night.commit()
    night = Recording.open(folder)
    assert night.clock_time(3) == STARTED + timedelta(seconds=3)
    assert night.clock_time(5).isoformat() == "2026-03-29T00:00:05.500000+02:00"


@pytest.mark.parametrize(
    ("text", "words"), [("", "damaged"), ("[]", "damaged"), (json.dumps({"format_version": 99}), "later version")]
)
def test_an_unreadable_description_gets_a_message(folder, text, words):
    (folder / "recording.json").write_text(text)
    with pytest.raises(ChestpieceError, match=words):
        Recording.open(folder)


@pytest.mark.skipif("sys.platform == 'win32'", reason="Windows does not let open files go")
@pytest.mark.parametrize("kept_samples", [4000, 3000])
def test_a_disk_that_was_unplugged_and_comes_back_gets_the_whole_night(tmp_path, kept_samples):
    disk, away = tmp_path / "disk", tmp_path / "away"
    with closing(NightWriter.create(disk, STARTED, {})) as night:
        night.append(SOUND)
        night.commit()
        disk.rename(away)
        disk.touch()  # nothing can be made where it was mounted
        dead = os.open(tmp_path, os.O_RDONLY)  # its open files can never be read or written again
        for file in (night._audio, night._journal):
            os.dup2(dead, file._file.fileno())
        os.close(dead)
        night.append(SOUND)
        night.log("note", at_s=3, text="meanwhile")
        with pytest.raises(OSError):
            night.commit()
        disk.unlink()
        away.rename(disk)
        os.truncate(night.folder / "audio.wav", 44 + 2 * kept_samples)
        night.commit()
    stored, expected = Recording.open(night.folder), np.r_[SOUND, SOUND] / 32768
    expected[kept_samples:4000] = np.nan
    assert np.array_equal(stored.read(0, 9), expected, equal_nan=True) and len(stored.notes) == 1


def test_a_disk_that_refuses_to_close_a_file_does_not_spoil_the_end_of_the_night(tmp_path):
    night = NightWriter.create(tmp_path, STARTED, {})
    os.close(night._journal._file.fileno())
    night.close()
    assert claim(night.folder)


def test_a_night_is_continued_on_a_disk_that_is_still_full_if_its_description_stands(folder):
    with resumed(folder) as night:
        night.describe(participant="P01")
    with disk_that_holds(100), resumed(folder) as night:
        night.describe(participant="P01")
    assert Recording.open(folder).participant == "P01"
