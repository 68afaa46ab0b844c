"""How nights begin and end."""

import asyncio
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from chestpiece.errors import ChestpieceError
from chestpiece.recorder import daemon
from chestpiece.recorder.folders import check_folder, claim_device
from chestpiece.recorder.session import NightOver, RecordingSession
from chestpiece.recorder.state import Link, NightState
from chestpiece.recorder.unfinished import is_recent, unfinished_nights
from chestpiece.sources.clock import Clock
from chestpiece.sources.source import Block, Device, Reading, StreamGap, Unreachable
from chestpiece.storage import Recording
from tests.night import plan_with, record, recorder, run, samples, until, untroubled
from tests.recorder.stories import tell

DEVICE = Device("00" * 6, "board", "aaaa", "board restarted", gain_db=18)


def test_stopping_first_fetches_the_backlog(tmp_path):
    async def stop(simulation, state):
        await until(lambda: state.link is Link.LOST)
        await asyncio.sleep(20)
        state.add_note("cannot sleep")
        state.request_stop()

    night = record(tmp_path, None, plan_with("out-of-range@5+30"), stop)
    assert night.duration_s == pytest.approx(25.5, abs=1) and night.notes[0].at_s == pytest.approx(25.5, abs=1)
    assert np.array_equal(samples(night), untroubled()[: night.length_samples])
    assert night.events("stopped")[0]["unfetched_s"] == 0


def test_stopping_without_the_board_says_how_much_was_not_fetched(tmp_path):
    async def stop(simulation, state):
        await asyncio.sleep(20)
        state.request_stop()

    night = record(tmp_path, None, plan_with("reboot@5+9999"), stop)
    (stopped,) = night.events("stopped")
    assert "without the board" in stopped["cause"] and stopped["unfetched_s"] > 10


def test_a_night_ends_by_itself_without_the_board(tmp_path, monkeypatch):
    assert daemon.RESUME_WITHIN_S == 2 * 3600
    monkeypatch.setattr(daemon, "RESUME_WITHIN_S", 200)
    night = record(tmp_path, None, plan_with("reboot@5+9999"))
    assert night.duration_s == pytest.approx(5, abs=0.5)
    assert night.events("stopped")[0]["at_s"] == pytest.approx(205, abs=2)


def test_a_new_night_takes_no_audio_from_before_it_began(tmp_path):
    plan, states = plan_with(), [NightState(), NightState()]

    async def story(simulation):
        await recorder(simulation, plan, tmp_path, 5, states[0]).record()
        await asyncio.sleep(20)
        asked_s = (await simulation.call(0, "inspect"))["night_s"]
        await recorder(simulation, plan, tmp_path, 5, states[1]).record()
        return asked_s

    asked_s = run(plan, story)
    first, second = (Recording.open(state.folder) for state in states)
    start = first.events("stream")[0]["offset_samples"] - second.events("stream")[0]["offset_samples"]
    assert asked_s < start / 2000 < asked_s + 4
    assert np.array_equal(samples(second), untroubled()[start : start + 10_000])
    assert (second.started - first.started).total_seconds() == pytest.approx(start / 2000, abs=0.1)


def test_no_board_in_range_is_said_plainly_and_leaves_no_folder(tmp_path):
    plan = plan_with("reboot@0+9999", played_s=0)
    with pytest.raises(Unreachable, match="No board is in range"):
        record(tmp_path, 5, plan)
    assert not list(tmp_path.iterdir())


def test_too_little_free_space_is_refused_before_the_night(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e6))
    check_folder(tmp_path, 3600)
    with pytest.raises(ChestpieceError, match=r"Not enough free space.* 50 MB"):
        check_folder(tmp_path, None)


def test_one_device_is_never_taken_by_two_recorders(tmp_path):
    lock = claim_device(tmp_path, DEVICE)
    with pytest.raises(ChestpieceError, match="Another"):
        claim_device(tmp_path, DEVICE)
    lock.release()


@pytest.fixture
def night(tmp_path):
    night = RecordingSession.begin(tmp_path, DEVICE, Reading(0, Clock().elapsed_s(), 0), Clock(), NightState())
    night.take(Block(1000, np.ones(100, np.int16)))
    yield night
    night.close(None)


def test_absurd_indices_cannot_make_the_file_grow(night):
    for index in [*range(15_000, 900_000, 15_000), 2**32 - 1]:  # each a small step from the last
        night.take(Reading(index, Clock().elapsed_s(), 0))
    with pytest.raises(Unreachable):
        night.take(StreamGap(1100, 800_000, "any", False))
    with pytest.raises(NightOver):
        night.join(replace(DEVICE, stream="bbbb"), Reading(0, Clock().elapsed_s(), 0, oldest_index=2**31))
    assert night.stored_samples == 100


def test_a_night_is_not_continued_at_another_gain(night):
    with pytest.raises(NightOver, match="gain"):
        night.join(replace(DEVICE, stream="bbbb", gain_db=24), Reading(0, Clock().elapsed_s(), 0))


@pytest.mark.parametrize("cause", [None, "stopped by the user"])
def test_only_a_night_that_broke_off_within_two_hours_can_be_continued(tmp_path, cause):
    night = RecordingSession.begin(tmp_path, DEVICE, Reading(0, Clock().elapsed_s(), 0), Clock(), NightState())
    assert not unfinished_nights(tmp_path), "its recorder still holds it"
    night.close(cause)
    found = [
        (is_recent(each, each.clock_time(7100)), is_recent(each, each.clock_time(7300)))
        for each in unfinished_nights(tmp_path)
    ]
    assert found == ([] if cause else [(True, False)])


def test_screening_stays_off_for_a_night_once_any_of_its_runs_has_said_so(tmp_path):
    async def story(laptop):
        options = []
        for screening in (True, False, True):
            laptop.start(tmp_path, screening=screening)
            await laptop.reach(lambda state: state.link is Link.LIVE)
            options.append(Recording.open(await laptop.kill()).info.get("options"))
        return options

    assert tell(plan_with(), story) == [None, {"screening": False}, {"screening": False}]


def test_a_new_participant_never_continues_anothers_night(tmp_path):
    async def story(laptop):
        folders = []
        for participant in ("P01", None, "P01", "P02"):
            laptop.start(tmp_path, participant=participant)
            await laptop.reach(lambda state: state.link is Link.LIVE)
            folders.append(await laptop.kill())
        return folders

    *first, second = tell(plan_with(), story)
    assert len({*first}) == 1 and [Recording.open(each).participant for each in (first[0], second)] == ["P01", "P02"]
