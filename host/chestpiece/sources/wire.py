"""Frames to and from a board, whichever way they travel."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from chestlink import frames
from chestpiece.sources.clock import Clock
from chestpiece.sources.sealing import Direction
from chestpiece.sources.source import Unreachable

POLL_S = 0.2
QUICK_POLL_S = 0.05  # the board needs up to a block of 20 ms to make its answer ready


@dataclass(frozen=True)
class Arrival:
    kind: int
    fields: tuple[Any, ...]
    body: bytes
    elapsed_s: float


class Wire:
    """`write(frame, response)` is never called while another call of it is under way."""

    def __init__(self, clock: Clock, write: Callable[[bytes, bool], Awaitable[None]]) -> None:
        self.clock = clock
        self.heard_at_s = clock.elapsed_s()
        self.is_hurried = True
        """Whether the board may have more to send than live audio."""
        self.inward: Direction | None = None
        self.outward: Direction | None = None
        """Once this is set, nothing plain is sent or taken."""
        self._write = write
        self._writing = asyncio.Lock()
        self._commanded = asyncio.Event()
        self._written_at_s = 0.0
        self._arrivals: asyncio.Queue[Arrival | Unreachable] = asyncio.Queue()

    def deliver(self, frame: bytearray) -> None:
        """Cut, corrupt, forged and repeated frames end here."""
        if not self.outward and frames.unpack_plain(frame):
            body: bytes | None = bytes(frame)
        else:
            body = self.inward.open(bytes(frame)) if self.inward else None
        if body and (parsed := frames.unpack(body)):
            self.heard_at_s = self.clock.elapsed_s()
            self._arrivals.put_nowait(Arrival(parsed[0], parsed[1:], body, self.heard_at_s))

    def fail(self, cause: str) -> None:
        """What arrived before is still received."""
        self._arrivals.put_nowait(Unreachable(cause))

    async def send(self, kind: int, *fields: int | bytes) -> None:
        is_command = kind != frames.POLL
        async with self._writing:  # macOS has one slot for a pending write, and frames must go in the order of sealing
            frame = self.outward.seal(frames.pack(kind, *fields)) if self.outward else frames.pack_plain(kind, *fields)
            self._written_at_s = self.clock.elapsed_s()
            await self._write(frame, is_command)
        if is_command:
            self._commanded.set()

    async def keep_polling(self) -> None:
        """The board's radio sends only when it is written to: see docs/dev/firmware.md."""
        try:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(QUICK_POLL_S if self.is_hurried else POLL_S):
                        await self._commanded.wait()
                if self._commanded.is_set():
                    self._commanded.clear()
                    await asyncio.sleep(self._written_at_s + QUICK_POLL_S - self.clock.elapsed_s())
                await self.send(frames.POLL)
        except Unreachable as error:
            self.fail(str(error))

    async def receive(self, *kinds: int) -> Arrival:
        """The next frame of those kinds. Others are dropped."""
        while True:
            arrival = await self._arrivals.get()
            if isinstance(arrival, Unreachable):
                raise arrival
            if arrival.kind in kinds:
                return arrival
