"""`machine` on the virtual chip."""

import random
import struct

import bench
import fake_gc
import idf_heap
import messages
import nimble_task
from fake_wing import I2C, SPI  # noqa: F401

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5

_LED_PIN = 13
_RATE_HZ = 44100
_DMA_FRAMES = 256
_DMA_BYTES = 2048
_DMA_OVERHEAD_BYTES = 32  # a descriptor, and the allocator's own
_DRIVER_BYTES = 1200
_COPY_US = 570  # of a read: 91,000 instructions on the official image, at an estimated 1.5 cycles each
_BLOCK_COST_US = 24_000 if "slow-cpu" in bench.defects else 3000  # an estimate
_MICROPHONE_SLOT = -1 if "no-data-line" in bench.defects else int("wrong-channel" in bench.defects)
_ENOMEM = 12
_ESP_ERR_NOT_SUPPORTED = -262


def freq(hz: int) -> None:
    pass


def reset_cause() -> int:
    return int(bench.config["reset_cause"])


def reset() -> None:
    bench.halt(messages.RESET, HARD_RESET)


def deepsleep() -> None:
    bench.halt(messages.DEEP_SLEEP)


class Pin:
    """Any input senses USB power."""

    IN, OUT, PULL_DOWN, PULL_UP = 1, 3, 1, 2

    def __init__(self, number: int, mode: int = -1, pull: int = -1) -> None:
        self._is_led, self._level = number == _LED_PIN, -1

    def value(self, level: "int | None" = None) -> int:
        if self._is_led and level is not None and level != self._level:
            self._level = level
            bench.tell(messages.LED, level)
        return int("usb-power" in bench.defects)


class RTC:
    def memory(self, data: "bytes | None" = None) -> bytes:
        if data:
            bench.tell(messages.RTC_MEMORY, 0, 0, data)
        return str(bench.config["rtc_memory"]).encode()


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, atten: int) -> None:
        pass

    def read_uv(self) -> int:
        if "no-adc-calibration" in bench.defects:
            raise OSError(_ESP_ERR_NOT_SUPPORTED)
        return int(bench.config["battery_mv"]) * 1000 // 2


class WDT:
    """Feeding it once a block is also where the firmware is charged for its work."""

    def __init__(self, timeout: int) -> None:
        self._timeout_us = timeout * 1000
        bench.watchdog_at_us = bench.now_us + self._timeout_us
        bench.tell(messages.WATCHDOG, timeout // 1000)

    def feed(self) -> None:
        fake_gc.note_running()
        bench.now_us += _BLOCK_COST_US
        bench.watchdog_at_us = bench.now_us + self._timeout_us
        if bench.stall_us:
            stall_us, bench.stall_us = bench.stall_us, 0
            bench.wait(stall_us)
        nimble_task.branch()


def _on_stall(length_ms: int, _second: int, _data: bytes) -> None:
    bench.stall_us += length_ms * 1000


def _on_battery(millivolts: int, _second: int, _data: bytes) -> None:
    bench.config["battery_mv"] = millivolts


bench.handlers.update({messages.STALL: _on_stall, messages.BATTERY: _on_battery})


class I2S:
    """Blocking reads from DMA buffers of 256 frames, which keep the GIL.

    The driver queues all buffers but the one that it is filling. Beyond that the oldest go, and nothing says so.
    """

    RX, MONO, STEREO = 1, 0, 1

    def __init__(self, port: int, *, bits: int, format: int, rate: int, ibuf: int, **wiring: object) -> None:
        if bits != 32 or rate != _RATE_HZ:
            raise ValueError("the virtual microphone gives 32-bit words at 44.1 kHz")
        self._is_stereo = format == I2S.STEREO
        self._capacity = (ibuf // _DMA_BYTES - 1) * _DMA_FRAMES
        self._taken_bytes = ibuf // _DMA_BYTES * (_DMA_BYTES + _DMA_OVERHEAD_BYTES) + _DRIVER_BYTES
        fake_gc.settle()
        if not idf_heap.take(idf_heap.INTERNAL, self._taken_bytes):
            raise OSError(_ENOMEM)
        # On a whole turn, which keeps the 2 kHz grid in one place across reboots, so that soaks can compare samples.
        bench.position = -(-bench.now_us // bench.TURN_US) * messages.TURN_FRAMES
        self._fetched = -messages.TURN_FRAMES
        self._audio = memoryview(bench.audio)

    def deinit(self) -> None:
        idf_heap.give(idf_heap.INTERNAL, self._taken_bytes)
        self._taken_bytes = 0

    def readinto(self, words: memoryview) -> int:
        frames = len(words) // (8 if self._is_stereo else 4)
        waiting = bench.now_us * _RATE_HZ // 1_000_000 // _DMA_FRAMES * _DMA_FRAMES - bench.position
        if waiting > self._capacity:
            bench.tell(messages.OVERRUN)
            bench.position -= (self._capacity - waiting) // _DMA_FRAMES * _DMA_FRAMES
        end = bench.position + frames
        bench.now_us = max(bench.now_us + _COPY_US, -(-end // _DMA_FRAMES) * _DMA_FRAMES * 1_000_000 // _RATE_HZ)
        if self._is_stereo:
            self._hiss(words)
        else:
            if end > self._fetched + messages.TURN_FRAMES:
                self._fetched = bench.position
                bench.take_turn(self._fetched)
            at = 4 * (bench.position - self._fetched)
            words[:] = self._audio[at : at + len(words)]
        bench.position = end
        return len(words)

    def _hiss(self, words: memoryview) -> None:
        """The microphone's own noise, in whichever slot it is wired to."""
        for i in range(len(words) // 4):
            noise = random.getrandbits(8) - 128 if i % 2 == _MICROPHONE_SLOT else 0
            struct.pack_into("<i", words, 4 * i, noise << 8)
