"""A connection to a board, over Bluetooth or USB."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import timedelta

from chestlink import RATE_HZ, frames
from chestpiece.sources.handshake import Claim, shake_hands
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.sequencer import Sequencer
from chestpiece.sources.source import Device, Event, Reading, Status, Unreachable
from chestpiece.sources.wire import Arrival, Wire

HEARTBEAT_S = 1.2  # at the longest; the board drops a host that is silent for 4 s
SILENCE_S = 2.5  # a link can die with no callback, and with is_connected still true
ASK_AGAIN_S = 1.0
NO_AUDIO_S = 3.0
LIVE_LAG_SAMPLES = RATE_HZ // 2
CLOCK_TRIES = 3
ON_USB = {frames.SUPPLY_USB: True, frames.SUPPLY_BATTERY: False}
CARD_STATES = {
    frames.NO_CARD_SLOT: None,
    frames.CARD_RECORDING: "recording",
    frames.CARD_MISSING: "missing",
    frames.CARD_NOT_FAT: "not FAT32",
    frames.CARD_FULL: "full",
}
SHUTDOWN_CAUSES = {frames.RUNNING: None, frames.BATTERY_EMPTY: "the board's battery is empty"}


@asynccontextmanager
async def talk_to_board(wire: Wire, boards: Sequence[KnownBoard], claim: Claim) -> AsyncIterator["BoardConnection"]:
    tasks = [asyncio.create_task(wire.keep_polling())]
    try:
        connection = BoardConnection(wire, await shake_hands(wire, boards, claim))
        now = wire.clock.now()
        await wire.send(
            frames.TIME, round(1000 * now.timestamp()), round((now.utcoffset() or timedelta()).total_seconds())
        )
        tasks.append(asyncio.create_task(connection.keep_alive()))
        yield connection
    finally:
        for task in tasks:
            task.cancel()


class BoardConnection:
    def __init__(self, wire: Wire, device: Device) -> None:
        self.device = device
        self._wire = wire
        self._sequencer: Sequencer | None = None
        self._confirmed = 0
        self._due = asyncio.Event()
        self._token = 0
        self._polled_at_s: dict[int, float] = {}
        self._asked = (-1, -math.inf)  # the index of the last START, and when it was sent
        self._audio_at_s = math.inf
        self._power: tuple[int, ...] = frames.SUPPLY_UNKNOWN, frames.NO_TEMPERATURE, frames.RUNNING, 0

    async def read_clock(self) -> Reading:
        readings: list[Reading] = []
        while len(readings) < CLOCK_TRIES:
            self._due.set()
            if isinstance(event := await self.receive(), Reading):
                readings.append(event)
        best = min(readings, key=lambda reading: reading.round_trip_s)
        since_s = self._wire.clock.elapsed_s() - best.elapsed_s  # brought up to date, since a night begins from it
        return replace(best, index=best.index + round(since_s * RATE_HZ), elapsed_s=best.elapsed_s + since_s)

    async def release(self) -> None:
        await self._wire.send(frames.RELEASE)

    async def start(self, index: int) -> None:
        self._sequencer = Sequencer(index)
        await self._ask_from(index)

    def confirm(self, index: int) -> None:
        self._confirmed = max(self._confirmed, index)
        self._due.set()

    async def receive(self) -> Event:
        while True:
            arrival = await self._wire.receive(frames.AUDIO, frames.GAP, frames.CLOCK, frames.STATUS, frames.POWER)
            if event := self._interpret(arrival):
                return event
            if self._sequencer and self._sequencer.is_behind:
                index, at_s = self._asked
                if index != self._sequencer.index or arrival.elapsed_s - at_s > ASK_AGAIN_S:
                    await self._ask_from(self._sequencer.index)

    async def keep_alive(self) -> None:
        """Confirms, polls the board's clock, and notices a link that has died quietly or while the laptop slept."""
        clock = self._wire.clock
        try:
            while clock.elapsed_s() - self._wire.heard_at_s < SILENCE_S:
                self._due.clear()
                self._token = (self._token + 1) % 256
                self._polled_at_s[self._token] = clock.elapsed_s()
                await self._wire.send(frames.CONFIRM, self._confirmed, self._token)
                if self._sequencer and clock.elapsed_s() - self._audio_at_s > NO_AUDIO_S:
                    await self._ask_from(self._sequencer.index)
                with suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT_S):
                        await self._due.wait()
            self._wire.fail("The board has gone silent.")
        except Unreachable as error:
            self._wire.fail(str(error))

    async def _ask_from(self, index: int) -> None:
        self._audio_at_s = self._wire.clock.elapsed_s()
        self._asked = index, self._audio_at_s
        self._wire.is_hurried = True
        await self._wire.send(frames.START, index)

    def _interpret(self, arrival: Arrival) -> Event | None:
        if arrival.kind == frames.POWER:  # the STATUS that follows carries it on
            self._power = arrival.fields
            return None
        if arrival.kind == frames.STATUS:
            return _status(arrival.fields, self._power)
        if arrival.kind == frames.CLOCK:
            token, index, oldest = arrival.fields
            self._wire.is_hurried = not self._sequencer or index - self._sequencer.index > LIVE_LAG_SAMPLES
            if (sent_s := self._polled_at_s.pop(token, None)) is None:
                return None
            return Reading(index, (sent_s + arrival.elapsed_s) / 2, arrival.elapsed_s - sent_s, oldest)
        if self._sequencer is None:
            return None
        self._audio_at_s = arrival.elapsed_s
        if arrival.kind == frames.GAP:
            return self._sequencer.gap(*arrival.fields)
        return self._sequencer.audio(arrival.fields[0], arrival.body)


def _status(fields: tuple[int, ...], power: tuple[int, ...]) -> Status:
    battery_mv, overruns, load_percent, backlog_percent, free_kib, card, room_minutes, clock = fields
    supply, temperature_c, shutdown, end_index = power
    cause = SHUTDOWN_CAUSES.get(shutdown, "the board shut down")
    return Status(
        battery_mv or None,
        overruns,
        load_percent,
        backlog_percent,
        free_kib,
        on_usb=ON_USB.get(supply),
        temperature_c=None if temperature_c == frames.NO_TEMPERATURE else temperature_c,
        shutdown_cause=cause,
        end_index=end_index if cause else None,
        card=CARD_STATES.get(card, "failing"),
        card_room_s=60 * room_minutes if card == frames.CARD_RECORDING else None,
        clock_was_lost=None if clock == frames.NO_CLOCK else clock == frames.CLOCK_LOST,
    )
