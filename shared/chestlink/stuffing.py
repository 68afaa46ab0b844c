"""Frames on a serial line that is also MicroPython's console.

Control characters are escaped, so audio never looks like Ctrl-C and a real Ctrl-C still stops the firmware.
"""

import sys

if sys.implementation.name != "micropython":
    from chestlink.cpython import micropython, ptr8

FLAG = 0x7E
ESCAPE = 0x7D


@micropython.viper
def stuff(frame: ptr8, length: int, out: ptr8) -> int:
    """Writes at most 2 * length + 2 bytes, and returns how many."""
    out[0] = 0x7E
    at = 1
    for i in range(length):
        byte = frame[i]
        if (byte > 0 and byte < 0x14) or byte == 0x7D or byte == 0x7E:
            out[at] = 0x7D
            at += 1
            byte ^= 0x20
        out[at] = byte
        at += 1
    out[at] = 0x7E
    return at + 1


class Unstuffer:
    """Boot messages and other chatter come out as frames too, and then fail their CRC or their tag."""

    def __init__(self, longest_bytes: int) -> None:
        self._frame = bytearray(longest_bytes)
        self._length = 0
        self._flip = 0

    def feed(self, byte: int) -> "bytearray | None":
        if byte == FLAG:
            length = self._length
            self._length = self._flip = 0
            return self._frame[:length] if 0 < length <= len(self._frame) else None
        if byte == ESCAPE:
            self._flip = 0x20
            return None
        if self._length < len(self._frame):
            self._frame[self._length] = byte ^ self._flip
        self._length = min(self._length, len(self._frame)) + 1
        self._flip = 0
        return None
