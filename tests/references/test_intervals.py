from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.errors import ChestpieceError
from chestpiece.references.reader import read_reference

RR_MS = np.random.default_rng(1).integers(850, 1150, 120)
ENDS_S = np.cumsum(RR_MS) / 1000
BEDTIME = datetime(2026, 3, 1, 23, 59)


def arrivals(ends_s=ENDS_S):
    """A strap notifies once a second, with the intervals that have ended since."""
    return [BEDTIME + timedelta(seconds=float(np.ceil(end_s)) + 0.123) for end_s in ends_s]


def table(header, line, ends_s=ENDS_S):
    rows = zip(RR_MS, arrivals(ends_s), ends_s, strict=True)
    return "\n".join([*filter(None, [header]), *(line(int(rr), at, end_s) for rr, at, end_s in rows)]) + "\n"


def polar_logger(ends_s=ENDS_S):
    return table("Phone timestamp;RR-interval [ms]", lambda rr, at, _: f"{at.isoformat()[:-3]};{rr}", ends_s)


FORMS = {
    "Elite HRV": table("", lambda rr, *_: f"{rr}"),
    "seconds": table("", lambda rr, *_: f"{rr / 1000}"),
    "decimal commas": table("RR", lambda rr, *_: f"{rr / 1000:.3f}".replace(".", ",")),
    "decimal commas in ms": table("", lambda rr, *_: f"{rr},0"),
    "grouped thousands": table("RR", lambda rr, *_: f'"{rr:,}"'),
    "one line": ", ".join(map(str, RR_MS)),
    "Kubios with times": table("", lambda rr, _, end_s: f"{end_s:.3f}\t{rr / 1000}"),
    "beat times": "0\n" + table("", lambda rr, _, end_s: f"{end_s:.3f}"),
    "beat times in ms": "peak\n0\n" + table("", lambda rr, _, end_s: f"{1000 * end_s:.0f}"),
    "labelled beat times": table("time_s,label\n0,N", lambda rr, _, end_s: f"{end_s:.3f},{'N' if rr % 9 else 'A'}"),
    "numbered beat times": "beat,time_s\n" + "".join(f"{n},{s:.3f}\n" for n, s in enumerate(np.r_[0, ENDS_S], 1)),
    "beat times with a last comma": table("time_s,\n0,", lambda rr, _, end_s: f"{end_s:.3f},"),
    "beat times in Unix seconds": "1772405970\n" + table("", lambda rr, _, end_s: f"{1772405970 + end_s:.3f}"),
    "starts and lengths": table("time,duration", lambda rr, _, end_s: f"{end_s:.3f},{rr / 1000}"),
    "beside remarks": table("timestamp,rr_ms,Remarks", lambda rr, at, _: f"{at.isoformat()},{rr},checked"),
    "Garmin": "RR\n" + "".join(f"{a / 1000}|{b / 1000}|65.535|65.535|65.535\n" for a, b in RR_MS.reshape(-1, 2)),
    "a spreadsheet's days": table("timestamp,rr_ms", lambda rr, _, s: f"{46082 + (86370 + int(s)) / 86400:.10f},{rr}"),
    "Polar Sensor Logger": polar_logger(),
    "times of day": table("Phone timestamp;RR-interval [ms]", lambda rr, at, _: f"{at:%H:%M:%S.%f};{rr}"),
    "times cut to the minute": table("time,rr", lambda rr, at, _: f"{at:%d/%m/%Y %H:%M}:00,{rr}"),
    "Polar Flow": table("duration,offline", lambda rr, *_: f"{rr},false"),
    "Polar hrm": table(
        "[Params]\nVersion=106\nInterval=238\n\n[HRZones]\n190\n170\n\n[HRData]", lambda rr, *_: f"{rr}"
    ),
    "HRV Logger": table("date,rr,since start", lambda rr, at, s: f"{at:%Y-%m-%d %H:%M:%S} +0100,{rr},{1000 * s:.0f}"),
    "epoch": table(
        "timestamp, rr, since_start", lambda rr, at, s: f"{at.timestamp() * 1000:.0f}, {rr}, {1000 * s:.0f}"
    ),
    "beside the rate": table(
        "My night\nTime;HR (bpm);IBI (ms)", lambda rr, at, _: f"{at:%H:%M:%S};{60_000 // rr};{rr}"
    ),
    "two in a cell": "hr,rr\n" + "".join(f"60,{a} {b}\n60,\n" for a, b in RR_MS.reshape(-1, 2)),
}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "rr.txt").write_bytes(text.encode(encoding))
    return read_reference(tmp_path / "rr.txt").measured.r_peaks


@pytest.mark.parametrize("form", FORMS)
def test_every_app_s_list_gives_the_same_beats(tmp_path, form):
    for text, encoding in ((FORMS[form], "utf-8"), (FORMS[form].replace("\n", "\r\n"), "utf-16")):
        beats = read(tmp_path, text, encoding)
        assert beats.times_s == pytest.approx(np.r_[0, ENDS_S], abs=1e-5)
        assert beats.intervals_s[1:] == pytest.approx(RR_MS / 1000, abs=1e-5)


