"""Two laptops with the board's key, and one backlog."""

import asyncio
from contextlib import asynccontextmanager, suppress

import numpy as np
import pytest

from chestpiece.recorder.state import Link
from chestpiece.simulator.backend import backends
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.handshake import BoardBusy, Claim
from chestpiece.sources.source import Block, Unreachable
from tests.night import plan_with, record, run, samples, until, untroubled

PLAN = plan_with(board="esp32")


@asynccontextmanager
async def laptop(simulation, number, claim=None, **wish):
    claim = claim or Claim(recorder=bytes([number]), **wish)
    async with BluetoothSource([PLAN.known_board], simulation, backends(simulation, number), claim).connect() as board:
        yield board


async def is_admitted(simulation, number, **wish):
    with suppress(BoardBusy):
        async with laptop(simulation, number, **wish):
            return True
    return False


async def listen_and_confirm(board, duration_s):
    await board.start((await board.read_clock()).index)
    heard = 0
    while heard < duration_s * 2000:
        if isinstance(event := await board.receive(), Block):
            heard += len(event.samples)
            board.confirm(event.index + len(event.samples))


def test_a_second_laptop_neither_interrupts_a_night_nor_frees_its_sound(tmp_path):
    async def meddle(simulation, state):
        await until(lambda: state.recorded_s > 1)
        for records in (True, False):
            with pytest.raises(BoardBusy, match=r"another recorder is connected.*--take-over"):
                async with laptop(simulation, 1, records=records):
                    pass
        await until(lambda: state.link is Link.LOST)
        with pytest.raises(BoardBusy, match=r"holds sound for another laptop.*--take-over"):
            async with laptop(simulation, 1):
                pass
        with pytest.raises(Unreachable):  # when the owner is back
            async with laptop(simulation, 1, records=False) as board:
                await listen_and_confirm(board, 30)

    night = record(tmp_path, 30, plan_with("adapter-off@12+9", board="esp32"), meddle)
    assert np.array_equal(samples(night), untroubled()[:60_000]) and len(night.events("connected")) == 2


def test_the_board_is_free_once_its_owner_has_been_gone_for_longer_than_the_backlog_lasts():
    async def story(simulation):
        async with laptop(simulation, 0) as board:
            left_at = (await board.read_clock()).index
        refusals = 0
        while not await is_admitted(simulation, 1):
            refusals += 1
        async with laptop(simulation, 1) as board:
            reading = await board.read_clock()
        return refusals, (reading.oldest_index - left_at) / 2000, await is_admitted(simulation, 0)

    refusals, overwritten_s, is_first_let_back = run(PLAN, story)
    assert refusals > 3 and 0 < overwritten_s < 6 and not is_first_let_back


def test_a_restarted_recorder_is_let_in_at_once_and_another_after_a_release():
    async def story(simulation):
        admitted = [await is_admitted(simulation, 0, claim=Claim()) for _ in range(2)]
        admitted.append(await is_admitted(simulation, 1))
        async with laptop(simulation, 0, Claim()) as board:
            await board.release()
        return [*admitted, await is_admitted(simulation, 1, records=False), await is_admitted(simulation, 2)]

    assert run(PLAN, story) == [True, True, False, True, True]


def test_the_users_word_takes_the_board_over_once():
    async def story(simulation):
        claim = Claim(takes_over=True, recorder=b"second")
        async with laptop(simulation, 0) as first, laptop(simulation, 1, claim) as second:
            await listen_and_confirm(second, 1)
            with pytest.raises(Unreachable):
                await listen_and_confirm(first, 1)
        await asyncio.sleep(1)
        assert not await is_admitted(simulation, 0)
        assert await is_admitted(simulation, 0, takes_over=True)
        assert not await is_admitted(simulation, 1, claim=claim)

    run(PLAN, story)
