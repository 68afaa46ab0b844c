"""Keeps the night on the card, from its own place in the backlog. A position is a sample's number in the night."""

import json
import os
from binascii import hexlify
from errno import EACCES, ENODEV
from time import ticks_diff, ticks_ms

import machine
import vfs
from machine import Pin
from micropython import const

from backlog import RECORD_SAMPLES, Place
from capture import Capture
from ccm import clear
from chestlink import RATE_HZ, frames
from clock import Clock, iso_time
from folder import Folder
from pins import CARD_PINS
from power import Power
from pulse import Pulse
from sd_card import NO_CARD, SdCard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SYNC_SAMPLES = const(8000)  # 4 s
_BATTERY_SAMPLES = const(600_000)  # 5 minutes
_MINUTE_BYTES = const(240_000)
_RECORDS_A_STEP = const(4)  # 20 times real time, at most
_NIGHT_MINUTES = const(600)
_RETRY_MS = const(5000)
_WATCHDOG_SAMPLES = const(16_000)  # the least that its reset can have cost
_ENOSPC = const(28)  # FatFs gives EACCES instead when a folder cannot be made
_AWAY = "the card was out or failing"
_STATES = {
    NO_CARD: frames.CARD_MISSING,
    ENODEV: frames.CARD_NOT_FAT,
    _ENOSPC: frames.CARD_FULL,
    EACCES: frames.CARD_FULL,
}


