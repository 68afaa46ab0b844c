"""Listens to a board for a while, and keeps all that it says. Nothing is confirmed, so its backlog stays whole."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.recorder.folders import claim_device
from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.handshake import Refused
from chestpiece.sources.scanning import NoBluetooth
from chestpiece.sources.source import Block, Connection, Device, Event, Reading, Source, Status, StreamGap, Unreachable

CONNECT_TRIES = 3
LISTEN_S = 20
FETCH_S = 8  # of audio, which a plain ESP32 still holds


@dataclass
class Examination:
    device: Device
    readings: list[Reading] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    has_overrun: bool = False
    fetch_speed: float = 0.0
    """Seconds of audio that the link carried in a second, while the board had more to send."""

    @property
    def samples(self) -> NDArray[np.int16]:
        return np.concatenate([np.empty(0, np.int16), *(block.samples for block in self.blocks)])

    def take(self, event: Event) -> None:
        match event:
            case Block():
                self.blocks.append(event)
            case StreamGap():
                self.has_overrun |= event.estimated
            case Reading():
                self.readings.append(event)
            case Status():
                self.statuses.append(event)
                self.has_overrun |= event.overruns > self.statuses[0].overruns


@asynccontextmanager
async def reach(source: Source, locks: Path) -> AsyncIterator[Connection]:
    """A connection, within a few tries, to a device that no recorder is using."""
    async with AsyncExitStack() as stack:
        for tries_left in reversed(range(CONNECT_TRIES)):
            try:
                connection = await stack.enter_async_context(source.connect())
                break
            except Unreachable as error:
                if not tries_left or isinstance(error, NoBluetooth | Refused):
                    raise
                await asyncio.sleep(1)
        stack.callback(claim_device(locks, connection.device).release)
        yield connection


async def examine(source: Source, locks: Path, clock: Clock) -> Examination:
    async with reach(source, locks) as connection:
        seen = Examination(connection.device)
        await connection.start((await connection.read_clock()).index)
        end_s = clock.elapsed_s() + LISTEN_S
        while not seen.readings or clock.elapsed_s() < end_s:
            seen.take(await connection.receive())
        seen.fetch_speed = await _time_a_fetch(connection, clock, seen.readings[-1])
    return seen


async def _time_a_fetch(connection: Connection, clock: Clock, now: Reading) -> float:
    """Live audio leaves the link idle, so this asks for the last seconds again."""
    start = max(now.oldest_index, now.index - FETCH_S * RATE_HZ)
    await connection.start(start)
    started_s, fetched = clock.elapsed_s(), 0
    while fetched < now.index - start and clock.elapsed_s() < started_s + FETCH_S:
        if isinstance(event := await connection.receive(), Block):
            fetched += len(event.samples)
    return fetched / RATE_HZ / max(clock.elapsed_s() - started_s, 1e-3)
