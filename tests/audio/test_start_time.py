import os
import struct

import pytest

from chestpiece.audio import open_audio
from chestpiece.times import start_in_name
from tests.audio.sounds import heartbeats, save


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def audiomoth(zone):
    comment = f"Recorded at 23:59:30 01/03/2026 ({zone}) by AudioMoth 24F319055FDF2F5B at medium gain."
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment.encode()))


@pytest.mark.parametrize("place", [12, None], ids=["before the sound", "after it"])
@pytest.mark.parametrize(
    ("tag", "started"),
    [
        (chunk(b"bext", bytes(320) + b"2026:03:0123-59-30" + bytes(264)), "2026-03-01T23:59:30"),
        (chunk(b"guan", b"GUANO|Version: 1.0\nTimestamp: 2026-03-01T23:59:30+01:00\n"), "2026-03-01T23:59:30+01:00"),
        (audiomoth("UTC"), "2026-03-01T23:59:30+00:00"),
        (audiomoth("UTC-3:30"), "2026-03-01T23:59:30-03:30"),
        (chunk(b"bext", bytes(320) + b"1970-01-0100:00:09" + bytes(264)), "2025-12-31T22:00:00"),
    ],
    ids=["broadcast", "guano", "audiomoth", "audiomoth with offset", "clock never set"],
)
def test_a_wavs_tags_give_its_start_and_outrank_its_name(tmp_path, tag, started, place):
    path = save(tmp_path / "20251231_220000.wav", heartbeats(1))
    raw = path.read_bytes()
    path.write_bytes(raw[:place] + tag + (raw[place:] if place else b""))
    audio = open_audio(path)
    assert (audio.started.isoformat(), audio.duration_s, audio.warnings) == (started, 1, [])


def test_the_modification_time_is_never_used(tmp_path):
    os.utime(save(tmp_path / "night.wav", heartbeats(1)), (1.7e9, 1.7e9))
    assert open_audio(tmp_path / "night.wav").started is None


@pytest.mark.parametrize(
    ("name", "started"),
    [
        ("20260301_235930", "2026-03-01T23:59:30"),
        ("P07_2026-03-01_23-59-30_left", "2026-03-01T23:59:30"),
        ("REC20260301235930", "2026-03-01T23:59:30"),
        ("20260302_000020", "2026-03-02T00:00:20"),
        ("20260301T235930Z", "2026-03-01T23:59:30+00:00"),
        ("2026_03_01 23h59m30s", "2026-03-01T23:59:30"),
        ("Recording 2026-03-01 at 9.05.30\u202fPM", "2026-03-01T21:05:30"),
        ("night 2026-03-01 2359", "2026-03-01T23:59:00"),
        ("2026-03-01_23-59_02", "2026-03-01T23:59:00"),
        ("bed_20260301_235930_Z", "2026-03-01T23:59:30+00:00"),
        ("20260301T235930+1030_left", "2026-03-01T23:59:30+10:30"),
        ("20260301_235930_UTC-5", "2026-03-01T23:59:30-05:00"),
        ("20260301_235930-0001", "2026-03-01T23:59:30"),
        ("20260301_235930_Zoom", "2026-03-01T23:59:30"),
        ("20260301_235930.sync-conflict-20260302-071500-ABCDEFG", "2026-03-01T23:59:30"),
        ("night.sync-conflict-20260302-071500-ABCDEFG", None),
        ("night (conflicted copy 2026-03-02 071500)", None),
        ("20260301_0001", None),
        ("2026-03-01", None),
        ("01-03-2026 23-59-30", None),
        ("20261301_235930", None),
        ("1234567890123456", None),
    ],
)
def test_a_name_gives_the_start_only_if_it_plainly_holds_a_date_and_a_time(name, started):
    found = start_in_name(name)
    assert (found and found.isoformat()) == started
