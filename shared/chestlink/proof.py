"""What the two ends derive from the board's key in a handshake: their proofs, and the connection's own keys."""

from hashlib import sha256

from chestlink import PROTOCOL_VERSION

NONCE_BYTES = 16
HOST_PROOF = b"host"
BOARD_PROOF = b"board"
BUSY_PROOFS = (b"reserved", b"in use")  # by whether the owner is connected
HOST_KEY = b"host to board"
BOARD_KEY = b"board to host"


def transcript(host_nonce: bytes, board_nonce: bytes, role: int, recorder: bytes) -> bytes:
    return bytes((PROTOCOL_VERSION, role)) + recorder + host_nonce + board_nonce


def derive(key: bytes, label: bytes, said: bytes) -> bytes:
    """The first 16 bytes of HMAC-SHA256 (RFC 2104), which stock MicroPython has no module for."""
    block = key + bytes(64 - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in block) + label + said).digest()
    return sha256(bytes(byte ^ 0x5C for byte in block) + inner).digest()[:16]


def same(expected: bytes, given: bytes) -> bool:
    """Takes as long wherever the two differ."""
    difference = len(expected) ^ len(given)
    for i in range(min(len(expected), len(given))):
        difference |= expected[i] ^ given[i]
    return difference == 0
