"""Nights on the simulated card, through MicroPython's real FAT driver."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import soundfile as sf

from chestpiece.simulator.alone import record_alone
from chestpiece.storage import Recording
from tests import needs
from tests.night import plan_with, record, samples, until, untroubled
from tools import card, pulse

EVENING = datetime.fromisoformat("2031-03-09T22:30:00-03:30")


def alone(tmp_path, duration_s, *faults, defects=()):
    record_alone(plan_with(*faults, card=tmp_path, defects=frozenset(defects), time_of_day=EVENING), duration_s)
    return sorted(map(Recording.open, tmp_path.iterdir()), key=lambda night: -night.duration_s)


def test_stalls_cost_no_sample_and_a_power_cut_only_the_last_seconds():
    needs.tool("mcopy")
    sound = card.record(card.SLOW, 60)
    assert sound == untroubled()[:120_000].astype("<i2").tobytes()
    assert 0 < card.cut_often(8, sound) <= card.MOST_LOST_S


def test_a_card_that_hangs_or_is_pulled_gets_its_sound_from_the_backlog_and_the_switch_begins_a_new_night(tmp_path):
    night, second = alone(tmp_path, 45, "card-stall@3+7", "card-pulled@18+6", "reboot@38+2")
    assert night.duration_s > 32 and np.array_equal(samples(night), untroubled()[: night.length_samples])
    assert len(night.events("disk_error")) == 2 and night.events("battery") and not night.warnings
    assert timedelta(seconds=1) < night.started - EVENING < timedelta(seconds=3)
    assert night.started.utcoffset() == EVENING.utcoffset() and night.name.startswith("2031-03-09_22-30")
    assert second.night_id != night.night_id and (second.started - night.started).total_seconds() > 40


def test_a_card_that_is_out_for_longer_than_the_backlog_lasts_gets_a_gap_of_that_length(tmp_path, spoiled):
    small = spoiled("memory.py", "const(6_000_000)", "const(20_000)")
    record_alone(plan_with("card-pulled@6+20", card=tmp_path, firmware=small), 35)
    (night,) = map(Recording.open, tmp_path.iterdir())
    gap, expected = night.gaps[0], untroubled()[: night.length_samples].copy()
    expected[gap.span_samples[0] : night.gaps[-1].span_samples[1]] = 0  # it grows while the zeros are written
    assert np.array_equal(samples(night), expected) and "card was out" in gap.cause and not gap.estimated


@pytest.mark.parametrize("defect", ["clock-lost", "no-clock"])
def test_a_watchdog_reset_goes_on_with_the_night_and_without_the_time_its_start_is_unknown(tmp_path, defect):
    (night,) = alone(tmp_path, 25, "overrun@6+60", defects=[defect])
    (gap,) = night.gaps
    assert night.info["started"] is None and "watchdog" in gap.cause and gap.length_unknown == (defect == "no-clock")
    assert np.array_equal(samples(night)[: gap.span_samples[0]], untroubled()[: gap.span_samples[0]])
    if not gap.length_unknown:
        after = samples(night)[gap.span_samples[1] :][:4000]
        true_s = np.argmax(np.correlate(untroubled()[:50_000].astype(float), after)) / 2000
        assert gap.end_s == pytest.approx(true_s, abs=1)


@pytest.mark.parametrize(
    ("faults", "defects", "cause"), [((), ["card-full"], "card is full"), (["battery-empty@0+0"], [], "battery")]
)
def test_the_journal_says_why_the_night_stopped(tmp_path, faults, defects, cause):
    (night,) = alone(tmp_path, 70, *faults, defects=defects)
    assert cause in night.events("stopped")[-1]["cause"] and 20 < night.duration_s < 70 and not night.is_damaged
    assert sf.info(night.folder / "audio.wav").frames == night.length_samples


@pytest.mark.parametrize(
    ("defect", "state"), [("card-missing", "missing"), ("card-exfat", "not FAT32"), ("card-slow", "recording")]
)
def test_the_laptop_gets_the_whole_night_whatever_ails_the_card_and_is_told_of_it(tmp_path, defect, state):
    async def look(simulation, night):
        await until(lambda: night.recorded_s > 9)
        lit_at_s = [at_s for at_s, level in (await simulation.call(0, "inspect"))["led"] if level]
        assert (night.status.card, night.status.clock_was_lost) == (state, False)
        assert (np.median(np.diff(lit_at_s)) < 0.21) == (state != "recording")

    night = record(tmp_path / "laptop", 12, plan_with(card=tmp_path / "card", defects=frozenset({defect})), look)
    assert np.array_equal(samples(night), untroubled()[:24_000]) and len(night.events("connected")) == 1
    if state == "recording":
        (own,) = map(Recording.open, (tmp_path / "card").iterdir())
        first = -night.events("stream")[0]["offset_samples"]
        assert np.array_equal(samples(own)[first:][:24_000], samples(night))
        assert abs((own.clock_time(first / 2000) - night.started).total_seconds()) < 0.3


def test_a_laptop_sets_a_clock_that_lost_power_for_the_next_night(tmp_path):
    plan = plan_with("reboot@3+1", card=tmp_path / "card", defects=frozenset({"clock-lost"}), time_of_day=EVENING)
    record(tmp_path / "laptop", 10, plan)
    dated, undated = map(Recording.open, sorted(plan.card.iterdir()))
    assert undated.info["started"] is None and undated.events("clock")
    assert abs(dated.started - dated.clock_time(5) + timedelta(seconds=5)) < timedelta(seconds=1.2)


def test_the_led_flashes_with_a_heart_and_not_with_hiss_hum_or_silence():
    t, rng = np.arange(40_000) / 2000, np.random.default_rng(0)
    assert pulse.heard_share([untroubled()[:60_000].astype(float)]) > 0.9
    assert (
        pulse.heard_share([rng.normal(size=len(t)), np.sin(2 * np.pi * 60 * t), np.sin(2 * np.pi * 50.2 * t), 0 * t])
        == 0
    )
