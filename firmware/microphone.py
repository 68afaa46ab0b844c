"""The I2S input, and the overruns that its driver keeps quiet about."""

import struct
from time import sleep_ms, ticks_diff, ticks_us

from machine import I2S, Pin
from micropython import const

from decimator import BLOCK_SAMPLES
from pins import PINS

_RATE_HZ = const(44100)
_BLOCK_US = const(20000)
_SAMPLE_US = const(500)
_DMA_BUFFER_BYTES = const(2048)
_DMA_BUFFER_US = const(5805)  # 256 frames
_SLACK_US = const(20)  # a block; lets the microphone's clock be 0.1% slower than the ticks
_DOUBT_US = const(1500)  # by which the slack can hide lag: a gap too many is better than one unnoticed
_START_UP_BLOCKS = const(10)  # MEMS microphones need 85 ms
_WHOLE_BLOCK_MS = const(40)  # after this a block is waiting, so that reading it is all work
_WORK_US = const(25_000)  # allowed, beside a pause, for filtering a block and sending a burst of frames


class Microphone:
    def __init__(self, board: str, buffers: int, spare_buffers: int) -> None:
        """The spare DMA buffers are held until `begin`: see memory.py."""
        self._board = board
        self._buffers = buffers
        self._buffer_us = (buffers - 1) * _DMA_BUFFER_US  # the driver queues all but the one that it is filling
        self.pause_us = self._buffer_us - _BLOCK_US - _WORK_US  # the longest that loses no audio
        self.overruns = 0
        self.busy_us = 0  # the work between the ends of the last two reads
        self._copy_us = _BLOCK_US  # what a read takes beside its wait
        self._lag_us = 0  # audio that is taken but not yet read
        self._read_at_us = ticks_us()
        self._i2s = _open(board, I2S.STEREO, buffers + spare_buffers)

    def begin(self, words: memoryview) -> None:
        self._words = words
        self._i2s.deinit()
        self._i2s = _open(self._board, I2S.MONO, self._buffers)
        for block in range(_START_UP_BLOCKS):
            if block == 1:
                sleep_ms(_WHOLE_BLOCK_MS)
            start_us = ticks_us()
            self._i2s.readinto(words)
            self._copy_us = min(self._copy_us, ticks_diff(ticks_us(), start_us))
        self._read_at_us = ticks_us()

    def read(self) -> int:
        """Fills the words, and returns an estimate of the 2 kHz samples that were lost just before."""
        self.busy_us = ticks_diff(ticks_us(), self._read_at_us) + self._copy_us
        self._i2s.readinto(self._words)
        now_us = ticks_us()
        self._lag_us = max(0, self._lag_us + ticks_diff(now_us, self._read_at_us) - _BLOCK_US - _SLACK_US)
        self._read_at_us = now_us
        lost_us = self._lag_us - (self._buffer_us - _BLOCK_US - _DOUBT_US)
        if lost_us < _SAMPLE_US:
            return 0
        self._lag_us -= lost_us
        self.overruns += 1
        return lost_us // _SAMPLE_US

    def catch_up(self) -> int:
        """Reads past all that is waiting, and returns how many samples that skipped."""
        skipped, busy_us = 0, self.busy_us
        while self._lag_us > _BLOCK_US:
            skipped += self.read() + BLOCK_SAMPLES
        self.busy_us = busy_us
        return skipped

    def lag_samples(self) -> int:
        return (self._lag_us + ticks_diff(ticks_us(), self._read_at_us)) // _SAMPLE_US

    def probe_slots(self, words: memoryview) -> "list[int]":
        """The 24-bit range of the left and the right slot, which tells a wrong channel from a dead data line."""
        for _ in range(2 * _START_UP_BLOCKS):
            self._i2s.readinto(words)
        spans = []
        for slot in (0, 4):
            values = [struct.unpack_from("<i", words, 8 * i + slot)[0] >> 8 for i in range(2 * BLOCK_SAMPLES)]
            spans.append(max(values) - min(values))
        return spans


def _open(board: str, slots: int, buffers: int) -> I2S:
    pins = PINS[board]
    return I2S(
        0,
        sck=Pin(pins["sck"]),
        ws=Pin(pins["ws"]),
        sd=Pin(pins["sd"]),
        mode=I2S.RX,
        bits=32,
        format=slots,
        rate=_RATE_HZ,
        ibuf=buffers * _DMA_BUFFER_BYTES,
    )
