"""Keeps one night going: connects and reconnects, stores, confirms, and decides when the night is over."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from filelock import BaseFileLock

from chestpiece.recorder.folders import check_folder, claim_device
from chestpiece.recorder.opening import Opener, Task
from chestpiece.recorder.session import NightOver, RecordingSession
from chestpiece.recorder.state import DRAIN_PATIENCE_S, Link, NightState
from chestpiece.recorder.throughput import Throughput
from chestpiece.recorder.unfinished import RESUME_WITHIN_S
from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.handshake import Refused
from chestpiece.sources.scanning import NoBluetooth
from chestpiece.sources.source import Block, Connection, Device, Event, Source, Unreachable

TICK_S = 1.0  # audio is synced and confirmed this often
RETRY_S = 0.3
IDLE_RETRY_S = 3.0  # between tries once the device has been away for a while
HURRY_FOR_S = 60
FIRST_TRY_S = 15
SEEN_TRY_S = 60  # once the board has been heard
LONGEST_TICK_S = 5.0  # of a longer one the laptop slept through the rest, and Windows' clock counts that
ASLEEP_AFTER_S = 600  # the longest that a board with an empty cell waits to be fetched from
RELEASE_S = 2
ASLEEP = "The laptop was asleep. Keep its lid open and its charger in."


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
        self._opener = Opener(task, clock, state)
        self._night: RecordingSession | None = None
        self._connection: Connection | None = None
        self._device: Device | None = None
        self._throughput = Throughput()
        self._is_complete = self._is_over = False
        self._device_lock: BaseFileLock | None = None
        self._idle_s = 0.0  # spent awake since audio last arrived
        self._first_try_s: float = FIRST_TRY_S
        self._has_seen_device = False
        self._cannot_go_on: str | None = None
        self._awake_at_s, self._woke_at_s = clock.elapsed_s(), -math.inf
        self._causes: set[str] = set()  # of the failed tries since the last connection

    async def record(self) -> None:
        """Returns when the night is over. `state.folder` is None if it never began."""
        if not self._opener.may_continue_a_night():
            check_folder(self._task.parent, self._task.duration_s)
        fetching = asyncio.create_task(self._fetch())
        cause = None
        try:
            while not (cause := self._tick()):
                before_s = self._clock.elapsed_s()
                if (await asyncio.wait([fetching], timeout=TICK_S))[0]:
                    fetching.result()
                self._idle_s += min(self._clock.elapsed_s() - before_s, LONGEST_TICK_S)
        finally:
            self._is_over = True
            if self._night:
                self._night.close(cause)
            if cause and self._connection and not self._state.disk_problem:
                with suppress(Unreachable, TimeoutError):
                    await asyncio.wait_for(self._connection.release(), RELEASE_S)
            fetching.cancel()
            await asyncio.gather(fetching, return_exceptions=True)
            if self._device_lock:
                self._device_lock.release()
            self._state.stop_cause, self._state.link = cause, Link.ENDED

    def _tick(self) -> str | None:
        """Why the night is over, if it is."""
        night, state = self._night, self._state
        self._notice_sleep(night)
        if night is None:
            return "stopped by the user" if state.stop_requests else None
        if state.stop_requests and not state.is_stopping:
            state.is_stopping = True
            night.end_sample = max(night.stored_samples, min(night.end_sample, night.position_now))
            self._idle_s = 0
        if not self._connection and self._device and not self._device.keeps_backlog:
            night.give_up_the_rest(self._device.restart_cause)
        night.commit()
        self._opener.remember_folder()
        self._on_stored(night.stored_samples)
        self._measure_link(night)
        if self._connection and not night.needs_reading(self._connection.device):
            self._connection.confirm(night.safe_index)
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
        if self._cannot_go_on:
            return self._cannot_go_on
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
            except NightOver as over:
                self._cannot_go_on = str(over)
                await asyncio.Future()  # the next tick ends the night
            await asyncio.sleep(RETRY_S if self._idle_s < HURRY_FOR_S else IDLE_RETRY_S)

    def _note_failure(self, cause: str) -> None:
        self._state.link_problem = cause
        if self._night and cause not in self._causes and not self._is_over:
            self._causes.add(cause)
            self._night.log("reconnect_failed", cause=cause)
            self._state.link_losses.append((self._state.recorded_s, cause))

    def _is_worth_waiting(self, problem: Unreachable) -> bool:
        if self._task.waits or self._opener.may_continue_a_night():
            return True
        if problem.is_promising and not self._has_seen_device:
            self._has_seen_device, self._first_try_s = True, self._idle_s + SEEN_TRY_S
        is_hopeless = isinstance(problem, Refused) or (isinstance(problem, NoBluetooth) and not self._has_seen_device)
        return self._idle_s < self._first_try_s and not is_hopeless

    async def _store_from(self, connection: Connection) -> None:
        night, state = await self._join(connection), self._state
        night.log("connected")
        try:
            self._connection, self._throughput = connection, Throughput()
            state.link_problem, state.device_name = None, connection.device.name
            self._measure_link(night)
            if night.stored_samples < night.end_sample:  # the end may have passed while the device was off
                await connection.start(night.next_index)
                while (event := await connection.receive()) and not self._is_over:
                    self._take(night, event)
            await asyncio.Future()  # the link stays, for the last confirmation and the release
        except Unreachable as problem:
            if not self._is_over:
                self._note_loss(night, str(problem))
            raise
        finally:
            self._connection = state.fetch_speed = None
            state.is_status_current = False

    def _take(self, night: RecordingSession, event: Event) -> None:
        self._notice_sleep(night)
        night.take(event)
        if isinstance(event, Block) and night.stored_samples < night.end_sample:
            self._idle_s = 0
            self._throughput.fetched_s += len(event.samples) / RATE_HZ
            self._on_stored(night.stored_samples)

    def _note_loss(self, night: RecordingSession, cause: str) -> None:
        self._notice_sleep(night)
        self._causes = {cause}
        if self._clock.elapsed_s() - self._woke_at_s < LONGEST_TICK_S:
            cause = ASLEEP
        night.log("disconnected", cause=cause)
        self._state.link = Link.LOST
        self._state.link_losses.append((self._state.recorded_s, cause))

    def _notice_sleep(self, night: RecordingSession | None) -> None:
        """On waking, a tick, an event or the link's failure may come first."""
        before_s, self._awake_at_s = self._awake_at_s, self._clock.elapsed_s()
        if night and self._awake_at_s - before_s > LONGEST_TICK_S:
            self._woke_at_s = self._awake_at_s
            night.note_sleep(self._awake_at_s - before_s)

    def _measure_link(self, night: RecordingSession) -> None:
        state = self._state
        state.behind_s = max(0, min(night.position_now, night.end_sample) - night.stored_samples) / RATE_HZ
        if self._connection:
            link, state.fetch_speed = self._throughput.measure(self._clock.elapsed_s(), state.behind_s)
            if state.link is not Link.LIVE:
                state.live_from_s = state.recorded_s
            state.link = link

    async def _join(self, connection: Connection) -> RecordingSession:
        """Begins or continues the night with this connection's stream."""
        device = self._device = connection.device
        self._device_lock = self._device_lock or claim_device(self._task.locks, device)
        if self._night and not self._night.needs_reading(device):
            return self._night
        reading = await connection.read_clock()  # now, before audio fills the queue that it would wait in
        night = self._night = self._night or self._opener.open_night(device, reading)
        if night.needs_reading(device):
            night.join(device, reading)
        return night
