from datetime import datetime, time

import numpy as np
import pytest

import chestpiece
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.times import parse_moment
from tests.audio.sounds import heartbeats, save

HEART = np.round(heartbeats(12) * 32_768) / 32_768


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("90", 90),
        ("0", 0),
        ("1,5h", 5400),
        ("1h 30min 5s", 5405),
        ("+1:30", 5400),
        ("+0:00:20.5", 20.5),
        ("1:30", time(1, 30)),
        ("23:59:30", time(23, 59, 30)),
        ("12:15 AM", time(0, 15)),
        ("11pm", time(23)),
        ("24:00", time(0)),
        ("2026-03-01 23:30", datetime(2026, 3, 1, 23, 30)),
    ],
)
def test_a_moment_is_an_offset_or_a_clock_time(text, moment):
    assert parse_moment(text) == moment


@pytest.mark.parametrize("text", ["", "-5", "23h30", "25:00", "1:75", "nan", "2026-03-01", "midnight"])
def test_anything_else_is_refused_with_examples(text):
    with pytest.raises(chestpiece.ChestpieceError, match="such as 23:30"):
        parse_moment(text)


@pytest.mark.parametrize(
    ("start", "end", "span_s"),
    [
        (2.5, "7s", (2.5, 7)),
        ("23:59:58", "00:00:03", (3, 8)),
        ("2026-03-02T00:00:01", None, (6, 12)),
        ("23:00", "06:00", (0, 12)),
        (None, time(0), (0, 5)),
    ],
)
def test_a_span_holds_exactly_its_samples_also_across_midnight(tmp_path, start, end, span_s):
    samples = chestpiece.read_audio(save(tmp_path / "20260301_235955.flac", HEART), start=start, end=end)
    assert np.array_equal(samples, HEART[round(span_s[0] * 2000) : span_s[1] * 2000])


@pytest.mark.parametrize(
    ("name", "start", "end", "message"),
    [
        ("night.wav", "23:30", None, "start time is unknown"),
        ("night.wav", 20, None, "It lasts 12 s"),
        ("20260301_235955.wav", "00:00:05", "00:00:01", "from 2026-03-01 23:59:55 to 00:00:07"),
        ("20260301_235955.wav", "06:00", None, "nothing of it lies between"),
    ],
)
def test_a_span_that_holds_nothing_says_what_the_input_covers(tmp_path, name, start, end, message):
    with pytest.raises(chestpiece.ChestpieceError, match=message):
        chestpiece.read_audio(save(tmp_path / name, HEART), start=start, end=end)


def test_clock_times_follow_a_change_to_summer_time():
    readings = ((0, "2026-03-28T23:00:00+01:00"), (10_800, "2026-03-29T03:00:00+02:00"))
    clock = TimeOfDay(tuple((at_s, datetime.fromisoformat(text)) for at_s, text in readings))
    assert [clock.find(time(hour), 0, 28_800) / 3600 for hour in (1, 4)] == [2, 4]
    assert clock.texts([10_799.5, 10_860], True) == ["2026-03-29T01:59:59.500+01:00", "2026-03-29T03:01:00.000+02:00"]
    assert clock.since(7200).at(7200).isoformat() == "2026-03-29T04:00:00+02:00"
