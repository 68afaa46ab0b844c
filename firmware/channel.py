"""The sealed frames of one connection, in both directions.

The main loop seals frames into a ring of slots, and whoever may call the link sends them: for the radio that is the
handler, which can run between any two statements. So a slot counts as filled only once it is sealed.
"""

from micropython import const

from ccm import Ccm, CipherFailed, clear, mix
from chestlink import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from peer import Peer

_SLOTS = const(12)  # over half a second of sound, where the host polls every 200 ms
_OVERHEAD_BYTES = frames.HEAD_BYTES + frames.TAG_BYTES

# There is one channel at a time, and these are made before the backlog takes what is left of the heap.
_RING = [bytearray(frames.LONGEST_BYTES) for _ in range(_SLOTS)]
_SHORT = [memoryview(slot)[: frames.SHORT_BYTES] for slot in _RING]
_COMMAND = bytearray(frames.SHORT_BYTES)
_NONCE = bytearray(16)


class Channel:
    def __init__(self, board_key: bytes, host_key: bytes, limit_bytes: int) -> None:
        self._outward, self._inward = Ccm(board_key), Ccm(host_key)
        long_bytes = min(limit_bytes, frames.LONGEST_BYTES)
        self._long = [memoryview(slot)[:long_bytes] for slot in _RING]  # slicing would allocate
        self._ready = list(_SHORT)
        self.body_end = long_bytes - frames.TAG_BYTES  # in a long frame
        self._sealed = self._sent = self._opened = 0  # frames

    def is_empty(self) -> bool:
        return self._sealed == self._sent

    def has_room(self) -> bool:
        return self._sealed - self._sent < _SLOTS

    def blank(self) -> bytearray:
        """The next slot, for a body from HEAD_BYTES on. There must be room."""
        slot = _RING[self._sealed % _SLOTS]
        clear(slot, len(slot))
        return slot

    def seal(self) -> None:
        """Seals what was put in the blank."""
        count = self._sealed
        if count == frames.MOST_FRAMES:  # a nonce must never recur
            raise CipherFailed
        slot = _RING[count % _SLOTS]
        kind = slot[frames.HEAD_BYTES]
        frame = (self._long if kind == frames.AUDIO or kind == frames.IDENTITY else _SHORT)[count % _SLOTS]
        slot[0] = frames.SEALED
        slot[1], slot[2], slot[3] = count & 0xFF, count >> 8 & 0xFF, count >> 16
        self._outward.seal(_nonce(slot), slot, frames.HEAD_BYTES, len(frame) - _OVERHEAD_BYTES)
        self._ready[count % _SLOTS] = frame
        self._sealed = count + 1

    def put(self, body: "bytes | bytearray") -> None:
        mix(self.blank(), frames.HEAD_BYTES, body, 0, len(body))
        self.seal()

    def discard(self) -> None:
        self._sent = self._sealed

    def send_to(self, peer: "Peer") -> None:
        while self._sent < self._sealed and peer.send(self._ready[self._sent % _SLOTS]):
            self._sent += 1

    def open(self, frame: "bytes | bytearray") -> "tuple[Any, ...] | None":
        """The command's kind and fields. None if it is forged, altered, or no later than one that came before."""
        if len(frame) != frames.SHORT_BYTES:
            return None
        count = frame[1] | frame[2] << 8 | frame[3] << 16
        if count < self._opened:
            return None
        clear(_COMMAND, len(frame))
        mix(_COMMAND, 0, frame, 0, len(frame))
        if not self._inward.open(_nonce(_COMMAND), _COMMAND, frames.HEAD_BYTES, len(frame) - _OVERHEAD_BYTES):
            return None
        self._opened = count + 1
        return frames.unpack(_COMMAND, frames.HEAD_BYTES)


def _nonce(frame: bytearray) -> bytearray:
    clear(_NONCE, frames.HEAD_BYTES)
    mix(_NONCE, 0, frame, 0, frames.HEAD_BYTES)
    return _NONCE
