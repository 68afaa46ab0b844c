"""Finds when the night's first sample is taken, so that the sound can begin just then.

The firmware holds no hook for that, so the world listens in with the board's key.
"""

from typing import Any

from chestlink import frames, proof
from chestpiece.simulator.chip import messages
from chestpiece.sources.sealing import Direction


class Eavesdropper:
    """Times are in I2S frames, as in Chest."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._handshake: dict[int, tuple[Any, ...]] = {}
        self._confirmed_at: dict[int, int] = {}
        self._boot_at = self._index_zero_at = 0

    def hear_command(self, frame: bytes) -> int | None:
        """On the air. Gives the time of the sample that a START asks for."""
        command = self._open(frame, proof.HOST_KEY)
        if command and command[0] == frames.START and self._index_zero_at:
            return self._index_zero_at + _frames(command[1])
        return None

    def note_obeyed(self, frame: bytes, boot_at: int, since_boot: int) -> None:
        if (command := self._open(frame, proof.HOST_KEY)) and command[0] == frames.CONFIRM:
            self._boot_at, self._confirmed_at[command[2]] = boot_at, since_boot

    def hear_answer(self, frame: bytes) -> None:
        answer = self._open(frame, proof.BOARD_KEY)
        if answer and answer[0] == frames.CLOCK and answer[1] in self._confirmed_at:
            blocks = round((self._confirmed_at[answer[1]] - _frames(answer[2])) / messages.BLOCK_FRAMES)
            self._index_zero_at = self._boot_at + blocks * messages.BLOCK_FRAMES

    def _open(self, frame: bytes, label: bytes) -> tuple[Any, ...] | None:
        heard = self._handshake
        if plain := frames.unpack_plain(frame):
            heard[plain[0]] = plain
        elif heard.keys() >= {frames.HELLO, frames.CHALLENGE, frames.PROVE}:
            said = proof.transcript(heard[frames.HELLO][1], heard[frames.CHALLENGE][2], *heard[frames.PROVE][1:3])
            return frames.unpack(Direction(proof.derive(self._key, label, said)).open(frame) or b"")
        return None


def _frames(samples: int) -> int:
    return samples * 441 // 20
