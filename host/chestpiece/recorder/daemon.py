"""Keeps one night going: connects and reconnects, stores, confirms, and decides when the night is over."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock

from chestpiece.recorder.folders import RESUME_WITHIN_S, check_folder, claim_device, unfinished_nights
from chestpiece.recorder.session import NightOver, RecordingSession
from chestpiece.recorder.state import Link, NightState
from chestpiece.recorder.throughput import Throughput
from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.scanning import NoBluetooth
from chestpiece.sources.source import Block, Connection, Device, Source, Unreachable
from chestpiece.storage import Recording
from chestpiece.storage.lock import claim

TICK_S = 1.0  # audio is synced and confirmed this often
RETRY_S = 0.3
IDLE_RETRY_S = 3.0  # between tries once the device has been away for a while
HURRY_FOR_S = 60
FIRST_TRY_S = 15
SEEN_TRY_S = 60  # once the board has been heard: mending a bond takes several tries
LONGEST_TICK_S = 5.0  # of a longer one the laptop slept through the rest, and Windows' clock counts that
DRAIN_PATIENCE_S = 30  # after a stop request, without any audio arriving
ASLEEP_AFTER_S = 600  # the longest that a board with an empty cell waits to be fetched from


@dataclass(frozen=True)
class Task:
    parent: Path
    locks: Path
    """Where recorders on this laptop mark which device each has."""
    duration_s: float | None = None
    """Of the whole night, also when it is continued."""
    waits: bool = False
    """Whether to wait for the device for as long as it takes, before the night begins."""


class Recorder:
    """`on_stored` is told of each new length of the night. It must return at once."""

    def __init__(
        self, source: Source, clock: Clock, task: Task, state: NightState, on_stored: Callable[[int], None]
    ) -> None:
        self._source = source
        self._clock = clock
        self._task = task
        self._state = state
        self._on_stored = on_stored
        self._night: RecordingSession | None = None
        self._connection: Connection | None = None
        self._device: Device | None = None
        self._throughput = Throughput()
        self._is_complete = self._is_over = False
        self._device_lock: BaseFileLock | None = None
        self._idle_s = 0.0  # spent awake since audio last arrived
        self._first_try_s: float = FIRST_TRY_S
        self._has_seen_device = False
        self._causes: set[str] = set()  # of the failed tries since the last connection

    async def record(self) -> None:
        """Returns when the night is over. `state.folder` is None if it never began."""
        check_folder(self._task.parent, self._task.duration_s)
        fetching = asyncio.create_task(self._fetch())
        cause = None
        try:
            while not (cause := self._tick()):
                before_s = self._clock.elapsed_s()
                if (await asyncio.wait([fetching], timeout=TICK_S))[0]:
                    fetching.result()
                self._idle_s += min(self._clock.elapsed_s() - before_s, LONGEST_TICK_S)
        except NightOver as over:
            cause = str(over)
        finally:
            self._is_over = True
            if self._night:
                self._night.close(cause)
            fetching.cancel()
            await asyncio.gather(fetching, return_exceptions=True)
            if self._device_lock:
                self._device_lock.release()
            self._state.stop_cause, self._state.link = cause, Link.ENDED

    def _tick(self) -> str | None:
        """Why the night is over, if it is."""
        night, state = self._night, self._state
        if night is None:
            return "stopped by the user" if state.stop_requests else None
        if state.stop_requests and not state.is_stopping:
            state.is_stopping = True
            night.end_sample = max(night.stored_samples, min(night.end_sample, night.position_now))
            self._idle_s = 0
        if not self._connection and self._device and not self._device.keeps_backlog:
            night.give_up_the_rest(self._device.restart_cause)
        night.commit()
        self._on_stored(night.stored_samples)
        state.behind_s = max(0, min(night.position_now, night.end_sample) - night.stored_samples) / RATE_HZ
        if self._connection:
            self._connection.confirm(night.safe_index)
            state.link, state.fetch_speed = self._throughput.measure(self._clock.elapsed_s(), state.behind_s)
        if state.stop_requests > 1 or (state.is_stopping and night.is_complete):
            return "stopped by the user"
        if night.is_complete and night.shutdown_cause:
            # One more tick lets the last confirmation reach the board, which then goes to sleep.
            was_complete, self._is_complete = self._is_complete, True
            return night.shutdown_cause if was_complete else None
        if night.is_complete:
            return "reached its duration"
        if state.disk_problem:  # to end now would lose what is held in memory
            return None
        if state.is_stopping and self._idle_s > DRAIN_PATIENCE_S:
            return "stopped by the user, without the board"
        if night.shutdown_cause and self._idle_s > ASLEEP_AFTER_S:
            return night.shutdown_cause
        return "2 hours without the board" if self._idle_s > RESUME_WITHIN_S else None

    async def _fetch(self) -> None:
        while not self._is_over:  # a library may turn the cancellation into an error of its own
            try:
                async with self._source.connect() as connection:
                    await self._store_from(connection)
            except Unreachable as problem:
                self._note_failure(str(problem))
                if self._night is None and not self._is_worth_waiting(problem):
                    raise
            await asyncio.sleep(RETRY_S if self._idle_s < HURRY_FOR_S else IDLE_RETRY_S)

    def _note_failure(self, cause: str) -> None:
        self._state.link_problem = cause
        if self._night and cause not in self._causes:
            self._causes.add(cause)
            self._night.log("reconnect_failed", cause=cause)
            self._state.link_losses.append((self._state.recorded_s, cause))

    def _is_worth_waiting(self, problem: Unreachable) -> bool:
        if problem.is_promising and not self._has_seen_device:
            self._has_seen_device, self._first_try_s = True, self._idle_s + SEEN_TRY_S
        is_hopeless = isinstance(problem, NoBluetooth) and not self._has_seen_device
        if self._task.waits or (self._idle_s < self._first_try_s and not is_hopeless):
            return True
        return bool(unfinished_nights(self._task.parent, self._clock.now()))

    async def _store_from(self, connection: Connection) -> None:
        night, state = await self._join(connection), self._state
        night.log("connected")
        try:
            await connection.start(night.next_index)
            self._connection, self._throughput = connection, Throughput()
            state.link, state.link_problem, state.device_name = Link.LIVE, None, connection.device.name
            while True:
                event = await connection.receive()
                night.take(event)
                if isinstance(event, Block) and night.stored_samples < night.end_sample:
                    self._idle_s = 0
                    self._throughput.fetched_s += len(event.samples) / RATE_HZ
                    self._on_stored(night.stored_samples)
        except Unreachable as problem:
            night.log("disconnected", cause=str(problem))
            state.link, self._causes = Link.LOST, {str(problem)}
            state.link_losses.append((state.recorded_s, str(problem)))
            raise
        finally:
            self._connection = state.fetch_speed = None

    async def _join(self, connection: Connection) -> RecordingSession:
        """Begins or continues the night with this connection's stream."""
        device = self._device = connection.device
        self._device_lock = self._device_lock or claim_device(self._task.locks, device)
        night = self._night = self._night or self._resume(device)
        if night is None:
            await connection.declare_idle()
            reading = await connection.read_clock()
            night = self._night = RecordingSession.begin(self._task.parent, device, reading, self._clock, self._state)
        if self._task.duration_s:
            night.end_sample = min(night.end_sample, round(self._task.duration_s * RATE_HZ))
        if not night.knows_stream(device):
            night.cross_restart(device, await connection.read_clock())
        elif not night.has_read_clock:  # now, before audio fills the queue that a reading would wait in
            night.take(await connection.read_clock())
        return night

    def _resume(self, device: Device) -> RecordingSession | None:
        for stored in unfinished_nights(self._task.parent, self._clock.now()):
            is_its = (stored.info.get("device", {}).get("id"), stored.info.get("gain_db")) == (
                device.id,
                device.gain_db,
            )
            if is_its and (lock := claim(stored.folder)):
                return RecordingSession.resume(Recording.open(stored.folder), lock, self._clock, self._state)
        return None
