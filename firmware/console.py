"""The same protocol over USB, on MicroPython's own console. It stays silent until spoken to."""

import select
import sys

from micropython import const

from chestlink import frames
from chestlink.stuffing import Unstuffer, stuff
from peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The stubs lack readinto, and write's length, which saves a slice.
_IN: "Any" = sys.stdin.buffer
_OUT: "Any" = sys.stdout.buffer
_LIMIT_BYTES = const(100)  # about 10 ms on a UART, whose writes block
_MOST_BYTES_A_BLOCK = const(64)


class Console(Peer):
    def __init__(self) -> None:
        super().__init__(_LIMIT_BYTES)
        self._unstuffer = Unstuffer(frames.SHORT_BYTES)
        self._byte = bytearray(1)
        self._line = bytearray(2 * _LIMIT_BYTES + 2)
        self._has_room = True
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)

    def listen(self) -> None:
        self._has_room = True
        for _ in range(_MOST_BYTES_A_BLOCK):
            if not (self._readable() and _IN.readinto(self._byte)):
                return
            command = self._unstuffer.feed(self._byte[0])
            if command:
                self.hear(command)

    def send(self, frame: "Any") -> bool:
        """One frame a block, so that the microphone is never kept waiting."""
        if not self._has_room:
            return False
        self._has_room = False
        _OUT.write(self._line, stuff(frame, len(frame), self._line))
        return True

    def close(self) -> None:
        """A cable cannot be hung up."""

    def _readable(self) -> bool:
        for _ in self._poll.ipoll(0):
            return True
        return False
