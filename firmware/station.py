"""Decides who the owner is, obeys the owner, and sends the owner audio."""

import json
import os
import struct
from time import ticks_diff, ticks_ms

from micropython import const

from backlog import Backlog
from capture import Capture
from chestlink import PROTOCOL_VERSION, frames
from chestlink.proof import BOARD, HOST, NONCE_BYTES, proof, same
from console import Console
from framer import Framer
from health import Health
from peer import Peer
from radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SILENT_HOST_MS = const(4000)  # BlueZ keeps a link up after its program has died
_FRAMES_A_BLOCK = const(6)
_REST_BLOCKS = const(2)  # after the link refused a frame, since each refusal allocates an exception
_IDENTITY_HEAD_BYTES = const(5)
_IDENTITY_FRAME_BYTES = const(60)  # small enough to fit the holes of a crowded heap


class Station:
    def __init__(self, radio: Radio, capture: Capture, health: Health, key: bytes, stream: str) -> None:
        self._radio = radio
        self._console = Console()
        self._capture = capture
        self._health = health
        self._key = key
        self._identity = b""
        self._stream = int(stream[:4], 16)
        self._framer = Framer(self._stream)
        self._clock = frames.blank(frames.CLOCK)
        self._owner: Peer | None = None
        self._unsent: bytearray | memoryview | None = None
        self._rest = 0
        self.is_streaming = False

    def describe(self, facts: "dict[str, Any]") -> None:
        """Once, at the start: later the heap may have no piece left that is large enough for the text."""
        self._identity = json.dumps(facts).encode()

    def serve(self, backlog: Backlog) -> None:
        """Called once a block."""
        try:
            self._console.listen()
            self._attend(self._console, backlog)
            for peer in self._radio.peers:
                self._attend(peer, backlog)
        except MemoryError:  # a crowd on a small heap must not crash the board, which would lose the backlog
            for peer in self._radio.peers:
                peer.close()
        owner = self._owner
        if owner and (not owner.is_open or ticks_diff(ticks_ms(), owner.heard_at_ms) > _SILENT_HOST_MS):
            self._change_owner(None)
        elif owner and self.is_streaming and not owner.replies:
            self._send_audio(owner, backlog)
        self._radio.tend(self._owner)

    def _attend(self, peer: Peer, backlog: Backlog) -> None:
        command = frames.parse(peer.commands.pop(0)) if peer.commands else None
        if command:
            if command[0] == frames.HELLO:
                self._challenge(peer, command[1])
            elif command[0] == frames.PROVE:
                self._check_proof(peer, command[1])
            elif peer is self._owner:
                self._obey(peer, command, backlog)
        while peer.replies and peer.send(peer.replies[0]):
            peer.replies.pop(0)

    def _challenge(self, peer: Peer, host_nonce: bytes) -> None:
        if peer is self._owner:  # another program can take over a link that BlueZ kept, or the cable
            self._owner = None
            self.is_streaming = False
        peer.nonces = (host_nonce, os.urandom(NONCE_BYTES))
        peer.replies = [frames.build(frames.CHALLENGE, PROTOCOL_VERSION, peer.nonces[1])]

    def _check_proof(self, peer: Peer, given: bytes) -> None:
        nonces, peer.nonces = peer.nonces, None  # a challenge is good for one answer
        if not (nonces and same(proof(self._key, HOST, nonces[0], nonces[1]), given)):
            peer.replies = [frames.build(frames.DENIED)]
            return
        self._change_owner(peer)
        self._radio.bonds.trust()
        peer.heard_at_ms = ticks_ms()
        peer.replies = [frames.build(frames.WELCOME, proof(self._key, BOARD, nonces[0], nonces[1]))]
        text = self._identity
        size = min(peer.limit_bytes, _IDENTITY_FRAME_BYTES) - _IDENTITY_HEAD_BYTES
        pieces = (len(text) + size - 1) // size
        for i in range(pieces):
            peer.replies.append(frames.build(frames.IDENTITY, i, pieces, tail=text[i * size : (i + 1) * size]))

    def _change_owner(self, peer: "Peer | None") -> None:
        if self._owner:
            self._owner.close()
        self._owner = peer
        self.is_streaming = False

    def _obey(self, owner: Peer, command: "tuple[Any, ...]", backlog: Backlog) -> None:
        owner.heard_at_ms = ticks_ms()
        now = self._capture.now()
        if command[0] == frames.IDLE and not self.is_streaming:
            self._radio.bonds.save()
        elif command[0] == frames.START and command[1] == self._stream and not command[2] >> 30:
            self._framer.seek(backlog, command[2])
            self._unsent = None
            self.is_streaming = True
        elif command[0] == frames.CONFIRM and command[1] == self._stream and command[2] <= now:
            backlog.release(command[2])
            if not owner.replies:
                layout = frames.LAYOUTS[frames.CLOCK]
                struct.pack_into(
                    layout, self._clock, 0, frames.CLOCK, self._stream, command[3], now, backlog.gone_until
                )
                frames.seal(self._clock)
                owner.replies.append(self._clock)
                if command[3] & 3 == 0:
                    owner.replies.append(self._health.status_frame(backlog))

    def _send_audio(self, owner: Peer, backlog: Backlog) -> None:
        if self._rest:
            self._rest -= 1
            return
        for _ in range(_FRAMES_A_BLOCK):
            self._unsent = self._unsent or self._framer.next_frame(backlog, owner.limit_bytes)
            if self._unsent is None:
                return
            if not owner.send(self._unsent):
                self._rest = 0 if owner is self._console else _REST_BLOCKS
                return
            self._unsent = None
