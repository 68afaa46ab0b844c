"""Turns what a sound card captures into a stream of 2 kHz blocks and gaps."""

import asyncio
import hashlib
import secrets
from contextlib import suppress

import numpy as np
import soxr
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.source import Block, Device, Event, Reading, StreamGap, Unreachable

BLOCK_S = 0.1
SILENCE_S = 3
WAKING_S = 8  # an idle source or a Bluetooth headset can take seconds to begin
READING_EVERY_S = 1

Arrival = tuple[NDArray[np.float32], float, bool]


class MicrophoneConnection:
    """A sound card keeps no backlog, and says that it overflowed but not by how much, so the clock must tell."""

    def __init__(self, key: str, name: str, rate_hz: float, clock: Clock) -> None:
        card_id = hashlib.sha256(key.encode()).hexdigest()[:12]
        self.device = Device(card_id, name, secrets.token_hex(8), "microphone disconnected", keeps_backlog=False)
        self.clock = clock
        self._loop = asyncio.get_running_loop()
        self._arrivals: asyncio.Queue[Arrival | Unreachable] = asyncio.Queue()
        self._resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1)
        self._events: list[Event] = []
        self._index = 0
        self._wanted = 0
        self._next_reading = 0
        self._reading: Reading | None = None

    def deliver(self, frames: NDArray[np.float32], taken_s: float, *, overflowed: bool = False) -> None:
        """From any thread. `taken_s` is the clock's `elapsed_s` at the first frame."""
        self._loop.call_soon_threadsafe(self._arrivals.put_nowait, (frames, taken_s, overflowed))

    def lose(self, cause: str) -> None:
        """From any thread."""
        self._loop.call_soon_threadsafe(self._arrivals.put_nowait, Unreachable(cause))

    async def read_clock(self) -> Reading:
        while self._reading is None:
            await self._take()
        return self._reading

    async def declare_idle(self) -> None:
        pass

    async def release(self) -> None:
        pass

    async def start(self, index: int) -> None:
        self._wanted = index

    def confirm(self, index: int) -> None:
        pass

    async def receive(self) -> Event:
        while True:
            while not self._events:
                await self._take()
            event = self._events.pop(0)
            if isinstance(event, Block):
                early = max(0, self._wanted - event.index)
                if early < len(event.samples):
                    return Block(event.index + early, event.samples[early:])
            elif isinstance(event, StreamGap):
                early = max(0, self._wanted - event.index)
                if early < event.length:
                    return StreamGap(event.index + early, event.length - early, event.cause, event.estimated)
            else:
                return event

    async def _take(self) -> None:
        arrival = await self._next_arrival()
        if isinstance(arrival, Unreachable):
            raise arrival
        frames, taken_s, overflowed = arrival
        if self._reading:
            late_s = taken_s - self._reading.elapsed_s - (self._input_index() - self._reading.index) / RATE_HZ
            if overflowed or late_s > SILENCE_S:  # after a suspend, some systems carry on as if nothing had happened
                self._emit(self._resampler.resample_chunk(frames[:0], last=True))
                self._resampler.clear()
                gap = StreamGap(self._index, max(1, round(late_s * RATE_HZ)), "sound card overflow", estimated=True)
                self._events.append(gap)
                self._index += gap.length
        self._reading = Reading(self._input_index(), taken_s, 0)
        self._emit(self._resampler.resample_chunk(frames))
        if self._index >= self._next_reading:
            self._next_reading = self._index + READING_EVERY_S * RATE_HZ
            self._events.append(self._reading)

    async def _next_arrival(self) -> Arrival | Unreachable:
        """Waits a second at a time: time for which this process was itself held up is not the microphone's silence."""
        for _ in range(SILENCE_S if self._reading else WAKING_S):
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    return await self._arrivals.get()
        return Unreachable("The microphone has stopped delivering sound.")

    def _input_index(self) -> int:
        """The index that the next input will have, once the resampler lets it out."""
        return self._index + round(float(self._resampler.delay()))

    def _emit(self, samples: NDArray[np.float32]) -> None:
        if len(samples):
            self._events.append(Block(self._index, np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)))
            self._index += len(samples)
