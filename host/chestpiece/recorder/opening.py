"""Which night a device's sound goes to: one that broke off, or a new one."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from chestpiece.files import explained
from chestpiece.recorder.folders import check_folder
from chestpiece.recorder.session import RecordingSession
from chestpiece.recorder.state import NightState
from chestpiece.recorder.unfinished import MEMORY_NAME, counted_offset, is_recent, remembered, unfinished_nights
from chestpiece.samples import RATE_HZ
from chestpiece.sources.clock import Clock
from chestpiece.sources.source import Device, Reading
from chestpiece.storage import Recording
from chestpiece.storage.durable import replace_whole
from chestpiece.storage.lock import claim


@dataclass(frozen=True)
class Task:
    parent: Path
    locks: Path
    """Where recorders on this laptop mark which device each has, and remember its night."""
    duration_s: float | None = None
    """Of the whole night, also when it is continued, unless it is longer already."""
    waits: bool = False
    """Whether to wait for the device for as long as it takes, before the night begins."""
    screening: bool = True
    participant: str | None = None


class Opener:
    def __init__(self, task: Task, clock: Clock, state: NightState) -> None:
        self._task, self._clock, self._state = task, clock, state
        self._device: Device | None = None
        self._remembered: Path | None = None
        self._unfinished = self._find_unfinished()

    def open_night(self, device: Device, reading: Reading) -> RecordingSession:
        task = self._task
        if not (night := self._resume(device, reading)):
            check_folder(task.parent, task.duration_s)
            night = RecordingSession.begin(task.parent, device, reading, self._clock, self._state)
        if task.duration_s:
            end_sample = round(task.duration_s * RATE_HZ)
            if end_sample < night.stored_samples:  # to end at once would throw away what the board holds
                end_sample += night.position_now
                self._remark("The unfinished night is already longer than --duration, so that counts from now.")
            night.end_sample = min(night.end_sample, end_sample)
        with explained(task.parent):
            night.describe(task.participant, screening=task.screening)
        self._device = device
        self.remember_folder()
        return night

    def _resume(self, device: Device, reading: Reading) -> RecordingSession | None:
        for stored in self._find_unfinished():
            if (stored.device_id, stored.info.get("gain_db")) != (device.id, device.gain_db):
                continue
            if self._task.participant not in (None, stored.participant):
                self._remark(f"{stored.folder} is unfinished, but it is not this participant's. A new night begins.")
                continue
            if counted_offset(stored, device, reading) is None and not self._is_recent(stored):
                if os.path.realpath(stored.folder) in map(os.path.realpath, remembered(self._task.locks)):
                    self._remark(
                        f"{stored.folder} broke off too long ago to go on. `chestpiece analyze` gives its report."
                    )
                continue
            try:
                with ExitStack() as undo:
                    if lock := claim(stored.folder):
                        undo.callback(lock.release)
                        night = RecordingSession.resume(stored, lock, device, reading, self._clock, self._state)
                        undo.pop_all()
                        return night
            except OSError as error:
                self._remark(f"The night in {stored.folder} cannot be continued: {error.strerror}.")
        return None

    def remember_folder(self) -> None:
        """Again whenever it has changed."""
        device, folder = self._device, self._state.folder
        if device and folder and folder != self._remembered and device.keeps_backlog:
            self._remembered = folder
            try:
                replace_whole(self._task.locks / device.id / MEMORY_NAME, os.fsencode(folder.absolute()))
            except OSError as error:
                self._remark(
                    f"Cannot write to {self._task.locks}: {error.strerror}. After a crash, use the same --out."
                )

    def _find_unfinished(self) -> list[Recording]:
        return unfinished_nights(self._task.parent, self._task.locks, self._remark)

    def may_continue_a_night(self) -> bool:
        return any(map(self._is_recent, self._unfinished))

    def _is_recent(self, night: Recording) -> bool:
        return is_recent(night, self._clock.now(), self._clock.elapsed_s())

    def _remark(self, sentence: str) -> None:
        if sentence not in self._state.remarks:
            self._state.remarks.append(sentence)
