"""Battery, processor load and the LED."""

import gc
import struct

from machine import ADC, Pin
from micropython import const

from backlog import Backlog
from chestlink import frames
from microphone import Microphone
from pins import BATTERY_DIVIDER, LED_ON, PINS

_CYCLE_BLOCKS = const(250)  # 5 s
_FLASH_BLOCKS = const(5)
_BLOCK_PERCENT_US = const(200)
_NO_CELL_MV = const(2500)  # a protected cell has cut off above this, so the pin sees none
# A bit for each 100 ms that the LED is lit, in a cycle's first half and again in its second.
_WAITING = const(0b00000_00000_00000_00000_11111)
_STREAMING = const(0b1)
_LOW_BATTERY = const(0b10101)


class Health:
    def __init__(self, board: str, microphone: Microphone) -> None:
        self._microphone = microphone
        self._led = Pin(PINS[board]["led"], Pin.OUT)
        self._led_on = LED_ON[board]
        self._adc = ADC(Pin(PINS[board]["battery"]), atten=ADC.ATTN_11DB)
        self._divider = BATTERY_DIVIDER[board]
        self._battery_mv = self._read_battery_mv()
        self._busy_us = 0
        self._block = 0
        self._free_kib = 0
        self._status = frames.blank(frames.STATUS)

    def note_free_memory(self) -> None:
        """Once, after start-up: counting walks the whole heap, which is too slow to do while sampling."""
        self._free_kib = gc.mem_free() >> 10

    def step(self, is_streaming: bool) -> None:
        """Called once a block."""
        self._busy_us += (self._microphone.busy_us - self._busy_us) >> 5
        self._block = (self._block + 1) % _CYCLE_BLOCKS
        if self._block == 0:
            self._battery_mv += (self._read_battery_mv() - self._battery_mv) >> 2
        if self._block % _FLASH_BLOCKS == 0:
            is_low = _NO_CELL_MV < self._battery_mv < frames.LOW_BATTERY_MV
            pattern = _LOW_BATTERY if is_low else _STREAMING if is_streaming else _WAITING
            lit = pattern >> (self._block // _FLASH_BLOCKS % 25) & 1
            self._led.value(self._led_on if lit else 1 - self._led_on)

    def status_frame(self, backlog: Backlog) -> bytearray:
        struct.pack_into(
            frames.LAYOUTS[frames.STATUS],
            self._status,
            0,
            frames.STATUS,
            self._battery_mv if self._battery_mv > _NO_CELL_MV else 0,
            min(self._microphone.overruns, 0xFFFF),
            min(self._busy_us // _BLOCK_PERCENT_US, 0xFF),
            backlog.used_percent(),
            self._free_kib,
        )
        frames.seal(self._status)
        return self._status

    def _read_battery_mv(self) -> int:
        return self._adc.read_uv() // 1000 * self._divider