@pytest.mark.parametrize("form", ["Elite HRV", "Polar Sensor Logger", "decimal commas"])
@pytest.mark.parametrize("at", [0, 1, 5, len(RR_MS) - 1])
def test_a_spoilt_interval_is_named_and_the_later_beats_keep_their_times(tmp_path, form, at):
    lines = FORMS[form].splitlines()
    line = len(lines) - len(RR_MS) + at
    lines[line] += "b"
    (tmp_path / "rr.txt").write_text("\n".join(lines))
    reference = read_reference(tmp_path / "rr.txt")
    beats = reference.measured.r_peaks
    assert reference.reading.warnings == [f"Line {line + 1} has no usable RR interval, and was left out."]
    assert np.flatnonzero(np.isnan(beats.intervals_s)).tolist() == [0, at + 1]
    assert beats.times_s[1:] == pytest.approx(ENDS_S, abs=0.3)


def test_a_spreadsheet_s_missing_value_stands_for_one_interval(tmp_path):
    beats = read(tmp_path, "RR\n" + "".join("#N/A\n" if at == 5 else f"{rr}\n" for at, rr in enumerate(RR_MS)))
    assert beats.times_s[1:] == pytest.approx(ENDS_S, abs=0.3)


@pytest.mark.parametrize(("at", "factor"), [(4, 10), (4, 0.1), (0, 100), (len(RR_MS) - 1, 1000)])
def test_a_beat_time_out_of_order_is_named_and_takes_no_other_with_it(tmp_path, at, factor):
    np.savetxt(tmp_path / "beats.txt", ENDS_S * np.where(np.arange(len(ENDS_S)) == at, factor, 1), "%.3f")
    reference = read_reference(tmp_path / "beats.txt")
    assert reference.measured.r_peaks.times_s == pytest.approx(np.delete(ENDS_S, at))
    assert f"Line {at + 1} " in reference.reading.warnings[0]


def test_a_beat_time_that_stands_twice_is_named_and_loses_no_interval(tmp_path):
    np.savetxt(tmp_path / "beats.txt", np.insert(ENDS_S, 5, ENDS_S[4]), "%.3f")
    reference = read_reference(tmp_path / "beats.txt")
    assert reference.measured.r_peaks.intervals_s[1:] == pytest.approx(RR_MS[1:] / 1000)
    assert "Line 6 " in reference.reading.warnings[0]


def test_timestamps_restore_the_time_that_a_lost_link_left_out(tmp_path):
    ends_s = ENDS_S + 90 * (np.arange(len(ENDS_S)) >= 50)
    beats = read(tmp_path, polar_logger(ends_s))
    assert beats.times_s[1:] == pytest.approx(ends_s, abs=1)
    assert np.flatnonzero(np.isnan(beats.intervals_s)).tolist() == [0, 51]


def test_a_late_batch_is_no_gap(tmp_path):
    ends_s = ENDS_S.copy()
    ends_s[50:55] = ends_s[55]
    assert read(tmp_path, polar_logger(ends_s)).times_s[1:] == pytest.approx(ENDS_S)


def test_time_without_contact_counts_but_is_no_interval(tmp_path):
    lines = FORMS["Polar Flow"].splitlines()
    beats = read(tmp_path, "\n".join([*lines[:21], "2500,true", *lines[21:41], "60000,false", *lines[41:]]))
    assert beats.times_s[-1] == pytest.approx(ENDS_S[-1] + 62.5)
    assert np.flatnonzero(np.isnan(beats.intervals_s)).tolist() == [0, 21, 42]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "neither 10 RR intervals"),
        ("812\nend of file\n", "neither 10 RR intervals"),
        (table("", lambda rr, *_: f"{60_000 // rr}"), "not the heart rate"),
        (table("Phone timestamp;HR [bpm];HRV [ms]", lambda rr, at, _: f"{at:%H:%M:%S};60;{rr}"), "not the heart rate"),
        (table("", lambda rr, *_: f"{rr};{rr + 5}"), "more than one of its columns"),
        (table("rr", lambda rr, *_: f"{rr}" if rr % 5 else "lost"), "has 'lost' where"),
    ],
    ids=["empty", "one interval", "rates", "Polar's rates", "two columns", "words"],
)
def test_what_is_no_list_of_intervals_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ChestpieceError, match=f"rr.txt: .*{cause}"):
        read(tmp_path, text)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(
        st.sampled_from(
            [*'\n\n,; \t"', "812\n", "0.9", "1e99", "rr", "time", "start", "end", "1:02:03", "-5", "apnea"]
        ),
        max_size=40,
    ),
    st.sampled_from(list(FORMS)),
    st.integers(0, 200),
)
def test_damaged_text_gives_beats_in_order_or_a_clear_error(tmp_path_factory, pieces, form, at):
    try:
        beats = read(tmp_path_factory.mktemp("rr"), FORMS[form][:at] + "".join(pieces) + FORMS[form][at:])
    except ChestpieceError:
        return
    assert beats is None or (np.diff(beats.times_s) >= 0).all()
