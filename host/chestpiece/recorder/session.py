"""One night: places what a source delivers on the night's timeline, and keeps the journal."""

import math
from contextlib import suppress
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock
from numpy.typing import NDArray

from chestpiece.errors import ChestpieceError
from chestpiece.recorder.folders import unwritable
from chestpiece.recorder.state import RECENT_S, NightState, Recent
from chestpiece.recorder.timeline import MOST_DRIFT, Timeline
from chestpiece.recorder.unfinished import RESUME_WITHIN_S, counted_offset, reckon
from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.power import NIGHT_S, power_warnings
from chestpiece.sources.source import Block, Device, Event, Reading, Status, StreamGap, Unreachable
from chestpiece.storage import Note, Recording
from chestpiece.storage.journal import ClockReading
from chestpiece.storage.writer import NightWriter

LONGEST_S = 100 * 3600
LEAD_SAMPLES = RATE_HZ // 2  # a night begins just after it is asked for, so nothing earlier can be in it
START_STEP_SAMPLES = RATE_HZ // 10
CLOCK_EVERY_S = 60
BATTERY_EVERY_S = 300
CLOCK_STEP_S = 0.5
OVERLAP_SAMPLES = RATE_HZ  # a stream that seems to begin this long before the last one ended shows a wrong clock
SLACK_S = 10  # how far past the laptop's reckoning an index may lie


class NightOver(Exception):
    """The device has come back as something that cannot continue this night."""


