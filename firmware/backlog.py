"""Coded audio that is not yet stored, in one ring. When it is full, the oldest goes.

A record is the index of its first sample (4 bytes), its coded length (2 bytes) and the coded samples.
Records never wrap: the next one starts at 0 when the longest possible might not fit.
"""

import struct

import micropython
from micropython import const

from chestlink import codec, frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _viper import ptr8

RECORD_SAMPLES = const(200)  # 100 ms, which is also how long a live sample waits

_HEAD_BYTES = const(6)
_LONGEST_BYTES = _HEAD_BYTES + codec.HEAD_BYTES + RECORD_SAMPLES * codec.WORST_SAMPLE_BYTES
SMALLEST_BYTES = 3 * _LONGEST_BYTES


@micropython.viper
def first_index(ring: ptr8, at: int) -> int:
    return ring[at] | (ring[at + 1] << 8) | (ring[at + 2] << 16) | (ring[at + 3] << 24)


@micropython.viper
def skip(ring: ptr8, at: int, head: int, last_start: int, index: int) -> int:
    """The first record from `at` on that ends after `index`. An hour of them is too many for bytecode."""
    while at != head:
        first = ring[at] | (ring[at + 1] << 8) | (ring[at + 2] << 16) | (ring[at + 3] << 24)
        if first + ring[at + _HEAD_BYTES] > index:
            break
        at += _HEAD_BYTES + (ring[at + 4] | (ring[at + 5] << 8))
        if at > last_start:
            at = 0
    return at


class Backlog:
    def __init__(self, ring: bytearray) -> None:
        self.ring = ring
        self.last_start = len(ring) - _LONGEST_BYTES
        self.head = 0
        self.places: list[Place] = []

    def append(self, index: int, samples: bytearray, count: int) -> None:
        start = self.head + _HEAD_BYTES
        end = codec.encode(samples, count, self.ring, start, self.head + _LONGEST_BYTES)
        struct.pack_into("<IH", self.ring, self.head, index, end - start)
        self.head = 0 if end > self.last_start else end
        for place in self.places:
            place.make_room()


class Place:
    """What one taker of the sound, the laptop or the card, has yet to store. Make it before the first record."""

    def __init__(self, backlog: Backlog) -> None:
        backlog.places.append(self)
        self._backlog = backlog
        self._ring = backlog.ring
        self._tail = self._reader = 0
        self.gone_until = 0  # no sample before this index is held
        self._overrun_until = 0  # the end of the last overrun among what was dropped

    def is_empty(self) -> bool:
        return self._tail == self._backlog.head

    def used_percent(self) -> int:
        return (self._backlog.head - self._tail) % len(self._ring) * 100 // len(self._ring)

    def release(self, index: int) -> None:
        """Forgets what lies before `index`."""
        self._tail = self._skip(self._tail, index)
        self._reader = self._skip(self._reader, index)
        self.gone_until = max(self.gone_until, index)

    def seek(self, index: int) -> None:
        self._reader = self._skip(self._tail, index)

    def next_index(self) -> int:
        """Where the record that `read` would give begins, or -1 if there is none."""
        return -1 if self._reader == self._backlog.head else first_index(self._ring, self._reader)

    def read(self, samples: bytearray, first: int) -> int:
        start = self._reader + _HEAD_BYTES
        self._reader = self._after(self._reader)
        return codec.decode(self._ring, start, len(self._ring), samples, first)

    def gap_causes(self, start: int, end: int) -> int:
        overrun = end > self.gone_until or self._overrun_until > start
        return (frames.NOT_HELD if self.gone_until > start else 0) | (frames.OVERRUN if overrun else 0)

    def make_room(self) -> None:
        """Drops the oldest records, until the next one cannot overwrite any."""
        while 0 <= self._tail - self._backlog.head < _LONGEST_BYTES:
            first = first_index(self._ring, self._tail)
            if first > self.gone_until:
                self._overrun_until = first
            self.gone_until = first + self._ring[self._tail + _HEAD_BYTES]
            if self._reader == self._tail:
                self._reader = self._after(self._tail)
            self._tail = self._after(self._tail)

    def _skip(self, at: int, index: int) -> int:
        return skip(self._ring, at, self._backlog.head, self._backlog.last_start, index)

    def _after(self, at: int) -> int:
        at += _HEAD_BYTES + (self._ring[at + 4] | self._ring[at + 5] << 8)
        return 0 if at > self._backlog.last_start else at
