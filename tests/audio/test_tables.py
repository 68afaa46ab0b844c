from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.audio import open_audio, open_contents
from chestpiece.audio.tables import delimited
from chestpiece.errors import ChestpieceError
from tests.audio.sounds import heartbeats, read_all

HEART = np.round(heartbeats(1.5) + np.random.default_rng(0).normal(0, 0.002, 3000), 5)
COUNTS = np.round(HEART * 3000).astype(int) + 2048
BOOT = "ets Jul 29 2019 12:21:46\n\nrst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0030,len:1344\n115200\nReady\n"


def saved(folder, top, row, encoding="utf-8", newline="\n", rows=range(3000)):
    """`row` may use i, s, ms, us, x (the sound) and n (it in ADC counts)."""
    cells = ({"i": i, "s": i / 2000, "ms": i // 2, "us": i * 500, "x": HEART[i], "n": COUNTS[i]} for i in rows)
    text = top + "".join((row(**each) if callable(row) else row.format(**each)) + "\n" for each in cells)
    (folder / "a.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    return folder / "a.csv"


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


def assert_is_the_heart(samples):
    assert len(samples) == len(HEART)
    assert np.corrcoef(samples, HEART)[0, 1] > 0.9999
    assert abs(samples.mean()) < 0.01 and 0.2 < samples.max() < 1


TIMED = {
    "seconds": ("time,pcg\n", "{s},{x}"),
    "no header": ("", "{s:.4f} {x:.6e}"),
    "whole milliseconds": (BOOT + "millis\tadc\n", "{ms}\t{n}"),
    "unnamed milliseconds": (BOOT, "{ms}, {n}"),
    "microseconds that wrap": ("t_us;mic\n", lambda us, n, **_: f"{(us - 700_000) % 2**32};{n}"),
    "decimal commas": ("Messung 3\n\nZeit [s];Wert\n", lambda s, x, **_: german(f"{s};{x}")),
    "quoted decimal commas": ('"Time","Sound"\n', lambda s, x, **_: german(f'"{s}"."{x}"')),
    "spaces and decimal commas": ("Time (s)  Sound (V)\n", lambda s, x, **_: german(f"  {s:.4f}   {x:.5f}")),
    "grouped digits": ("t (ms);adc\n", lambda i, n, **_: german(f"{i / 2:,.1f};{n * 1000:,}")),
    "grouped and quoted": ("us,adc\n", '"{us:,}","{n:,}"'),
    "a row of units": ("'Elapsed time','ECG','PCG'\n'ms','mV','mV'\n", lambda i, x, **_: f"{i / 2},{i % 900},{x}"),
    "other columns": (",id,Time,Value,ok,\n", "{i},P01,{s},{x},yes,"),
    "labels of a plotter": (BOOT, "time_ms:{ms},ecg:512,pcg:{n}"),
    "tuples": ("MicroPython v1.29\n>>> main()\n", "({ms}, {n})"),
    "a rate in the title": ("Baud rate: 115200\nSample Rate: 2,000 Hz. Mono.\n\n", "{x}"),
    "a rate in kHz": ("# fs=2 kHz\n", "{n}"),
    "a column of rates": ("fs|pcg\n", "2000|{x}"),
    "times of day": ("Time,PCG\n", lambda s, x, **_: f"{'23:59:59' if s < 1 else '00:00:00'}{f'{s:.4f}'[1:]},{x}"),
    "units in the cells": ("", "{s} s,{x}V"),
    "negatives in brackets": ("t,x\n", lambda s, x, **_: f"{s},{x:.5f}" if x >= 0 else f"{s},({-x:.5f})"),
    "thousands beside fractions": ("ms,adc\n", lambda i, n, **_: f'"{i / 2:,g}","{n:,}"'),
    "a column of heart rates": ("time,rate,pcg\n", "{s},72,{x}"),
    "numbered columns": ("0,1\n", "{s},{x}"),
}
UNTIMED = {
    "one column": ("", "{x}"),
    "counts after boot messages": (BOOT, "{n}"),
    "one column with decimal commas": ("", lambda x, **_: german(str(x))),
    "a counter that wraps": ("", lambda i, n, **_: f"{i % 256},{n}"),
    "row numbers": ('"","V1"\n', '"{i}",{x}'),
    "counts near the top of 32 bits": ("", lambda n, **_: str(2**31 + n)),
    "blank lines between": ("PCG\n\n", "{x}\n"),
    "a serial monitor's stamps": ("", lambda ms, n, **_: f"21:00:{ms // 32 * 0.032:06.3f} -> {n}"),
}


@pytest.mark.parametrize("form", TIMED)
def test_a_table_that_tells_its_rate_gives_its_sound(tmp_path, form):
    samples, warnings = read_all(saved(tmp_path, *TIMED[form]))
    assert_is_the_heart(samples)
    assert warnings == []


@pytest.mark.parametrize("form", UNTIMED)
def test_any_other_table_gives_its_sound_at_the_rate_given(tmp_path, form):
    samples, warnings = read_all(saved(tmp_path, *UNTIMED[form]), rate_hz=2000)
    assert_is_the_heart(samples)
    assert warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, newline):
    audio = open_audio(saved(tmp_path, "Durée (µs);Cœur\n", "{us};{x}", encoding, newline))
    assert_is_the_heart(audio.read(0, 2))
    assert audio.channel.name == "Cœur"


def test_a_board_that_boots_at_another_baud_rate_does_no_harm(tmp_path):
    path = saved(tmp_path, "", "{ms},{n}")
    path.write_bytes(np.random.default_rng(0).bytes(300) + b"\n" + path.read_bytes())
    assert_is_the_heart(read_all(path)[0])


def test_samples_may_stand_side_by_side(tmp_path):
    np.savetxt(tmp_path / "a.csv", [np.arange(3000) / 2000, HEART], "%g", ",")
    assert_is_the_heart(read_all(tmp_path / "a.csv")[0])


@pytest.mark.parametrize("block_letters", [3000, delimited.BLOCK_LETTERS])
@pytest.mark.parametrize("row", ["{s},{x}", "{ms},{x}"])
def test_a_jump_in_time_is_a_gap_and_moves_nothing(tmp_path, monkeypatch, row, block_letters):
    monkeypatch.setattr(delimited, "BLOCK_LETTERS", block_letters)
    audio = open_audio(saved(tmp_path, "time,pcg\n", row, rows=[*range(1000), *range(1500, 3000)]))
    samples = np.concatenate(list(audio.blocks()))
    assert audio.rate_hz == 2000
    assert np.isnan(samples).sum() == pytest.approx(500, abs=1) and np.isnan(samples[1000:1499]).all()
    assert samples[-1500:] == pytest.approx(HEART[1500:], abs=1e-3)
    assert "were not recorded" in audio.warnings[0]


def test_a_message_among_the_rows_is_named_and_an_empty_cell_is_missing(tmp_path):
    odd = {1000: "E (512) i2s: timeout\n0.5,0", 1500: "0.75,", 1501: "0.7505,#N/A", 2000: "10001.0,0"}
    samples, warnings = read_all(saved(tmp_path, "t,x\n", lambda i, s, x, **_: odd.get(i, f"{s},{x}")))
    assert len(samples) == 3000
    assert np.flatnonzero(np.isnan(samples)).tolist() == [1500, 1501]
    assert warnings == ["Line 1002 is not a row of numbers, and was skipped."]


@pytest.mark.parametrize(
    ("top", "row", "rate_hz", "words"),
    [
        ("time,x\n", "{i},{x}", None, "read as milliseconds: 1000 Hz"),
        ("s,x\n", lambda s, x, **_: f"{s % 1:.4f},{x}", None, "goes back after 2,000 rows"),
        ("s,x\n", "{s},{x}", 4000, "gives 2000 Hz. It was read at 4000 Hz"),
    ],
)
def test_doubts_about_the_time_column_are_told(tmp_path, top, row, rate_hz, words):
    assert words in open_audio(saved(tmp_path, top, row), rate_hz=rate_hz).warnings[0]


@pytest.mark.parametrize("digits", ["%.5g", "%.3f", "%.0f"])
def test_times_with_few_digits_still_give_the_rate(tmp_path, digits):
    times_s = 950 + np.arange(60_000) / 800
    np.savetxt(tmp_path / "a.csv", np.c_[times_s, np.resize(COUNTS, 60_000)], [digits, "%d"], header="time_s x")
    audio = open_audio(tmp_path / "a.csv")
    assert (audio.rate_hz, audio.duration_s, audio.warnings) == (800, 75, [])


def test_a_column_of_dates_gives_the_start(tmp_path):
    path = saved(tmp_path, "timestamp,pcg\n", "2026-03-01 23:59:0{s:.4f},{x}")
    assert open_contents(path).started == datetime(2026, 3, 1, 23, 59)


@pytest.mark.parametrize(
    ("top", "row", "message"),
    [
        ("", "{x}", "--rate HZ"),
        ("sample,pcg\n", "{i},{x}", "--rate HZ"),
        ("time_s,pcg\n", lambda i, x, **_: f"{i / 250},{x}", "sample rate of 250 Hz"),
        ("time,ECG\n", "{s},{x}", r"\(1 time, 2 ECG\)"),
        ("fs=2000\n", "{x}," * 70, "70 channels"),
        ("PK\x03\x04", "{x}", "workbook"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, top, row, message):
    with pytest.raises(ChestpieceError, match=message):
        open_audio(saved(tmp_path, top, row))


def test_a_table_that_is_far_too_long_is_refused_by_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_LETTERS", 3000)
    monkeypatch.setattr("chestpiece.audio.track.LONGEST_H", 0.1 / 3600)
    monkeypatch.setattr(delimited, "_Spool", None)  # it must not get as far as that
    with pytest.raises(ChestpieceError, match="longer than the limit"):
        open_audio(saved(tmp_path, "", "{s},{x}"))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.text('0123456789,.;:- \te"naif/', max_size=14), min_size=1, max_size=4), st.sampled_from([None, 2000])
)
def test_any_text_gives_samples_or_a_plain_message(tmp_path_factory, lines, rate_hz):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(line.replace("0", str(i)) + "\n" for i in range(12) for line in lines))
    try:
        assert not np.isinf(open_audio(path, rate_hz=rate_hz).read(0, 1)).any()
    except ChestpieceError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("form", "hour_s", "warned"),
    [
        ("{at:%Y-%m-%dT%H:%M:%S.%f}+0{zone}:00", 3600, False),
        ("{at:%d/%m/%Y %H:%M:%S.%f} +0{zone}00", 3600, False),
        ("{at:%Y-%m-%d %H:%M:%S.%f}", 3600, True),
        ("{at:%d.%m.%Y},{at:%H:%M:%S.%f}", 3600, True),
        ("{at:%b %d %Y %I:%M:%S.%f %p}", 0, False),
    ],
)
def test_a_table_across_a_change_of_summer_time_has_its_true_length(tmp_path, form, hour_s, warned):
    start = datetime(2026, 3, 29, 1, 59, 59)

    def row(s, x, **_):
        return form.format(at=start + timedelta(seconds=s + hour_s * (s >= 1)), zone=1 + (s >= 1)) + f",{x}"

    audio = open_audio(saved(tmp_path, "date,time,pcg\n" if "," in form else "time,pcg\n", row))
    assert (audio.duration_s, audio.started.replace(tzinfo=None)) == (1.5, start)
    assert ["summer time" in warning for warning in audio.warnings] == [True] * warned


