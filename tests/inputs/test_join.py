from datetime import timedelta

import numpy as np
import pytest

import chestpiece
from chestpiece.inputs.join import join
from chestpiece.inputs.sound import gaps_of, notes_of
from tests.audio.sounds import heartbeats, save
from tests.results.nights import STARTED, short_recording

HEART = np.round(heartbeats(12) * 32_768) / 32_768
THIRDS = np.split(HEART, 3)


def joined(folder, parts, **options):
    sound = join([save(folder / name, x, **options) for name, x in parts.items()], None, None)
    return sound, np.concatenate(list(sound.blocks()))


def test_parts_without_start_times_follow_in_the_natural_order_of_their_names(tmp_path):
    sound, samples = joined(tmp_path, {"Night 10.wav": THIRDS[2], "night.flac": THIRDS[0], "night 2.wav": THIRDS[1]})
    assert np.array_equal(samples, HEART)
    assert np.array_equal(sound.read(3, 9), HEART[6000:18_000])
    assert (sound.first_path.name, sound.clock, sound.warnings) == ("night.flac", None, [])


def test_start_times_outrank_names_and_the_time_between_parts_is_a_gap(tmp_path):
    sound, samples = joined(tmp_path, {"a_20260302_000003.wav": THIRDS[2], "b_20260301_235955.wav": THIRDS[0]})
    assert np.array_equal(samples, np.r_[THIRDS[0], np.nan * THIRDS[1], THIRDS[2]], equal_nan=True)
    assert [(gap.start_s, gap.end_s) for gap in gaps_of(sound)] == [(4, 8)]
    assert sound.warnings == ["Between its parts, 4.0 s were not recorded, and count as gaps."]
    assert sound.clock.at(11).isoformat() == "2026-03-02T00:00:06"


def test_start_times_that_were_cut_to_whole_seconds_make_neither_gap_nor_overlap(tmp_path):
    parts = dict(
        zip(
            ("20260301_220000.wav", "20260301_220004.wav", "20260301_220009.wav"),
            np.split(HEART, [9200, 18_400]),
            strict=True,
        )
    )
    sound, samples = joined(tmp_path, parts)
    assert np.array_equal(samples, HEART) and sound.warnings == []


def test_an_overlap_is_named_and_moves_nothing(tmp_path):
    sound, samples = joined(tmp_path, {"20260301_220000.wav": HEART[:16_000], "20260301_220005.wav": HEART[10_000:]})
    assert np.array_equal(samples, HEART)
    assert sound.warnings[0].startswith("20260301_220005.wav overlaps 20260301_220000.wav by 3.0 s.")


@pytest.mark.parametrize("second", ["20260301_220000 b.wav", "rest.wav"])
def test_start_times_that_cannot_place_the_parts_cost_no_sound(tmp_path, second):
    sound, samples = joined(tmp_path, {"20260301_220000 a.wav": HEART[:8000], second: HEART[8000:]})
    assert np.array_equal(samples, HEART)
    assert "in the order of their names" in sound.warnings[0]
    assert sound.clock.at(0).hour == 22


def test_a_part_that_is_cut_off_is_named_and_hides_nothing_of_the_next(tmp_path):
    first, second = save(tmp_path / "20260301_220000.wav", HEART), save(tmp_path / "20260301_220004.wav", HEART[8000:])
    first.write_bytes(first.read_bytes()[: 44 + 16_000])
    assert np.array_equal(chestpiece.read_audio([first, second]), HEART)
    assert join([first, second], None, None).warnings[0].startswith("20260301_220000.wav: It is cut off")


def test_parts_share_one_channel_and_one_scale(tmp_path):
    hiss = np.random.default_rng(0).normal(0, 900, len(HEART))
    parts = {
        "1.wav": np.c_[hiss, HEART * 3000],
        "2.wav": np.c_[hiss, 0 * hiss + HEART[::-1].std() * np.sin(hiss) * 100],
    }
    sound, samples = joined(tmp_path, parts, subtype="FLOAT")
    wanted = np.r_[parts["1.wav"][:, 1], parts["2.wav"][:, 1]]
    assert samples == pytest.approx(wanted / 4096, abs=1e-3)
    assert sound.warnings == []


def test_recordings_keep_their_gaps_and_notes_beside_a_file_of_another_rate(tmp_path):
    earlier = save(tmp_path / f"{STARTED - timedelta(seconds=15):%Y%m%d_%H%M%S}.wav", heartbeats(10, 8000), 8000)
    sound = join([short_recording(tmp_path), earlier], None, None)
    assert (sound.duration_s, sound.clock.at(15)) == (90.5, STARTED)
    assert [(gap.start_s, gap.cause) for gap in gaps_of(sound)] == [(10, "between parts"), (65, "out of range")]
    assert [note.at_s for note in notes_of(sound)] == [57.5]


def test_parts_of_different_weeks_are_refused(tmp_path):
    with pytest.raises(chestpiece.ChestpieceError, match="only the parts of one night"):
        joined(tmp_path, {"20260301_220000.wav": HEART, "20260401_220000.wav": HEART})


def test_an_empty_last_part_is_left_out_and_named(tmp_path):
    (tmp_path / "2.wav").touch()
    joined = join([save(tmp_path / "1.wav", heartbeats(3)), tmp_path / "2.wav"], None, None)
    assert (joined.duration_s, joined.warnings) == (3, ["2.wav is empty, and was left out."])


def test_a_part_whose_clock_was_reset_goes_last_and_the_start_is_kept(tmp_path):
    names = "19700101_000005.WAV", "20260301_235930.WAV"
    joined = join([save(tmp_path / name, heartbeats(3)) for name in names], None, None)
    assert [part.sound.name for part in joined.parts] == list(names[::-1])
    assert joined.clock.at(0).isoformat() == "2026-03-01T23:59:30" and names[0] in joined.warnings[0]
