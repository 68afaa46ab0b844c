import asyncio

from hypothesis import given, settings
from hypothesis import strategies as st

from chestlink import frames
from chestpiece.sources.clock import Clock
from chestpiece.sources.sealing import Direction
from chestpiece.sources.source import Unreachable
from chestpiece.sources.wire import Wire

KEY = bytes(range(16))


def sealed_wire(write=None):
    wire = Wire(Clock(), write)
    wire.inward, wire.outward = Direction(KEY), Direction(KEY)
    return wire


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.sampled_from(["whole", "flipped", "cut", "plain"]), st.integers(0, 287)))
)
def test_only_whole_frames_that_are_later_than_all_before_them_arrive(deliveries):
    board, wire, expected = Direction(KEY), sealed_wire(), []
    sent = [board.seal(frames.pack(frames.CLOCK, token, 0, 0)) for token in range(10)]
    for token, state, bit in deliveries:
        spoiled = {
            "flipped": (int.from_bytes(sent[token]) ^ 1 << bit).to_bytes(frames.SHORT_BYTES),
            "cut": sent[token][: bit // 8],
            "plain": frames.pack_plain(*[(frames.CLOCK, token, 0, 0), (frames.DENIED,)][bit % 2]),
        }
        wire.deliver(bytearray(spoiled.get(state, sent[token])))
        if state == "whole" and token > max(expected, default=-1):
            expected.append(token)
    wire.fail("over")

    async def tokens():
        arrived = []
        try:
            while True:
                arrived.append((await wire.receive(*frames.LAYOUTS)).fields[0])
        except Unreachable:
            return arrived

    assert asyncio.run(tokens()) == expected


def test_writes_never_overlap_and_go_in_the_order_of_their_sealing():
    board, opened, pending = Direction(KEY), [], []

    async def write(frame, _response):
        pending.append(frame)
        await asyncio.sleep(0.001)
        assert pending == [frame]
        opened.append(frames.unpack(board.open(pending.pop())))

    async def send_all():
        wire = sealed_wire(write)
        await asyncio.gather(*(wire.send(frames.START, index) for index in range(5)))

    asyncio.run(send_all())
    assert opened == [(frames.START, index) for index in range(5)]
