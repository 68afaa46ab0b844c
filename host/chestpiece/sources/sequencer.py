"""Puts a board's audio in order. Whatever does not continue it exactly goes no further."""

from array import array

import numpy as np

from chestlink import codec, frames
from chestpiece.sources.source import Block, StreamGap

GAP_CAUSES = {
    frames.NOT_HELD: "beyond the board's backlog",
    frames.OVERRUN: "microphone overrun",
    frames.NOT_HELD | frames.OVERRUN: "beyond the board's backlog, and a microphone overrun",
}


class Sequencer:
    def __init__(self, index: int) -> None:
        self.index = index
        """Of the next sample that is wanted."""
        self.is_behind = False
        """Whether something later has come, so that the board must be asked to go back."""

    def audio(self, index: int, body: bytes) -> Block | None:
        coded = bytearray(body[frames.AUDIO_HEAD_BYTES :])
        if not (coded and self._continues(index, coded[0])):
            return None
        samples = array("H", bytes(2 * codec.MOST_SAMPLES))
        count = codec.decode(coded, 0, len(coded), samples, 0)
        if not count:
            return None
        block = Block(self.index, np.frombuffer(samples, np.int16)[self.index - index : count])
        self.index, self.is_behind = index + count, False
        return block

    def gap(self, index: int, length: int, causes: int) -> StreamGap | None:
        if causes not in GAP_CAUSES or not self._continues(index, length):
            return None
        gap = StreamGap(self.index, index + length - self.index, GAP_CAUSES[causes], bool(causes & frames.OVERRUN))
        self.index, self.is_behind = index + length, False
        return gap

    def _continues(self, index: int, length: int) -> bool:
        self.is_behind |= index > self.index
        return index <= self.index < index + length
