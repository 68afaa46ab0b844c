"""Turns the backlog into the bodies of frames that fill whatever the link carries, without allocating."""

import struct

import micropython

from backlog import RECORD_SAMPLES, Place
from chestlink import codec, frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _viper import ptr16


@micropython.viper
def slide(samples: ptr16, by: int, count: int) -> object:
    for i in range(count):
        samples[i] = samples[i + by]
    return None


class Framer:
    def __init__(self) -> None:
        self.index = 0  # of the first staged sample
        self._staged = bytearray(2 * (codec.MOST_SAMPLES + RECORD_SAMPLES))
        self._count = 0

    def seek(self, place: Place, index: int) -> None:
        place.seek(index)
        self.index = index
        self._count = 0

    def stage(self, place: Place, is_link_idle: bool) -> bool:
        """Whether a frame is due. While others wait for the link, one that might not be full can wait for sound."""
        while self._count < codec.MOST_SAMPLES:
            if place.next_index() < 0:
                return is_link_idle and self._count > 0
            early = self.index + self._count - place.next_index()
            if early < 0:  # a gap follows
                break
            count = place.read(self._staged, self._count)
            if early:  # the record began before the place that was asked for
                count = max(0, count - early)
                slide(self._staged, early, count)
            self._count += count
        return True

    def fill(self, place: Place, frame: bytearray, start: int, end: int) -> None:
        """Puts the body that is due into frame[start:end]."""
        first = self.index
        if self._count:
            struct.pack_into(frames.LAYOUTS[frames.AUDIO], frame, start, frames.AUDIO, first)
            start += frames.AUDIO_HEAD_BYTES
            codec.encode(self._staged, min(self._count, codec.MOST_SAMPLES), frame, start, end)
            self.index += frame[start]
            self._count -= frame[start]
            slide(self._staged, frame[start], self._count)
        else:
            self.index = place.next_index()
            causes = place.gap_causes(first, self.index)
            struct.pack_into(frames.LAYOUTS[frames.GAP], frame, start, frames.GAP, first, self.index - first, causes)
