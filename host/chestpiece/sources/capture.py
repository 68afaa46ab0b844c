"""Turns what a sound card captures into a stream of 2 kHz blocks and gaps."""

import asyncio
import hashlib
import math
import secrets
from contextlib import suppress
from typing import NamedTuple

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
LATE_S = 0.05  # three steps of Windows' clock
LOST_AFTER_S = 1.5  # of sound that all came late: a sound card's buffer would have been emptied by then
MOST_DRIFT = 0.005  # of a sound card's clock: a hundred times a crystal's
MUTE = (
    "The microphone gives nothing but zeros. Unmute it, switch off its noise suppression, and allow this terminal to "
    "use it in the system's privacy settings: macOS gives zeros to a program that it has not allowed."
)


class Arrival(NamedTuple):
    frames: NDArray[np.float32]
    taken_s: float
    overflowed: bool
    late_s: float = 0


class MicrophoneConnection:
    """A sound card keeps no backlog, and never says how much it lost, nor always that it did. The clock must tell.

    Late sound is held back. If sound then comes on time again, it was only delayed. If not, there is a gap before it.
    """

    def __init__(self, key: str, name: str, rate_hz: float, clock: Clock) -> None:
        card_id = hashlib.sha256(key.encode()).hexdigest()[:12]
        self.device = Device(card_id, name, secrets.token_hex(8), "microphone disconnected", keeps_backlog=False)
        self.clock = clock
        self._loop = asyncio.get_running_loop()
        self._arrivals: asyncio.Queue[Arrival | Unreachable] = asyncio.Queue()
        self._resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1)
        self._rate_hz = rate_hz
        self._held: list[Arrival] = []
        self._due_s = math.inf  # when the next frame is taken, if none is lost
        self._zeros_s = 0.0
        self._events: list[Event] = []
        self._index = 0
        self._wanted = 0
        self._next_reading = 0
        self._reading: Reading | None = None

    def deliver(self, frames: NDArray[np.float32], taken_s: float, *, overflowed: bool = False) -> None:
        """From any thread. `taken_s` is the clock's `elapsed_s` at the first frame."""
        self._loop.call_soon_threadsafe(self._arrivals.put_nowait, Arrival(frames, taken_s, overflowed))

    def lose(self, cause: str) -> None:
        """From any thread."""
        self._loop.call_soon_threadsafe(self._arrivals.put_nowait, Unreachable(cause))

    async def read_clock(self) -> Reading:
        while self._reading is None:
            await self._take()
        return self._reading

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
            if not self._held:
                raise arrival
            self._arrivals.put_nowait(arrival)
            return self._release_held()
        length_s = len(arrival.frames) / self._rate_hz
        if self._reading is None and not arrival.frames.any():
            self._zeros_s += length_s
            if self._zeros_s > SILENCE_S:
                raise Unreachable(MUTE)
            return None
        if arrival.overflowed:
            self._release_held()
        late_s = max(0, arrival.taken_s - self._due_s)
        drift_s = MOST_DRIFT * length_s if late_s < LATE_S else 0
        self._due_s = min(arrival.taken_s, self._due_s + drift_s) + length_s
        self._held.append(arrival._replace(late_s=late_s))
        if late_s < LATE_S:
            self._release_held()
        elif sum(len(each.frames) for each in self._held) >= LOST_AFTER_S * self._rate_hz:
            self._release_held(is_lost=True)

    def _release_held(self, is_lost: bool = False) -> None:
        held, self._held = self._held, []
        if held and self._reading and (is_lost or held[0].overflowed):
            lost_s = min(each.late_s for each in held)
            self._due_s += lost_s
            self._emit(self._resampler.resample_chunk(held[0].frames[:0], last=True))
            self._resampler.clear()
            gap = StreamGap(self._index, max(1, round(lost_s * RATE_HZ)), "sound card overflow", estimated=True)
            self._events.append(gap)
            self._index += gap.length
        for arrival in held:
            self._pass_on(arrival.frames, arrival.taken_s)

    def _pass_on(self, frames: NDArray[np.float32], taken_s: float) -> None:
        # The index that the first frame will have, once the resampler lets it out
        self._reading = Reading(self._index + round(float(self._resampler.delay())), taken_s, 0)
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

    def _emit(self, samples: NDArray[np.float32]) -> None:
        if len(samples):
            self._events.append(Block(self._index, np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)))
            self._index += len(samples)
