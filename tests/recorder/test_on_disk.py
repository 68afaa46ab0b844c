"""The recorder says only what is on disk, and gets there all that the board still holds."""

import asyncio
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from chestpiece.recorder.state import Link
from chestpiece.storage import Recording
from chestpiece.views.live.status import describe
from chestpiece.views.terminal_words import farewell
from tests.night import disk_that_holds, offset_s, plan_with, record, samples, untroubled
from tests.recorder.stories import tell
from tests.storage.accounts import of_another_account


def is_whole(folder, duration_s):
    night = Recording.open(folder)
    return not (night.gaps or night.warnings) and np.array_equal(samples(night), untroubled()[: 2000 * duration_s])


def said(state):
    return " ".join(farewell(state))


def test_a_killed_night_gets_its_sound_from_another_working_directory_and_out(tmp_path, monkeypatch):
    async def story(laptop):
        monkeypatch.chdir(tmp_path)
        folder = (await laptop.record_until_killed(Path("nights"), 3)).absolute()
        await asyncio.sleep(8)
        monkeypatch.chdir(tmp_path / "nights")
        return folder, await laptop.record(Path("elsewhere"), 14)

    folder, state = tell(plan_with(), story)
    assert state.folder == folder and is_whole(folder, 14)


def test_a_duration_that_a_killed_night_has_already_passed_counts_from_now(tmp_path):
    async def story(laptop):
        folder = await laptop.record_until_killed(tmp_path, 5)
        await asyncio.sleep(4)
        return folder, await laptop.record(tmp_path, 3)

    folder, state = tell(plan_with(), story)
    night = Recording.open(folder)
    assert state.remarks and 12 < night.duration_s < 16
    assert np.array_equal(samples(night), untroubled()[: night.length_samples])


def test_sound_that_a_full_disk_cost_is_not_said_to_be_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("chestpiece.storage.writer.MOST_WAITING_BYTES", 8000)

    async def story(laptop):
        laptop.start(tmp_path, 9)
        with disk_that_holds(8044):
            await laptop.reach(lambda state: state.recorded_s > 7)
        await laptop.running
        return laptop.state

    words = said(tell(plan_with(), story))
    assert "s missing in 1 gap" in words and "Everything" not in words


@pytest.mark.parametrize("mode", [0, 0o555])
def test_another_accounts_night_gets_a_warning_and_a_new_one_is_recorded(tmp_path, mode):
    async def story(laptop):
        folder = await laptop.record_until_killed(tmp_path, 1)
        (folder / ".lock").unlink()
        with of_another_account(folder, mode):
            return folder, await laptop.record(tmp_path, 2)

    folder, state = tell(plan_with(), story)
    (remark,) = state.remarks
    assert folder.name in remark and state.folder != folder and Recording.open(state.folder).duration_s == 2


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_night_whose_end_passed_while_the_board_was_off_ends_properly(tmp_path, is_stopped):
    async def story(laptop):
        laptop.start(tmp_path, None if is_stopped else 6)
        if is_stopped:
            await laptop.reach(lambda state: state.behind_s > 3)
            laptop.state.request_stop()
        await laptop.running
        return laptop.state, await laptop.record(tmp_path, 1)

    first, second = tell(plan_with("reboot@3+8"), story)
    night = Recording.open(first.folder)
    assert night.gaps[0].end_s == night.duration_s == pytest.approx(6.5, abs=1.6) and night.unfetched_s == 0
    assert second.folder != first.folder


def test_quitting_on_a_full_disk_gives_the_true_length_and_the_next_run_goes_on_from_the_backlog(tmp_path):
    async def story(laptop):
        laptop.start(tmp_path)
        with disk_that_holds(20_044):
            await laptop.reach(lambda state: state.recorded_s > 12)
            laptop.state.stop_requests = 2
            await laptop.running
        words = said(laptop.state)
        assert "0:00:05 " in words and "over" not in words.split() and "switched off" not in words
        return laptop.state.folder, await laptop.record(tmp_path, 16)

    folder, state = tell(plan_with(), story)
    assert state.folder == folder and is_whole(folder, 16)


def _move_to_another_disk(folder, other):
    shutil.copytree(folder, other)
    shutil.rmtree(folder.parent)


def _move_there_and_back(folder, other):
    _move_to_another_disk(folder, other)
    shutil.copytree(other, folder)