def test_a_date_in_two_orders_is_settled_by_the_files_name_or_named(tmp_path):
    path = saved(tmp_path, "time,pcg\n", "01/03/2026 23:59:0{s:.4f},{x}")
    contents = open_contents(path)
    assert contents.started is None and "2026-03-01 or 2026-01-03" in contents.warnings[0]
    assert open_contents(path.rename(tmp_path / "20260103_235800.csv")).started == datetime(2026, 1, 3, 23, 59)


@pytest.mark.parametrize("spoilt", [0, 1, 4, 9, 10])
@pytest.mark.parametrize("top", ["# fs=2000\npcg\n", "# fs=2000\ntime,pcg\n"])
def test_a_spoilt_row_near_the_top_is_named_and_takes_no_other_with_it(tmp_path, top, spoilt):
    audio = open_audio(saved(tmp_path, top, lambda i, s, n, **_: f"{s}," * ("," in top) + f"{n}" + "x" * (i == spoilt)))
    assert (audio.length_samples, audio.channel.name) == (2999, "pcg")
    assert audio.warnings == [f"Line {spoilt + 3} is not a row of numbers, and was skipped."]


@pytest.mark.parametrize(
    ("form", "start", "lost_s"),
    [
        ("{at:%H:%M:%S.%f}", datetime(2026, 3, 1, 23, 59, 50), 30),
        ("{at:%H:%M:%S.%f}", datetime(2026, 3, 1, 23, 30), 2400),
        ("{at:%d/%m/%Y %H:%M:%S.%f}", datetime(2026, 3, 1, 23, 59, 50), 30),
        ("{at:%M:%S.%f}", datetime(2026, 3, 1, 22, 59, 50), 20),
        ("{at:%Y-%m-%dT%H:%M:%S.%f}Z", datetime(2026, 3, 29, 1, 59, 59), 3600),
    ],
    ids=["midnight", "long, at midnight", "a date in two orders", "minutes that wrap", "an hour, with a UTC offset"],
)
def test_a_gap_is_kept_where_the_clock_wraps_or_might_have_been_changed(tmp_path, form, start, lost_s):
    def row(s, x, **_):
        return form.format(at=start + timedelta(seconds=s + lost_s * (s >= 1))) + f",{x}"

    audio = open_audio(saved(tmp_path, "time,pcg\n", row))
    assert (audio.duration_s, [gap[:2] for gap in audio.gaps]) == (1.5 + lost_s, [(1, 1 + lost_s)])
