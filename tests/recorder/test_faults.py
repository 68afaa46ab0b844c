"""Real firmware, real bleak and the real recorder, under the simulator's faults."""

from datetime import timedelta

import numpy as np
import pytest

from chestpiece.recorder.state import Link
from chestpiece.storage import Recording
from tests.night import disk_that_holds, offset_s, plan_with, record, samples, until, untroubled, watching


def test_bad_frames_and_lost_links_leave_no_trace_in_the_audio_and_no_socket_open(tmp_path):
    kinds = ["drop", "duplicate", "late", "cut", "corrupt", "stall", "stuck-buffers", "hung-disconnect", "small-mtu"]
    inspected = {}

    async def inspect(simulation, state):
        await until(lambda: state.link is Link.ENDED)
        inspected.update(await simulation.call(0, "inspect"))

    night = record(tmp_path, 100, plan_with(*(f"{kind}@{3 + 10 * i}+6" for i, kind in enumerate(kinds))), inspect)
    assert np.array_equal(samples(night), untroubled()) and not night.gaps
    assert len(night.events("disconnected")) >= 4 and inspected["sockets"] == 0
    assert not inspected["flash_writes_s"]


def test_it_catches_up_at_twice_real_time_or_better_and_says_so(tmp_path):
    seen = []
    night = record(tmp_path, 100, plan_with("out-of-range@5+60"), watching(seen, lambda s: (s.link, s.fetch_speed)))
    speeds = [speed for link, speed in seen if link is Link.CATCHING_UP and speed]
    assert np.array_equal(samples(night), untroubled()) and np.median(speeds) > 3
    assert (Link.LOST, None) in seen and seen[-4][0] is Link.LIVE


def test_a_link_that_is_too_slow_is_reported(tmp_path):
    seen = []
    night = record(tmp_path, 20, plan_with(mtu=39), watching(seen, lambda state: " ".join(state.warnings)))
    assert any("too slow" in words for words in seen) and np.array_equal(samples(night), untroubled()[:40_000])


def test_beyond_a_plain_esp32s_backlog_the_gap_keeps_its_exact_length(tmp_path):
    night = record(tmp_path, 100, plan_with("out-of-range@5+10", "out-of-range@30+45", board="esp32"))
    (gap,) = night.gaps
    expected = untroubled().copy()
    expected[slice(*gap.span_samples)] = 0
    assert np.array_equal(samples(night), expected) and not gap.estimated and "backlog" in gap.cause
    assert gap.start_s == pytest.approx(30, abs=1) and night.events("connected")[-1]["at_s"] - gap.end_s >= 10


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("reboot@10+7.3", "power on"), ("overrun@10+1.7", "overrun"), ("overrun@10+60", "watchdog")],
)
def test_a_gap_that_nobody_counted_is_estimated_to_a_quarter_second(tmp_path, fault, cause):
    night = record(tmp_path, 35, plan_with(fault, crystal_ppm=100))
    (gap,) = night.gaps
    assert gap.estimated and cause in gap.cause and abs(offset_s(night, gap.end_s)) < 0.25
    assert np.array_equal(samples(night)[: gap.span_samples[0]], untroubled()[: gap.span_samples[0]])


def test_a_pause_that_the_microphones_buffer_covers_is_no_gap(tmp_path):
    night = record(tmp_path, 10, plan_with("overrun@3+0.3"))
    assert not night.gaps and np.array_equal(samples(night), untroubled()[:20_000])


def test_suspend_summer_time_clock_steps_and_drift_leave_the_timeline_right(tmp_path):
    plan = plan_with("suspend@10+20", "daylight-saving@50+0", "clock-back@70+600", crystal_ppm=2000)
    night = record(tmp_path, 400, plan)
    assert np.array_equal(samples(night)[:200_000], untroubled()) and not night.gaps
    assert night.events("clock")[-1]["drift_ppm"] == pytest.approx(2000, abs=30)
    for at_s, step_s in ((40, 0), (60, 0), (399, -600)):
        assert (night.clock_time(at_s) - night.started).total_seconds() == pytest.approx(at_s / 1.002 + step_s, abs=0.2)
    assert night.clock_time(60).utcoffset() - night.clock_time(40).utcoffset() == timedelta(hours=1)


def test_a_full_disk_stops_the_confirmations_warns_and_loses_nothing(tmp_path):
    async def fill(simulation, state):
        await until(lambda: state.recorded_s > 5)
        with disk_that_holds(30_000):
            await until(lambda: state.recorded_s > 40)
            assert "DISK IS FULL" in state.warnings[0] and Recording.open(state.folder).duration_s < 8
            assert state.status.backlog_percent > 80, "the board was told to keep it all"
        await until(lambda: state.recorded_s > 48)
        assert not state.warnings and state.status.backlog_percent < 30

    night = record(tmp_path, 50, plan_with(board="esp32"), fill)
    assert np.array_equal(samples(night), untroubled()[:100_000]) and not night.gaps and night.events("disk_error")


def test_a_low_battery_is_shown_on_the_screen_and_the_led(tmp_path):
    async def look(simulation, state):
        await until(lambda: state.recorded_s > 8)
        lit_at_s = [at_s for at_s, level in (await simulation.call(0, "inspect"))["led"] if level]
        assert "battery is low" in state.warnings[0] and np.median(np.diff(lit_at_s)) < 0.3

    night = record(tmp_path, 10, plan_with(defects=frozenset({"low-battery"})), look)
    assert night.events("battery")[0]["mv"] == 3400


def test_a_second_reboot_while_catching_up_leaves_later_audio_in_its_place(tmp_path):
    """Clock readings then wait behind the audio, so the first of a stream is among the worst."""
    plan = plan_with("reboot@3+1", "out-of-range@3+25", "reboot@36+1", notifications_per_s=22)
    night = record(tmp_path, 50, plan)
    assert len(night.gaps) == 2 and abs(offset_s(night, night.gaps[1].end_s)) < 0.08
