from dataclasses import replace
from datetime import date

import edfio
import numpy as np
import pytest

import chestpiece
from chestpiece.analysis.agreement.result import Scope, compare
from chestpiece.errors import ChestpieceError
from chestpiece.simulator.sleeper import write_sleeper
from chestpiece.workflows.placement import Leader, follow, place, read_for
from tests.references.ecgs import ecg_of
from tests.references.nights import at

STARTS_S = [12, 26, 40]
CLOCK_EVENTS = "start,duration\n" + "".join(f"{at(s):%H:%M:%S},11\n" for s in STARTS_S)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    write_sleeper(path := tmp_path_factory.mktemp("night") / "night_20260301_235930.wav", 600)
    return path


@pytest.fixture(scope="module")
def night(source):
    return chestpiece.analyze(source)


@pytest.fixture(scope="module")
def beats_s(night):
    """R peaks, with no long rest where the sleeper turned over."""
    s1_s = night.heart.beats.s1_s
    steps = np.round(np.diff(s1_s) / np.median(np.diff(s1_s))).astype(int).clip(1)
    return np.interp(np.arange(steps.sum() + 1), np.r_[0, np.cumsum(steps)], s1_s) - 0.08


@pytest.fixture
def placed(tmp_path, night, source):
    def placed(text, offset_s=None, night=night):
        (tmp_path / "other.txt").write_text(text)
        return place(read_for(night, tmp_path / "other.txt"), night, source, offset_s)

    return placed


def agreement(night, placed):
    scope = Scope(0, night.duration_s)
    return compare(night, placed.on_night(night.duration_s), placed.alignment, placed.aligned_by, scope).summary()


def starts_s(placed):
    return placed.on_night(600).events.spans_s[:, 0]


def listed(values):
    return "".join(f"{value:.0f}\n" for value in values)


@pytest.mark.parametrize(("offset_s", "late_s"), [(None, 0), (0, 0), (5, -5), (-20, 20), (86_370, 0), (86_375, -5)])
def test_clock_times_are_placed_by_the_clock_and_moved_by_the_offset(placed, offset_s, late_s):
    assert starts_s(placed(CLOCK_EVENTS, offset_s)) == pytest.approx(np.add(STARTS_S, late_s))


def test_clock_times_need_the_night_s_start_or_an_offset(placed, night):
    undated = replace(night, clock=None)
    assert starts_s(placed(CLOCK_EVENTS, 86_370, undated)) == pytest.approx(STARTS_S)
    with pytest.raises(ChestpieceError, match="such as '23:59:42', but the night's start is not known"):
        placed(CLOCK_EVENTS, night=undated)
    with pytest.raises(ChestpieceError, match="none of its 3 events falls in the night"):
        placed(CLOCK_EVENTS, 0, undated)


def test_events_of_another_night_are_left_out_with_a_count_or_refused(placed):
    def nights(*days):
        return "start,duration\n" + "".join(f"{at(s + 86_400 * day)},11\n" for day in days for s in STARTS_S)

    both = placed(nights(-1, 0))
    assert starts_s(both) == pytest.approx(STARTS_S)
    assert both.reading.warnings == ["3 of its 6 events lie outside the night, and were left out."]
    with pytest.raises(ChestpieceError, match="none of its 3 events falls in the night"):
        placed(nights(-1))
    assert not len(starts_s(placed(f"start,duration,event\n{at(20)},5,Arousal\n")))
    with pytest.raises(ChestpieceError, match="nothing of it falls in the night"):
        placed(f"start,duration,event\n{at(20 - 86_400)},5,Arousal\n")


def test_clock_times_beside_a_strap_keep_to_the_clock_and_beside_a_study_follow_its_ecg(
    tmp_path, night, source, beats_s
):
    (tmp_path / "rr.txt").write_text(listed(1000 * np.diff(beats_s[100:])))
    signals = [edfio.EdfSignal(ecg_of(beats_s[:60] + 15, 90, 200), 200, label="ECG")]
    started = {"recording": edfio.Recording(startdate=date(2026, 3, 1)), "starttime": at(-10).time()}
    edfio.Edf(signals, **started).write(tmp_path / "psg.edf")  # its clock is 5 s fast
    (tmp_path / "events.csv").write_text(CLOCK_EVENTS)
    for name, late_s in (("rr.txt", 0), ("psg.edf", -5)):
        reference = read_for(night, tmp_path / name)
        events = follow(Leader(reference, place(reference, night, source)), tmp_path / "events.csv", night, source)
        assert starts_s(events) == pytest.approx(np.add(STARTS_S, late_s), abs=0.05)


@pytest.mark.parametrize("has_offset", [False, True])
def test_intervals_in_bluetooth_s_unit_are_found_out(placed, night, beats_s, has_offset):
    strap = placed(listed(1024 * np.diff(beats_s)), -beats_s[0] if has_offset else None)
    assert agreement(night, strap)["beats"]["precision"] > 0.99
    assert ["1/1024 s" in warning for warning in strap.reading.warnings] == [True]


def test_a_given_offset_that_the_beats_contradict_is_doubted(placed, beats_s):
    assert "fit the night's at an offset of -0." in placed(listed(1000 * np.diff(beats_s)), 30).reading.warnings[0]


def test_a_strap_that_loses_packets_hides_none_of_our_misses(placed, source, beats_s):
    samples = chestpiece.read_audio(source)
    samples[2000 * 290 : 2000 * 350] = np.nan
    night, intervals_ms = chestpiece.analyze(samples, 2000), 1000 * np.diff(beats_s)
    whole = agreement(night, placed(listed(intervals_ms), night=night))
    lossy = agreement(night, placed(listed(np.delete(intervals_ms, np.s_[30::60])), night=night))
    assert lossy["clock_steps"] > 5
    assert lossy["beats"]["sensitivity"] == pytest.approx(whole["beats"]["sensitivity"], abs=0.015)
    assert whole["beats"]["sensitivity"] < 0.91


def test_the_same_beats_agree_in_rate_also_in_the_first_and_last_clip(placed, source):
    night = chestpiece.analyze(source, start=10, end=70)
    same = placed("".join(f"{each:.4f}\n" for each in night.heart.beats.s1_s - 0.08), night=night)
    rate = agreement(night, same)["heart_rate_bpm"]
    assert rate["pairs"] == 6 and -0.05 < rate["lower_limit"] <= rate["upper_limit"] < 0.05


def test_unix_seconds_stay_out_of_the_figures(placed, night, beats_s):
    text = "".join(f"{1_772_409_570 + each:.3f}\n" for each in beats_s)
    for offset_s in (None, 1_772_409_570):
        assert agreement(night, placed(text, offset_s))["offset_s"] == pytest.approx(-beats_s[0], abs=0.02)


def test_an_oximeter_is_placed_by_its_pulse_if_that_is_plain_and_otherwise_by_its_clock(placed, beats_s):
    seconds = np.arange(0, 600, 2)
    pulse = np.interp(seconds, beats_s[4:-4], 480 / (beats_s[8:] - beats_s[:-8]))

    def ring(pulse):
        return "Time,SpO2,Pulse\n" + "".join(f"{at(s + 95)},96,{v:.0f}\n" for s, v in zip(seconds, pulse, strict=True))

    own, other = placed(ring(pulse)), placed(ring(np.random.default_rng(0).permutation(pulse)))
    assert (own.aligned_by, own.alignment.offset_s) == ("pulse", pytest.approx(0, abs=2))
    assert (other.aligned_by, other.alignment.offset_s) == ("start times", -95)
