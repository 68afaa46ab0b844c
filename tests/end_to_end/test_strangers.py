"""A second laptop in the simulator tries to listen to the board, or to make it forget."""

import asyncio
import random
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

import chestlink
from chestlink import frames
from chestlink.proof import HOST, proof
from chestpiece.errors import ChestpieceError
from chestpiece.recorder.state import Link
from chestpiece.simulator.backend import backends
from chestpiece.simulator.peripheral import ADDRESS
from chestpiece.sources import bluetooth
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.handshake import WrongKey
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.scanning import Sighting
from chestpiece.sources.source import Unreachable
from chestpiece.storage import Recording
from tests.night import plan_with, record, run, samples, until, untroubled

NONCE = bytes(range(16))
STRANGER, NON_BONDING = 1, 2


class Visitor:
    def __init__(self, client):
        self.client, self.heard = client, []

    async def write(self, frame):
        await self.client.write_gatt_char(chestlink.COMMANDS_UUID, frame, response=True)

    async def say(self, *fields):
        await self.write(frames.build(*fields))
        await asyncio.sleep(0.4)

    async def answer(self, key):
        await self.say(frames.HELLO, NONCE)
        return proof(key, HOST, NONCE, self.heard[-1][2])

    async def grab(self, stream):
        await self.say(frames.START, stream, 0)
        for index in (20_000, 30_000):
            await self.say(frames.CONFIRM, stream, index, 0)

    @property
    def kinds(self):
        return {frame[0] for frame in self.heard}


@asynccontextmanager
async def visit(simulation, laptop=STRANGER, pair=True):
    async with BleakClient(ADDRESS, pair=pair, backend=backends(simulation, laptop).client) as client:
        visitor = Visitor(client)
        await client.start_notify(chestlink.FRAMES_UUID, lambda _, frame: visitor.heard.append(frames.parse(frame)))
        yield visitor


def while_the_owner_is_away(tmp_path, attack, away_s=20, board="esp32s3"):
    """The attacker even knows the stream. The owner's night must come out whole."""
    plan = plan_with(f"adapter-off@5+{away_s}", board=board)

    async def meanwhile(simulation, state):
        await until(lambda: state.link is Link.LOST)
        stream = int(Recording.open(state.folder).events("stream")[0]["stream"][:4], 16)
        await attack(simulation, stream, plan.known_board.key)

    night = record(tmp_path, 30, plan, meanwhile)
    assert np.array_equal(samples(night), untroubled()[:60_000]) and not night.gaps
    return night


def test_without_the_key_there_is_no_audio_and_confirming_drops_none(tmp_path):
    async def attack(simulation, stream, key):
        await asyncio.sleep(9)
        async with visit(simulation) as visitor:
            await visitor.grab(stream)
            await visitor.say(frames.PROVE, await visitor.answer(bytes(32)))
            await visitor.grab(stream)
        assert visitor.kinds == {frames.CHALLENGE, frames.DENIED}

    while_the_owner_is_away(tmp_path, attack)


def test_an_answer_that_was_good_once_is_good_no_more(tmp_path):
    async def attack(simulation, stream, key):
        async with visit(simulation) as friend:
            await friend.say(frames.PROVE, overheard := await friend.answer(key))
        assert frames.WELCOME in friend.kinds
        await asyncio.sleep(7)
        async with visit(simulation) as visitor:
            await visitor.say(frames.PROVE, overheard)
            await visitor.say(frames.HELLO, NONCE)
            await visitor.say(frames.PROVE, overheard)
            await visitor.grab(stream)
        assert visitor.kinds == {frames.CHALLENGE, frames.DENIED}

    while_the_owner_is_away(tmp_path, attack)


def test_sitting_on_connections_does_not_delay_the_owner_even_on_a_small_backlog(tmp_path):
    async def attack(simulation, stream, key):
        async with visit(simulation) as one, visit(simulation, NON_BONDING, pair=False) as two:
            await asyncio.sleep(12)
            assert not one.client.is_connected and not two.client.is_connected
        assert one.heard == two.heard == []

    night = while_the_owner_is_away(tmp_path, attack, away_s=5, board="esp32")
    assert night.events("connected")[1]["at_s"] < 5 + 5 + 2.5


def fuzzed_commands(rng, stream):
    """Mostly with a good CRC, so that they get past it."""
    index = rng.choice([0, 2**30 - 1, 2**30, 2**32 - 1, rng.getrandbits(32)])
    sealed = bytearray([rng.choice([*frames.LAYOUTS, 0]), *rng.randbytes(rng.choice([0, 6, 7, 16, 17])), 0, 0])
    frames.seal(sealed)
    start, confirm = frames.build(frames.START, stream, index), frames.build(frames.CONFIRM, stream, index, 0)
    return rng.choice([rng.randbytes(rng.randrange(40)), sealed, sealed, start, confirm])


@pytest.mark.parametrize("has_key", [False, True])
def test_fuzzed_commands_neither_crash_the_board_nor_cost_a_sample(tmp_path, has_key):
    async def attack(simulation, stream, key):
        rng = random.Random(0)
        async with visit(simulation) as visitor:
            if has_key:
                await visitor.say(frames.PROVE, await visitor.answer(key))
            for _ in range(150):
                with suppress(BleakError):
                    await visitor.write(fuzzed_commands(rng, stream))
                await asyncio.sleep(0.01)
        assert (frames.AUDIO in visitor.kinds) == has_key

    while_the_owner_is_away(tmp_path, attack)


def test_a_board_is_taken_only_with_its_own_key():
    plan = plan_with()

    async def connect(simulation, board):
        async with BluetoothSource([board], simulation, backends(simulation)).connect() as connection:
            return connection.device.id

    async def story(simulation):
        with pytest.raises(Unreachable, match="no key for it"):
            await connect(simulation, replace(plan.known_board, id="ff" * 6))
        with pytest.raises(WrongKey):
            await connect(simulation, replace(plan.known_board, key=bytes(32)))
        return await connect(simulation, plan.known_board)

    assert run(plan, story) == plan.known_board.id


def test_among_several_boards_it_takes_its_own_and_asks_if_two_are(monkeypatch):
    boards = [KnownBoard(digit * 12, f"board {digit}", bytes(32)) for digit in "123"]

    async def scan(*_):
        return [
            Sighting(board.id, board.name, -40 - i, BLEDevice(board.id, None, None)) for i, board in enumerate(boards)
        ]

    monkeypatch.setattr(bluetooth, "scan", scan)
    assert asyncio.run(BluetoothSource(boards[2:], None)._find()).id == boards[2].id
    with pytest.raises(ChestpieceError, match=r"board 2.*board 3.*--device"):
        asyncio.run(BluetoothSource(boards[1:], None)._find())
