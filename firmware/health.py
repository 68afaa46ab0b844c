"""Watches load and battery, reports them, and winds the night up when the battery is empty."""

import gc
import struct

from micropython import const

from backlog import Backlog, Place
from capture import Capture
from chestlink import frames
from microphone import Microphone
from power import Power

TYPE_CHECKING = False
if TYPE_CHECKING:
    from card import Card

_MEASURE_BLOCKS = const(250)  # 5 s
_BLOCK_PERCENT_US = const(200)
# Once the battery is empty, the board sleeps at the first of these.
_FETCHED_BLOCKS = const(150)  # 3 s after all is confirmed, in which the host learns why
_ALONE_BLOCKS = const(6000)  # 2 minutes with nobody fetching
_LONGEST_BLOCKS = const(30_000)  # 10 minutes, which is enough to fetch a full backlog


class Health:
    def __init__(self, microphone: Microphone, capture: Capture, power: Power) -> None:
        self._microphone = microphone
        self._capture = capture
        self._power = power
        self._busy_us = 0
        self._block = 0
        self._free_kib = 0
        self._closing_blocks = self._fetched_blocks = self._alone_blocks = 0
        self._status = bytearray(struct.calcsize(frames.LAYOUTS[frames.STATUS]))
        self._supply = bytearray(struct.calcsize(frames.LAYOUTS[frames.POWER]))
        self.card: Card | None = None
        self.is_closing = self.may_sleep = False

    def note_free_memory(self) -> None:
        """Once, after start-up: counting walks the whole heap, which is too slow to do while sampling."""
        self._free_kib = gc.mem_free() >> 10

    def step(self, backlog: Backlog, place: Place, is_streaming: bool) -> None:
        """Called once a block."""
        self._busy_us += (self._microphone.busy_us - self._busy_us) >> 5
        self._block = (self._block + 1) % _MEASURE_BLOCKS
        if self._block == 0:
            self._power.measure()
        if self._power.is_empty and not self.is_closing:
            self._capture.stop(backlog)
            self.is_closing = True
        if self.is_closing:
            self._closing_blocks += 1
            self._fetched_blocks += place.is_empty()
            self._alone_blocks = 0 if is_streaming else self._alone_blocks + 1
            self.may_sleep = (
                self._fetched_blocks > _FETCHED_BLOCKS
                or self._alone_blocks > _ALONE_BLOCKS
                or self._closing_blocks > _LONGEST_BLOCKS
            )

    def power_body(self) -> bytearray:
        struct.pack_into(
            frames.LAYOUTS[frames.POWER],
            self._supply,
            0,
            frames.POWER,
            self._power.supply,
            self._power.temperature_c,
            frames.BATTERY_EMPTY if self.is_closing else frames.RUNNING,
            self._capture.end_index or 0,
        )
        return self._supply

    def status_body(self, place: Place) -> bytearray:
        struct.pack_into(
            frames.LAYOUTS[frames.STATUS],
            self._status,
            0,
            frames.STATUS,
            self._power.battery_mv,
            min(self._microphone.overruns, 0xFFFF),
            min(self._busy_us // _BLOCK_PERCENT_US, 0xFF),
            place.used_percent(),
            self._free_kib,
            self.card.state if self.card else frames.NO_CARD_SLOT,
            self.card.room_minutes() if self.card else 0,
            self.card.clock_state if self.card else frames.NO_CLOCK,
        )
        return self._status
