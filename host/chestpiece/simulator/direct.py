"""Plays a sound straight into the recorder, where the simulated board cannot run. No firmware or radio is involved."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from chestpiece.audio import open_audio
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.sleeper import sleep_sounds
from chestpiece.simulator.virtual_time import VirtualLoop
from chestpiece.sources.clock import Clock
from chestpiece.sources.source import Block, Device, Event, Reading

NAME = "direct playback (no firmware)"
BLOCK_SAMPLES = RATE_HZ // 10
LONGEST_IDLE_S = 1.0


def direct_id(plan: Plan) -> str:
    """Each file has its own, so that a night of one never continues a night of another."""
    return hashlib.sha256(f"direct {plan.file and plan.file.resolve()}".encode(errors="replace")).hexdigest()[:12]


class PacedClock(Clock):
    """Runs at the plan's speed, and its event loop with it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._began_s = time.monotonic()
        self._loop = VirtualLoop(self._idle)

    def loop_factory(self) -> asyncio.AbstractEventLoop:
        return self._loop

    def elapsed_s(self) -> float:
        return self._loop.time()

    def now(self) -> datetime:
        return self._plan.time_of_day + timedelta(seconds=self.elapsed_s())

    def _idle(self, wake_at_s: float | None) -> float:
        if wake_at_s is None:
            wake_at_s = self.elapsed_s() + LONGEST_IDLE_S
        if self._plan.speed:
            time.sleep(max(0, self._began_s + wake_at_s / self._plan.speed - time.monotonic()))
        return wake_at_s


class DirectSource:
    """Both the source and its one connection, which never breaks. Sample n is taken at n / 2000 s on the clock."""

    def __init__(self, plan: Plan, clock: PacedClock) -> None:
        self.device = Device(direct_id(plan), NAME, secrets.token_hex(8), "recorder restarted")
        self._plan = plan
        self._clock = clock
        self._events: Iterator[Block | Reading] | None = None

    @asynccontextmanager
    async def connect(self) -> AsyncIterator["DirectSource"]:
        yield self

    async def read_clock(self) -> Reading:
        index = round(self._clock.elapsed_s() * RATE_HZ)
        return Reading(index, index / RATE_HZ, 0)

    async def release(self) -> None:
        pass

    async def start(self, index: int) -> None:
        """A new night begins with the sound's first sample. One that is continued has missed some of it."""
        played_s = self._plan.played_s
        self._events = self._play(index, 0 if played_s is None else round(played_s * RATE_HZ) + index)

    async def receive(self) -> Event:
        assert self._events
        event = next(self._events)
        if isinstance(event, Block):
            await asyncio.sleep((event.index + len(event.samples)) / RATE_HZ - self._clock.elapsed_s())
        return event

    def confirm(self, index: int) -> None:
        pass

    def _play(self, index: int, skipped: int) -> Iterator[Block | Reading]:
        for sound in _endless(self._plan):
            samples, skipped = _as_int16(sound[skipped:]), max(0, skipped - len(sound))
            for at in range(0, len(samples), BLOCK_SAMPLES):
                yield (block := Block(index, samples[at : at + BLOCK_SAMPLES]))
                index += len(block.samples)
                if at % RATE_HZ == 0:
                    yield Reading(index, index / RATE_HZ, 0)


def _endless(plan: Plan) -> Iterator[Samples]:
    yield from open_audio(plan.file).blocks() if plan.file else sleep_sounds(plan.seed)
    while True:
        yield np.zeros(RATE_HZ, np.float32)


def _as_int16(sound: Samples) -> NDArray[np.int16]:
    return np.asarray(np.clip(np.rint(np.nan_to_num(sound) * 32768), -32768, 32767), np.int16)
