"""`machine` on the virtual chip."""

import random
import struct

import bench
import messages

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5

_RATE_HZ = 44100
_DMA_FRAMES = 256
_DMA_BYTES = 2048
_TURN_US = 100_000


def freq(hz: int) -> None:
    pass


def reset_cause() -> int:
    return int(bench.config["reset_cause"])


def reset() -> None:
    bench.halt(messages.RESET, HARD_RESET)


class Pin:
    OUT = 3

    def __init__(self, number: int, mode: int = -1) -> None:
        self._level = -1

    def value(self, level: int) -> None:
        if level != self._level:
            self._level = level
            bench.tell(messages.LED, level)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, atten: int) -> None:
        pass

    def read_uv(self) -> int:
        return int(bench.config["battery_mv"]) * 1000 // 2


class WDT:
    """Feeding it once a block is also where the firmware is charged for its work."""

    timeout_us = 1 << 60
    fed_at_us = 0
    stall_us = 0

    def __init__(self, timeout: int) -> None:
        WDT.timeout_us, WDT.fed_at_us = timeout * 1000, bench.now_us
        self._block_cost_us = bench.config["block_cost_us"]
        bench.tell(messages.WATCHDOG, timeout // 1000)

    def feed(self) -> None:
        bench.now_us += self._block_cost_us
        WDT.fed_at_us = bench.now_us
        if WDT.stall_us:
            stall_us, WDT.stall_us = WDT.stall_us, 0
            wait(stall_us)


def wait(duration_us: int) -> None:
    """Time in which the firmware does not run."""
    end_us = bench.now_us + duration_us
    while bench.now_us < end_us:
        bench.now_us = min(end_us, bench.now_us + _TURN_US)
        if bench.now_us - WDT.fed_at_us > WDT.timeout_us:
            bench.halt(messages.RESET, WDT_RESET)
        bench.take_turn()


def _on_stall(hundredths: int, _second: int, _data: bytes) -> None:
    WDT.stall_us += hundredths * 10_000


bench.handlers[messages.STALL] = _on_stall


class I2S:
    """Blocking reads from DMA buffers of 256 frames. When all are full, the oldest go, and nothing says so."""

    RX, MONO, STEREO = 1, 0, 1

    def __init__(self, port: int, *, bits: int, format: int, rate: int, ibuf: int, **wiring: object) -> None:
        if bits != 32 or rate != _RATE_HZ:
            raise ValueError("the virtual microphone gives 32-bit words at 44.1 kHz")
        self._is_stereo = format == I2S.STEREO
        self._capacity = ibuf // _DMA_BYTES * _DMA_FRAMES
        # On a whole turn, which keeps the 2 kHz grid in one place across reboots, so that soaks can compare samples.
        bench.position = -(-bench.now_us // _TURN_US) * messages.TURN_FRAMES
        self._fetched = -messages.TURN_FRAMES
        self._audio = memoryview(bench.audio)

    def deinit(self) -> None:
        pass

    def readinto(self, words: memoryview) -> int:
        frames = len(words) // (8 if self._is_stereo else 4)
        waiting = bench.now_us * _RATE_HZ // 1_000_000 // _DMA_FRAMES * _DMA_FRAMES - bench.position
        if waiting > self._capacity:
            bench.position -= (self._capacity - waiting) // _DMA_FRAMES * _DMA_FRAMES
        end = bench.position + frames
        bench.now_us = max(bench.now_us, -(-end // _DMA_FRAMES) * _DMA_FRAMES * 1_000_000 // _RATE_HZ)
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
            noise = random.getrandbits(8) - 128 if i % 2 == bench.config["microphone_slot"] else 0
            struct.pack_into("<i", words, 4 * i, noise << 8)


def write_flash() -> None:
    """The I2S interrupt waits for the flash, which costs audio however large the buffer is."""
    bench.tell(messages.FLASH_WRITE)
    bench.position += messages.BLOCK_FRAMES  # a whole block keeps the 2 kHz grid in its place
    bench.flash_frames += messages.BLOCK_FRAMES