@pytest.mark.skipif("sys.platform == 'win32'", reason="Windows does not let open files go")
@pytest.mark.parametrize(
    "mishap",
    [
        _move_to_another_disk,
        _move_there_and_back,
        lambda folder, _: folder.rename(folder.with_name("2000-renamed")),
        lambda folder, _: (folder / "audio.wav").unlink(),
    ],
    ids=["moved", "moved back", "renamed", "audio deleted"],
)
def test_a_folder_that_is_taken_away_while_recording_is_noticed_and_the_whole_night_is_kept(tmp_path, mishap):
    async def story(laptop):
        laptop.start(tmp_path / "nights", 7)
        await laptop.reach(lambda state: state.recorded_s > 2)
        night_id = Recording.open(laptop.state.folder).night_id
        mishap(laptop.state.folder, tmp_path / "copy")
        await asyncio.sleep(2)
        assert "moved or deleted" in " ".join(laptop.state.warnings)
        await laptop.running
        assert is_whole(laptop.state.folder, 7) and Recording.open(laptop.state.folder).night_id == night_id
        assert not (await laptop.record(tmp_path / "nights", 1)).is_resumed, (
            "what was left behind is no unfinished night"
        )

    tell(plan_with(), story)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"offset_samples"', '"offset_sampels"'),
        ('"stream": "', '"straem": "'),
        (r'"offset_samples": -\d+', '"offset_samples": "many"'),
        (r'"offset_samples": -\d+', '"offset_samples": 999999'),
        (r'"offset_samples": -\d+', '"offset_samples": -99999999999'),
    ],
)
def test_a_night_whose_stream_line_is_damaged_still_gets_what_the_board_holds(tmp_path, old, new):
    async def story(laptop):
        journal = await laptop.record_until_killed(tmp_path, 3) / "journal.jsonl"
        journal.write_text(re.sub(old, new, journal.read_text(), count=1))
        await asyncio.sleep(4)
        return await laptop.record(tmp_path, 10)

    state = tell(plan_with(), story)
    night = Recording.open(state.folder)
    (gap,) = night.gaps
    assert state.remarks and "damaged" in gap.cause and gap.end_s - gap.start_s < 0.1 and abs(offset_s(night, 4)) < 0.1


def test_a_night_that_cannot_be_continued_never_stops_a_new_one(tmp_path):
    def add(line):
        return lambda text: (text + json.dumps(line) + "\n").encode()

    spoilers = [
        lambda text: text.encode("utf-16"),
        add({"event": "gap", "start_s": 1, "end_s": 9e6}),
        add({"event": "clock", "at_s": 1, "time": "2000-01-01T00:00:00+01:00", "uptime_s": None}),
        add({"event": "clock", "at_s": 9e6, "time": "0001-01-01T00:00:00+01:00", "drift_ppm": "much"}),
    ]

    async def story(laptop):
        for number, spoil in enumerate(spoilers):
            journal = await laptop.record_until_killed(tmp_path / str(number), 1) / "journal.jsonl"
            journal.write_bytes(spoil(journal.read_text()))
            state = await laptop.record(tmp_path / str(number), 3)
            assert state.remarks and Recording.open(state.folder).duration_s == 3

    tell(plan_with(), story)


def test_stopping_in_an_outage_gives_the_terminal_and_the_folder_the_same_loss(tmp_path):
    async def story(laptop):
        laptop.start(tmp_path)
        await laptop.reach(lambda state: state.link is Link.LOST and state.behind_s > 5)
        laptop.state.stop_requests = 2
        await laptop.running
        return laptop.state

    state = tell(plan_with("out-of-range@2+99"), story)
    night = Recording.open(state.folder)
    assert night.unfetched_s == pytest.approx(6, abs=1.2) and night.warnings[0] in said(state)
    assert describe(state)["tone"] == "caution" and night.warnings[0] in describe(state)["advice"]
    assert "Everything" not in said(state) and "no gaps" not in said(state)


@pytest.mark.parametrize("step", ["clock-back@5+4", "clock-back@5+90000"])
def test_a_gap_across_a_kill_a_reboot_and_a_change_of_the_clock_is_of_unknown_length(tmp_path, step):
    async def story(laptop):
        await laptop.record_until_killed(tmp_path, 3)
        await asyncio.sleep(9)
        return await laptop.record(tmp_path, 16)

    state = tell(plan_with("reboot@4+6", step), story)
    night = Recording.open(state.folder)
    (gap,) = night.gaps
    assert gap.length_unknown and "unknown length" in said(state) and "s missing" not in said(state)
    assert abs(offset_s(night, 13)) < 0.25, "the laptop did not restart, so its steady clock kept the sound in place"


@pytest.mark.parametrize("step", ["clock-back@4+90000", "clock-forward@4+90000"])
def test_a_board_that_ran_on_outranks_the_laptops_clock(tmp_path, step):
    async def story(laptop):
        folder = await laptop.record_until_killed(tmp_path, 3)
        await asyncio.sleep(4)
        await laptop.record(tmp_path, 10)
        return folder

    assert is_whole(tell(plan_with(step), story), 10)


def test_a_laptop_that_slept_is_named_as_the_cause(tmp_path):
    night = record(tmp_path, 40, plan_with("suspend@3+30", board="esp32"))
    (gap,), (slept,) = night.gaps, night.events("suspended")
    assert "laptop asleep" in gap.cause and slept["length_s"] == pytest.approx(30, abs=1.5)
    assert "asleep" in night.events("disconnected")[0]["cause"]