class Card:
    def __init__(
        self, facts: "dict[str, Any]", capture: Capture, power: Power, meanwhile: "Callable[[], None]"
    ) -> None:
        """Raises ValueError if octal PSRAM has the pins."""
        pins = CARD_PINS[facts["board"]]
        miso = Pin(pins["miso"], Pin.IN, Pin.PULL_UP)  # so that no card does not look like a busy one
        self._spi = machine.SPI(1, sck=Pin(pins["sck"]), mosi=Pin(pins["mosi"]), miso=miso)
        self._select = Pin(pins["cs"], Pin.OUT)
        self._pulse = Pulse()
        self._facts, self._capture, self._power, self._meanwhile = facts, capture, power, meanwhile
        self._clock = Clock(facts["board"])
        self._samples = bytearray(2 * RECORD_SAMPLES)
        self._folder: Folder | None = None
        self._sd: SdCard | None = None
        self._time: tuple[int, int, int] | None = None
        self._tried_at_ms: Any = None
        self._is_time_logged = True
        self._has_entered = self._is_over = self._was_away = self._is_cramped = False
        self._journalled_until = self._battery_at = self._full_at = 0
        self.state = frames.NO_CARD_SLOT

    def begin(self, place: Place) -> None:
        self._place = place
        reading = self._clock.read()
        self.clock_state = frames.CLOCK_KEPT if reading and reading[1] is not None else frames.CLOCK_LOST
        self.clock_state = self.clock_state if reading else frames.NO_CLOCK
        self._find_night(reading)

    def room_minutes(self) -> int:
        return min(max(0, self._full_at - self._folder.length) * 2 // _MINUTE_BYTES, 0xFFFF) if self._folder else 0

    def has_trouble(self) -> bool:
        return self.state > frames.CARD_RECORDING or self._is_cramped

    def heart_light(self, is_shown: bool) -> "bool | None":
        """Call it once a block. It flashes with the heart, is steady without one, and is None unless recording."""
        if self.state != frames.CARD_RECORDING:
            return None
        if is_shown:
            self._pulse.hear(self._capture.samples, self._capture.block_at)
        return self._pulse.is_beating or not self._pulse.is_heard

    def let_go(self) -> None:
        """The files are not closed, since the card may be another by now, and nothing unsynced counts as stored."""
        self._folder = None
        if self._sd:
            self._sd.is_shut = True

    def step(self, time: "tuple[int, int, int] | None") -> None:
        """Called once a block, with the last time that a laptop told. It calls `meanwhile` while the card is busy."""
        if time and time is not self._time:
            self._set_clock(time)
        try:
            if self._folder:
                self._write(self._folder)
            elif not self._is_over and (
                self._tried_at_ms is None or ticks_diff(ticks_ms(), self._tried_at_ms) > _RETRY_MS
            ):
                self._open()
        except OSError as error:
            self._fail(error.errno)

    def _find_night(self, reading: "tuple[int, int | None] | None") -> None:
        """The chip's RTC memory outlives a watchdog reset, but not the switch."""
        zero_ms = reading and 1000 * reading[0] + 500 - self._capture.now() // 2  # on the clock, at index 0
        memo = machine.RTC().memory() if machine.reset_cause() == machine.WDT_RESET else b""
        self._is_resumed, self._is_gap_known, self._offset = bool(memo), False, 0
        if memo:
            self._id, self._started, start_ms = json.loads(memo)
            if zero_ms and start_ms:
                self._is_gap_known, self._offset = True, 2 * (zero_ms - start_ms)
        else:
            self._id = hexlify(os.urandom(16)).decode()
            self._started = iso_time(zero_ms, reading[1]) if zero_ms and reading and reading[1] is not None else None
            machine.RTC().memory(json.dumps([self._id, self._started, zero_ms]).encode())

    def _set_clock(self, time: "tuple[int, int, int]") -> None:
        self._time, self._is_time_logged = time, False
        index, unix_ms, offset_s = time
        if self._clock.set((unix_ms + (self._capture.now() - index) // 2 + 500) // 1000, offset_s):
            machine.RTC().memory(json.dumps([self._id, self._started, unix_ms - (index + self._offset) // 2]).encode())

    def _open(self) -> None:
        self._sd = SdCard(self._spi, self._select, self._meanwhile)
        disk: Any = vfs.VfsFat(self._sd)  # type: ignore[abstract, arg-type]
        facts, started = self._facts, self._started
        info = {"format_version": 1, "night_id": self._id, "medium": "card", "started": started, "rate_hz": RATE_HZ}
        info["device"] = {name: facts[name] for name in ("id", "name", "board")}
        info.update({name: facts[name] for name in ("firmware", "gain_db")})
        name = started[:19].replace("T", "_").replace(":", "-") if started else "undated"
        folder = Folder(disk, f"{name}_{self._id[:8]}", info)
        space = disk.statvfs("/")
        self._full_at = folder.length + min(space[0] * space[3] // 2, 1 << 28)
        if folder.is_new:
            self._journalled_until = 0
        if self._is_resumed:
            self._offset = max(self._offset, folder.length + _WATCHDOG_SAMPLES)
            folder.log("resumed", {"at_s": folder.length})
            self._log_gap(folder, self._offset, "board restarted (watchdog)", True, not self._is_gap_known)
            self._is_resumed = False
        if folder.is_new or not self._has_entered:
            folder.log("stream", {}, stream=facts["stream"], offset_samples=self._offset, board=facts)
            self._has_entered = True
        if self._was_away:
            folder.log("disk_error", {"at_s": folder.length}, cause=_AWAY)
        self._place.seek(folder.length - self._offset)
        self._folder, self.state, self._was_away = folder, frames.CARD_RECORDING, False
        self._is_cramped = self.room_minutes() < _NIGHT_MINUTES

    def _write(self, folder: Folder) -> None:
        place, samples = self._place, self._samples
        for _ in range(_RECORDS_A_STEP):
            wanted, index = folder.length - self._offset, place.next_index()
            if index < 0:
                break
            if index > wanted:
                if index + self._offset > self._journalled_until:
                    causes = place.gap_causes(max(wanted, self._journalled_until - self._offset), index)
                    cause = _AWAY if causes & frames.NOT_HELD else "microphone overrun"
                    self._log_gap(folder, index + self._offset, cause, bool(causes & frames.OVERRUN), False)
                clear(samples, len(samples))
                folder.append(samples, min(index - wanted, RECORD_SAMPLES))
            else:
                count = place.read(samples, 0) - (wanted - index)
                folder.append(
                    samples if index == wanted else memoryview(samples)[2 * (wanted - index) :], max(0, count)
                )
        if folder.length - folder.synced >= _SYNC_SAMPLES:
            folder.sync()
            place.release(folder.synced - self._offset)
        self._write_journal(folder)

    def _write_journal(self, folder: Folder) -> None:
        power = self._power
        if self._time and not self._is_time_logged and self._time[0] + self._offset <= folder.length:
            folder.log("clock", {"at_s": self._time[0] + self._offset}, time=iso_time(self._time[1], self._time[2]))
            self._is_time_logged = True
        is_spent = self._capture.end_index is not None and self._place.next_index() < 0
        if is_spent or (folder.length >= self._battery_at and self._place.next_index() < 0):
            on_usb = power.supply == frames.SUPPLY_USB if power.supply else None
            folder.log("battery", {"at_s": folder.length}, mv=power.battery_mv or None, on_usb=on_usb)
            self._battery_at = folder.length + _BATTERY_SAMPLES
        if is_spent or self._full_at - folder.length < _SYNC_SAMPLES:
            cause = "the board's battery is empty" if is_spent else "the card is full"
            folder.log("stopped", {"at_s": folder.length}, cause=cause)
            self.let_go()
            self._is_over = True
            self.state = self.state if is_spent else frames.CARD_FULL

    def _log_gap(self, folder: Folder, end: int, cause: str, is_estimated: bool, is_unknown: bool) -> None:
        times = {"start_s": max(folder.length, self._journalled_until), "end_s": end}
        folder.log("gap", times, cause=cause, estimated=is_estimated, length_unknown=is_unknown)
        self._journalled_until = end

    def _fail(self, errno: "Any") -> None:
        """A board with neither card nor clock at switch-on has no slot, and is left in peace."""
        self.let_go()
        has_slot = errno != NO_CARD or self.state != frames.NO_CARD_SLOT or self.clock_state != frames.NO_CLOCK
        self.state = _STATES.get(errno, frames.CARD_FAILING) if has_slot else frames.NO_CARD_SLOT
        self._is_over, self._was_away, self._tried_at_ms = not has_slot, True, ticks_ms()
