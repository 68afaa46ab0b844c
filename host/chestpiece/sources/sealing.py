"""One direction of a connection's sealed frames. The board's half is firmware/channel.py."""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from chestlink import frames

SHORT_BODY_BYTES = frames.SHORT_BYTES - frames.HEAD_BYTES - frames.TAG_BYTES


class Direction:
    def __init__(self, key: bytes) -> None:
        self._ccm = AESCCM(key, frames.TAG_BYTES)
        self._count = 0

    def seal(self, body: bytes) -> bytes:
        """The count lasts 9 days of the quickest polling, and the board restarts after 6."""
        head = bytes([frames.SEALED]) + self._count.to_bytes(frames.HEAD_BYTES - 1, "little")
        self._count += 1
        return head + self._ccm.encrypt(_nonce(head), body.ljust(SHORT_BODY_BYTES, b"\0"), head)

    def open(self, frame: bytes) -> bytes | None:
        """The body. None if the frame is forged, altered, or no later than one that came before."""
        head = frame[: frames.HEAD_BYTES]
        if (count := int.from_bytes(head[1:], "little")) < self._count:
            return None
        try:
            body = self._ccm.decrypt(_nonce(head), frame[frames.HEAD_BYTES :], head)
        except InvalidTag:
            return None
        self._count = count + 1
        return body


def _nonce(head: bytes) -> bytes:
    return head.ljust(frames.CCM_NONCE_BYTES, b"\0")