class RecordingSession:
    def __init__(self, writer: NightWriter, timeline: Timeline, clock: Clock, state: NightState) -> None:
        self._writer = writer
        self._timeline = timeline
        self._clock = clock
        self._state = state
        self._stream: str | None = None
        self._offset = 0  # a sample's position in the night, less its index in the stream
        self._origin = timeline.position_at(clock.elapsed_s()), clock.elapsed_s()
        self._logged_at_s = {"clock": -math.inf, "battery": -math.inf}
        self._clock_setting = self._read_clock_setting()
        self._sleeps: list[range] = []  # of the laptop, as positions
        self._was_clock_set = self._is_journal_in_doubt = False  # when the night was continued
        self.end_sample = LONGEST_S * RATE_HZ
        self.shutdown_cause: str | None = None
        """Set once the board has said that its sound ends at `end_sample`."""

    @classmethod
    def begin(cls, parent: Path, device: Device, reading: Reading, clock: Clock, state: NightState) -> Self:
        first_index = -(-(reading.index + LEAD_SAMPLES) // START_STEP_SAMPLES) * START_STEP_SAMPLES
        timeline = Timeline(reading.index - first_index, reading.elapsed_s)
        started = clock.now() - timedelta(seconds=timeline.position_at(clock.elapsed_s()) / RATE_HZ)
        info = {
            "rate_hz": RATE_HZ,
            "device": {"id": device.id, "name": device.name, "board": device.facts.get("board")},
            "firmware": device.firmware,
            "gain_db": device.gain_db,
            "software": f"chestpiece {version('chestpiece')}",
        }
        try:
            night = cls(NightWriter.create(parent, started, info), timeline, clock, state)
        except OSError as error:
            raise unwritable(parent, error) from error
        night._enter_stream(device, -first_index, reading)
        state.started, state.clock_readings = started, [ClockReading(0, started)]
        state.folder = night._writer.folder
        return night

    @classmethod
    def resume(
        cls, stored: Recording, lock: BaseFileLock, device: Device, reading: Reading, clock: Clock, state: NightState
    ) -> Self:
        """Raises OSError if the folder cannot be added to."""
        writer = NightWriter.resume(stored, lock)
        stored = Recording.open(stored.folder)  # with any gap that this has journalled
        offset, reckoning = counted_offset(stored, device, reading), reckon(stored, clock.now(), clock.elapsed_s())
        drift_ppm = [{}, *stored.events("clock")][-1].get("drift_ppm")
        if offset is None:
            timeline = Timeline(reckoning.position_s * RATE_HZ, clock.elapsed_s(), drift_ppm)
        else:
            timeline = Timeline(reading.index + offset, reading.elapsed_s, drift_ppm)
        night = cls(writer, timeline, clock, state)
        if offset is None:
            night._was_clock_set = reckoning.is_least
            streams = [entry["stream"] for entry in stored.events("stream")]
            night._is_journal_in_doubt = stored.is_damaged or streams[-1:] in ([], [device.stream])
        else:
            night._stream, night._offset = device.stream, offset
        state.started, state.clock_readings, state.is_resumed = stored.started, stored.clock_readings, True
        state.gaps, state.notes, state.recent = stored.gaps, stored.notes, Recent(writer.length_samples)
        state.folder = stored.folder
        state.remarks.extend(stored.warnings if stored.is_damaged else [])
        night.log("resumed")
        return night

    @property
    def position_now(self) -> int:
        return self._timeline.position_at(self._clock.elapsed_s())

    @property
    def stored_samples(self) -> int:
        return self._writer.length_samples

    @property
    def is_complete(self) -> bool:
        return self._writer.committed_samples >= self.end_sample

    @property
    def next_index(self) -> int:
        return self.stored_samples - self._offset

    @property
    def safe_index(self) -> int:
        """All before it is on the disk."""
        return max(0, self._writer.committed_samples - self._offset)

    def join(self, device: Device, reading: Reading) -> None:
        if device.stream == self._stream:
            self._observe(reading)
        else:
            self._cross_restart(device, reading)

    def needs_reading(self, device: Device) -> bool:
        return device.stream != self._stream or not self._timeline.has_reading

    def describe(self, participant: str | None, *, screening: bool) -> None:
        """What is not said stays as an earlier run of the night had it. Raises OSError."""
        if participant:
            self._writer.describe(participant=participant)
        if not screening:
            options = self._writer.info.get("options")
            self._writer.describe(options=(options if isinstance(options, dict) else {}) | {"screening": False})

    def note_sleep(self, length_s: float) -> None:
        self._sleeps.append(range(self.position_now - round(length_s * RATE_HZ), self.position_now))
        self.log("suspended", length_s=round(length_s, 1))

    def give_up_the_rest(self, cause: str) -> None:
        """Once the night's end has passed, all that is still missing becomes a gap."""
        if self.position_now >= self.end_sample:
            self._skip(self.end_sample - self.stored_samples, cause, estimated=True)

    def take(self, event: Event) -> None:
        if isinstance(event, Block):
            samples = event.samples[: max(0, self.end_sample - self.stored_samples)]
            self._writer.append(samples)
            self._show(samples)
        elif isinstance(event, StreamGap):
            if not self._is_plausible(self.stored_samples + event.length):
                raise Unreachable("The board reported a gap that reaches into the future.")
            self._skip(event.length, event.cause, estimated=event.estimated)
        elif isinstance(event, Reading):
            self._observe(event)
        else:
            self._take_status(event)

    def commit(self) -> None:
        state = self._state
        while state.new_notes:
            note = Note(self._journal_position_s(), state.new_notes.popleft())
            self._writer.log("note", at_s=note.at_s, text=note.text)
            state.notes.append(note)
        rescues = self._writer.rescues
        try:
            self._writer.commit()
        except OSError as error:
            if not state.disk_problem:
                self.log("disk_error", cause=error.strerror)
            state.disk_problem = (
                f"THE DISK IS FULL OR FAILING ({error.strerror}). Free some space now, or plug the disk in again. "
                "Audio is held in memory meanwhile, and if you quit, only what the board still holds can be saved."
            )
        else:
            state.disk_problem = None
        if self._writer.rescues > rescues:
            self.log("folder_restored")
            state.folder = self._writer.folder
            state.folder_problem = (
                "The night's folder was moved or deleted, or its disk was away. The whole night has been written "
                f"again to {state.folder}, and goes on there. Any other copy lacks the rest."
            )

    def log(self, event: str, **fields: Any) -> None:
        self._writer.log(event, at_s=self._journal_position_s(), **fields)

    def close(self, cause: str | None) -> None:
        """Without a cause, or if the disk has not taken all of it, the night stays unfinished and can be continued."""
        self.commit()
        if cause and not self._state.disk_problem:
            unfetched = min(self.position_now, self.end_sample) - self.stored_samples
            length_s = self.stored_samples / RATE_HZ
            self.log("stopped", cause=cause, length_s=length_s, unfetched_s=max(0, unfetched) / RATE_HZ)
            self.commit()
        self._writer.close()
        with suppress(ChestpieceError):
            self._state.stored = Recording.open(self._writer.folder)

    def _journal_position_s(self) -> float:
        return max(0, min(self.position_now, self.end_sample)) / RATE_HZ

    def _cross_restart(self, device: Device, reading: Reading) -> None:
        """The journal does not know this stream, so only the clock can tell where it lies in the night."""
        offset = self._timeline.position_at(reading.elapsed_s) - reading.index
        lost = offset + reading.oldest_index - self.stored_samples
        if device.gain_db != self._writer.info.get("gain_db"):
            raise NightOver("the board's gain was changed")
        if lost > RESUME_WITHIN_S * RATE_HZ:
            raise NightOver("2 hours without the board")
        cause, is_unknown = device.restart_cause, self._was_clock_set or lost < -OVERLAP_SAMPLES
        if self._is_journal_in_doubt and offset < self.stored_samples < offset + reading.index:
            cause, is_unknown = "damaged journal", self._was_clock_set  # the board has run on since before the break
            self._state.remarks.append("The night's journal is damaged, so the sound was joined by the clock.")
        else:
            offset += max(0, 1 - lost)
        self._was_clock_set = self._is_journal_in_doubt = False
        # Even where the clocks leave no room for it, the break is marked.
        length = max(1, lost)
        fits = self.stored_samples + length <= self.end_sample
        self._skip(length, cause, estimated=True, length_unknown=is_unknown)
        if fits:
            self._enter_stream(device, offset, reading)

    def _enter_stream(self, device: Device, offset: int, reading: Reading) -> None:
        self._stream, self._offset = device.stream, offset
        self._state.status = None  # it may have been charged meanwhile
        self._timeline.restart()
        self._timeline.observe(reading.index + offset, reading.elapsed_s, reading.round_trip_s)
        self._origin = reading.index + offset, reading.elapsed_s
        self._writer.log_first("stream", stream=device.stream, offset_samples=offset, board=device.facts)

    def _skip(self, length: int, cause: str, *, estimated: bool, length_unknown: bool = False) -> None:
        start = self.stored_samples
        if (length := min(length, self.end_sample - start)) > 0:
            if any(sleep.start < start + length and start < sleep.stop for sleep in self._sleeps):
                cause = f"laptop asleep, {cause}"
            self._state.gaps.append(
                self._writer.skip(length, cause, estimated=estimated, length_unknown=length_unknown)
            )
            self._show(np.zeros(min(length, RECENT_S * RATE_HZ), np.int16))

    def _show(self, samples: NDArray[np.int16]) -> None:
        recent = np.concatenate([self._state.recent.samples, samples])[-RECENT_S * RATE_HZ :]
        self._state.recent = Recent(self.stored_samples, recent)

    def _is_plausible(self, position: int) -> bool:
        """Reckoned from where this stream was taken up, so that no series of false frames can walk it forward."""
        origin, origin_s = self._origin
        return position <= origin + ((self._clock.elapsed_s() - origin_s) * (1 + MOST_DRIFT) + SLACK_S) * RATE_HZ

    def _observe(self, reading: Reading) -> None:
        position = reading.index + self._offset
        if not self._is_plausible(position) or position < self.stored_samples - SLACK_S * RATE_HZ:
            return
        if not self._timeline.observe(position, reading.elapsed_s, reading.round_trip_s) or position < 0:
            return
        before, self._clock_setting = self._clock_setting, self._read_clock_setting()
        step_s = self._clock_setting[0] - before[0]
        if abs(step_s) > CLOCK_STEP_S or self._clock_setting[1] != before[1]:
            self.log("clock_changed", step_s=round(step_s, 3), utc_offset_s=self._clock_setting[1])
            self._logged_at_s["clock"] = -math.inf
        if self._is_due("clock", CLOCK_EVERY_S):
            time: datetime = self._clock.now() - timedelta(seconds=self._clock.elapsed_s() - reading.elapsed_s)
            drift_ppm = self._timeline.drift_ppm and round(self._timeline.drift_ppm, 1)
            stamp, uptime_s = time.isoformat(timespec="milliseconds"), round(reading.elapsed_s, 3)
            self._writer.log("clock", at_s=position / RATE_HZ, time=stamp, drift_ppm=drift_ppm, uptime_s=uptime_s)
            self._state.clock_readings.append(ClockReading(position / RATE_HZ, datetime.fromisoformat(stamp)))

    def _read_clock_setting(self) -> tuple[float, float]:
        """How the time of day lies against the clock that never steps, and the UTC offset."""
        now = self._clock.now()
        return now.timestamp() - self._clock.elapsed_s(), (now.utcoffset() or timedelta()).total_seconds()

    def _take_status(self, status: Status) -> None:
        before, self._state.status = self._state.status, status
        self._state.is_status_current = True
        supply = {"mv": status.battery_mv, "on_usb": status.on_usb, "temperature_c": status.temperature_c}
        is_new_supply = before is None or before.on_usb != status.on_usb
        if is_new_supply:
            self._warn_of_supply(status)
        if self._is_due("battery", BATTERY_EVERY_S) or is_new_supply:
            self.log("battery", **supply, overruns=status.overruns, load_percent=status.load_percent)
        if status.end_index is not None and not self.shutdown_cause:
            self.shutdown_cause = status.shutdown_cause
            self.end_sample = max(self.stored_samples, min(self.end_sample, status.end_index + self._offset))
            self._writer.log("shutdown", at_s=self.end_sample / RATE_HZ, cause=status.shutdown_cause, **supply)

    def _warn_of_supply(self, status: Status) -> None:
        end_s = NIGHT_S if self.end_sample == LONGEST_S * RATE_HZ else self.end_sample / RATE_HZ
        left_s = max(1, end_s - self.position_now / RATE_HZ)
        board = self._writer.info["device"].get("board")
        self._state.supply_warnings = power_warnings(board, status.battery_mv, status.on_usb, left_s)

    def _is_due(self, entry: str, every_s: float) -> bool:
        due = self._clock.elapsed_s() - self._logged_at_s[entry] >= every_s
        if due:
            self._logged_at_s[entry] = self._clock.elapsed_s()
        return due
