"""Proof that one end holds the board's key."""

from hashlib import sha256

NONCE_BYTES = 16
HOST = b"host"
BOARD = b"board"


def proof(key: bytes, role: bytes, host_nonce: bytes, board_nonce: bytes) -> bytes:
    """The first 16 bytes of HMAC-SHA256 (RFC 2104), which stock MicroPython has no module for."""
    block = key + bytes(64 - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in block) + role + host_nonce + board_nonce).digest()
    return sha256(bytes(byte ^ 0x5C for byte in block) + inner).digest()[:16]


def same(expected: bytes, given: bytes) -> bool:
    """Takes as long wherever the two differ."""
    difference = len(expected) ^ len(given)
    for i in range(min(len(expected), len(given))):
        difference |= expected[i] ^ given[i]
    return difference == 0
