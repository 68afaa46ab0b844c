"""Finds which sample begins the night, so that the sound can begin just then.

The firmware holds no hook for that, so the world listens in with the board's key.
"""

from typing import Any

from chestlink import frames, proof
from chestpiece.sources.sealing import Direction


class Eavesdropper:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self._handshake: dict[int, tuple[Any, ...]] = {}

    def hear(self, frame: bytes) -> int | None:
        """Takes the frames of both directions. Gives the index that a START asks for."""
        heard = self._handshake
        if plain := frames.unpack_plain(frame):
            heard[plain[0]] = plain
        elif heard.keys() >= {frames.HELLO, frames.CHALLENGE, frames.PROVE}:
            said = proof.transcript(heard[frames.HELLO][1], heard[frames.CHALLENGE][2], *heard[frames.PROVE][1:3])
            command = frames.unpack(Direction(proof.derive(self._key, proof.HOST_KEY, said)).open(frame) or b"")
            if command and command[0] == frames.START:
                return int(command[1])
        return None
