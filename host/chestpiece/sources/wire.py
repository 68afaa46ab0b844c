"""Frames to and from a board, whichever way they travel."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from chestlink import frames
from chestpiece.sources.clock import Clock
from chestpiece.sources.source import Unreachable


@dataclass(frozen=True)
class Arrival:
    kind: int
    fields: tuple[Any, ...]
    frame: bytearray
    elapsed_s: float


class Wire:
    def __init__(self, clock: Clock, write: Callable[[bytes], Awaitable[None]]) -> None:
        self.clock = clock
        self.heard_at_s = clock.elapsed_s()
        self._write = write
        self._arrivals: asyncio.Queue[Arrival | Unreachable] = asyncio.Queue()

    def deliver(self, frame: bytearray) -> None:
        """Cut and corrupt frames end here."""
        if parsed := frames.parse(frame):
            self.heard_at_s = self.clock.elapsed_s()
            self._arrivals.put_nowait(Arrival(parsed[0], parsed[1:], frame, self.heard_at_s))

    def fail(self, cause: str) -> None:
        """What arrived before is still received."""
        self._arrivals.put_nowait(Unreachable(cause))

    async def send(self, kind: int, *fields: int | bytes) -> None:
        await self._write(bytes(frames.build(kind, *fields)))

    async def receive(self, *kinds: int) -> Arrival:
        """The next frame of those kinds. Others are dropped."""
        while True:
            arrival = await self._arrivals.get()
            if isinstance(arrival, Unreachable):
                raise arrival
            if arrival.kind in kinds:
                return arrival
