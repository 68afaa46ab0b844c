"""What the simulated board does with a second laptop that has no key, and with frames that are not the owner's."""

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
from chestlink import frames, proof
from chestpiece.errors import ChestpieceError
from chestpiece.recorder.state import Link
from chestpiece.simulator.backend import backends
from chestpiece.sources import bluetooth
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.handshake import WrongKey
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.scanning import Sighting
from chestpiece.sources.sealing import Direction
from chestpiece.sources.source import Unreachable
from tests.night import plan_with, record, run, samples, until, untroubled

NONCE, RECORDER = bytes(range(16)), bytes(8)
STRANGER, OTHER_STRANGER = 1, 2


class Visitor:
    """A client that is written from docs/dev/protocol.md, and sends whatever it is given."""

    def __init__(self, client):
        self.client, self.heard, self.inward = client, [], None
        self.outward = Direction(bytes(16))

    def hear(self, _characteristic, frame):
        opened = self.inward and self.inward.open(bytes(frame))
        self.heard.append(frames.unpack(opened) if opened else frames.unpack_plain(frame) or (frames.SEALED,))

    async def write(self, frame):
        await self.client.write_gatt_char(chestlink.COMMANDS_UUID, frame, response=True)

    async def say(self, frame):
        """Gives the kinds that come in answer."""
        before = len(self.heard)
        for each in (frame, frames.pack_plain(frames.POLL), frames.pack_plain(frames.POLL)):
            await self.write(each)
            await asyncio.sleep(0.1)
        await asyncio.sleep(0.1)
        return {each[0] for each in self.heard[before:]}

    def sealed(self, *fields):
        return self.outward.seal(frames.pack(*fields))

    async def make_proof(self, key, role=frames.TAKE_OVER):
        await self.say(frames.pack_plain(frames.HELLO, NONCE))
        said = proof.transcript(NONCE, self.heard[-1][2], role, RECORDER)
        self.outward, self.inward = (
            Direction(proof.derive(key, way, said)) for way in (proof.HOST_KEY, proof.BOARD_KEY)
        )
        return frames.pack_plain(frames.PROVE, role, RECORDER, proof.derive(key, proof.HOST_PROOF, said))

    async def grab(self):
        await self.say(self.sealed(frames.START, 0))
        await self.say(frames.pack_plain(frames.START, 0))
        await self.say(self.sealed(frames.CONFIRM, 25_000, 0))

    @property
    def kinds(self):
        return {frame[0] for frame in self.heard}


@asynccontextmanager
async def visit(simulation, laptop=STRANGER, pair=False):
    address = (await simulation.call(laptop, "inspect"))["address"]
    async with BleakClient(address, pair=pair, backend=backends(simulation, laptop).client) as client:
        visitor = Visitor(client)
        await client.start_notify(chestlink.FRAMES_UUID, visitor.hear)
        yield visitor


def while_the_owner_is_away(tmp_path, story, away_s=15, board="esp32s3"):
    """The owner's night must come out whole."""
    plan = plan_with(f"adapter-off@5+{away_s}", board=board)

    async def meanwhile(simulation, state):
        await until(lambda: state.link is Link.LOST)
        await story(simulation, plan.known_board.key)

    night = record(tmp_path, 25, plan, meanwhile)
    assert np.array_equal(samples(night), untroubled()[:50_000]) and not night.gaps
    return night


def test_without_the_key_there_is_no_audio_and_confirming_drops_none(tmp_path):
    async def story(simulation, key):
        async with visit(simulation) as friend:
            overheard = await friend.make_proof(key, frames.LISTEN)
            assert frames.WELCOME in await friend.say(overheard)
        await asyncio.sleep(4)
        async with visit(simulation, pair=True) as visitor:
            await visitor.say(overheard)
            await visitor.say(frames.pack_plain(frames.HELLO, NONCE))
            await visitor.say(overheard)
            await visitor.say(await visitor.make_proof(bytes(32)))
            await visitor.grab()
        assert visitor.kinds == {frames.CHALLENGE, frames.DENIED}

    while_the_owner_is_away(tmp_path, story)


def test_a_command_that_is_altered_repeated_late_or_plain_changes_nothing_and_a_lost_one_costs_only_itself():
    plan = plan_with(board="esp32")

    async def story(simulation):
        await asyncio.sleep(3)
        async with visit(simulation) as owner:
            await owner.say(await owner.make_proof(plan.known_board.key))
            _lost, late, taken = (owner.sealed(frames.CONFIRM, 0, token) for token in (1, 2, 3))
            await owner.say(taken)
            for wrong in (
                taken,
                late,
                frames.pack_plain(frames.CONFIRM, 0, 5),
                owner.sealed(frames.CONFIRM, 0, 6)[:-1],
            ):
                await owner.write(wrong)
            for at in range(frames.SHORT_BYTES):
                right = bytearray(owner.sealed(frames.CONFIRM, 0, 7))
                right[at] ^= 0x10
                await owner.write(right)
                await owner.write(owner.sealed(frames.POLL))
            await owner.say(frames.pack_plain(frames.HELLO, NONCE))
            await owner.say(frames.pack_plain(frames.PROVE, frames.TAKE_OVER, RECORDER, bytes(16)))
            await owner.say(owner.sealed(frames.CONFIRM, 0, 9))
            await asyncio.sleep(5)  # the program dies, and the next gets its link from the system
            await owner.say(await owner.make_proof(plan.known_board.key, frames.RECORD))
            await owner.say(owner.sealed(frames.CONFIRM, 0, 10))
        return [frame[1] for frame in owner.heard if frame[0] == frames.CLOCK]

    assert run(plan, story) == [3, 9, 10]


def test_sitting_on_connections_does_not_delay_the_owner_even_on_a_small_backlog(tmp_path):
    async def story(simulation, _key):
        async with visit(simulation, pair=True) as one, visit(simulation, OTHER_STRANGER) as two:
            await asyncio.sleep(22)
            assert not one.client.is_connected
        assert one.heard == two.heard == []

    night = while_the_owner_is_away(tmp_path, story, away_s=5, board="esp32")
    assert night.events("connected")[1]["at_s"] < 5 + 5 + 3


def fuzzed_frame(rng, visitor):
    """Mostly with a good CRC or tag, so that it gets past that."""
    index = rng.choice([0, 2**30 - 1, 2**30, 2**32 - 1, rng.getrandbits(32)])
    body = bytes([rng.choice([*frames.LAYOUTS, 0])]) + rng.randbytes(rng.choice([0, 6, 16, 23, 25]))
    plain = body + frames.crc16(body, len(body)).to_bytes(2)
    start, confirm = frames.pack(frames.START, index), frames.pack(frames.CONFIRM, index, 0)
    return rng.choice([rng.randbytes(rng.randrange(40)), plain, *map(visitor.outward.seal, (body, start, confirm))])


@pytest.mark.parametrize("has_key", [False, True])
def test_fuzzed_frames_neither_crash_the_board_nor_cost_a_sample(tmp_path, has_key):
    async def story(simulation, key):
        rng = random.Random(0)
        async with visit(simulation) as visitor:
            if has_key:
                await asyncio.sleep(1)
                await visitor.say(await visitor.make_proof(key, frames.LISTEN))
            for _ in range(100):
                with suppress(BleakError):
                    await visitor.write(fuzzed_frame(rng, visitor))
        assert (frames.AUDIO in visitor.kinds) == has_key and frames.SEALED not in visitor.kinds

    while_the_owner_is_away(tmp_path, story)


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
