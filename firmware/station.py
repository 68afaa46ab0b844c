"""Serves the one host that the gate has let in: obeys it, and seals audio for it. All of it runs in the main loop."""

import struct
from time import ticks_diff, ticks_ms

from micropython import const

from backlog import Place
from capture import Capture
from ccm import CipherFailed
from channel import Channel
from chestlink import frames
from console import Console
from framer import Framer
from gate import Gate
from health import Health
from peer import Peer
from radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LIVE_MS = const(1000)  # five polls; a recorder that was killed takes longer than this to start again
_SILENT_HOST_MS = const(4000)
_FRAMES_A_BLOCK = const(3)  # 150 a second, which few links carry
_IDENTITY_PIECE_BYTES = const(56)  # small enough to fit the holes of a crowded heap


class Station:
    def __init__(self, radio: Radio, capture: Capture, health: Health) -> None:
        self._radio = radio
        self._console = Console()
        self._capture = capture
        self._health = health
        self._framer = Framer()
        self._clock = bytearray(struct.calcsize(frames.LAYOUTS[frames.CLOCK]))
        self._host: Peer | None = None
        self._replies: list[bytes | bytearray] = []  # bodies, which go before any audio
        self._heard_at_ms = ticks_ms()
        self._is_owner = self.is_streaming = False
        self.time: tuple[int, int, int] | None = None  # at this index: milliseconds since 1970, UTC offset in seconds

    def begin(self, key: bytes, identity: bytes, place: Place) -> None:
        self._gate = Gate(key, place)
        self._identity = identity
        self._place = place

    def step(self) -> None:
        """Called once a block."""
        self._radio.give_way()
        try:
            self._console.listen()
            host = self._host
            if host and host.channel:
                self._serve(host, host.channel)
            self._greet(self._console)
            for peer in self._radio.peers:
                self._greet(peer)
            self._console.flush()
        except (CipherFailed, MemoryError):  # to crash would lose the backlog, which a new connection can fetch
            self._dismiss()
            for peer in self._radio.peers:
                peer.close()

    def _greet(self, peer: Peer) -> None:
        if not (peer.greeting and peer.is_open and peer.knows_limit()):
            return
        admitted = self._gate.greet(peer, self._is_owner and ticks_diff(ticks_ms(), self._heard_at_ms) < _LIVE_MS)
        if not admitted:
            return
        if self._host and self._host is not peer:
            self._host.close()
        self._dismiss()
        self._host = peer
        peer.channel, self._is_owner = admitted
        self._note_heard()
        text = self._identity
        size = min(_IDENTITY_PIECE_BYTES, peer.channel.body_end - frames.HEAD_BYTES - frames.IDENTITY_HEAD_BYTES)
        pieces = (len(text) + size - 1) // size
        for i in range(pieces):
            self._replies.append(frames.pack(frames.IDENTITY, i, pieces) + text[i * size : (i + 1) * size])

    def _dismiss(self) -> None:
        """Ends the channel. Its link may stay, since BlueZ hands the link of a dead program to the next."""
        if self._host:
            self._host.channel = None
            self._host.commands.clear()
        self._host = None
        self._replies.clear()
        self._is_owner = self.is_streaming = False

    def _serve(self, host: Peer, channel: Channel) -> None:
        while host.commands:
            if command := channel.open(host.commands.pop(0)):
                self._note_heard()
                self._obey(channel, command)
        if not host.is_open or ticks_diff(ticks_ms(), self._heard_at_ms) > _SILENT_HOST_MS:
            self._dismiss()
            return
        while self._replies and channel.has_room():
            channel.put(self._replies.pop(0))
        for _ in range(_FRAMES_A_BLOCK):
            if not (self.is_streaming and channel.has_room() and self._framer.stage(self._place, channel.is_empty())):
                break
            self._framer.fill(self._place, channel.blank(), frames.HEAD_BYTES, channel.body_end)
            channel.seal()

    def _note_heard(self) -> None:
        self._heard_at_ms = ticks_ms()
        if self._is_owner:
            self._gate.owner_heard_at = self._capture.now()

    def _obey(self, channel: Channel, command: "tuple[Any, ...]") -> None:
        now, place = self._capture.now(), self._place
        if command[0] == frames.START and not command[1] >> 30:
            if self.is_streaming:  # what waits is no longer wanted
                channel.discard()
            self._framer.seek(place, command[1])
            self.is_streaming = True
        elif command[0] == frames.CONFIRM and command[1] <= now:
            if self._is_owner:
                place.release(command[1])
            if not self._replies:
                layout = frames.LAYOUTS[frames.CLOCK]
                struct.pack_into(layout, self._clock, 0, frames.CLOCK, command[2], now, place.gone_until)
                self._replies.append(self._clock)
                if command[2] & 3 == 0 or self._health.is_closing:
                    self._replies.append(self._health.power_body())
                    self._replies.append(self._health.status_body(place))
        elif command[0] == frames.TIME:
            self.time = (now, command[1], command[2])
        elif command[0] == frames.RELEASE and self._is_owner:
            self._gate.owner = None
            self._is_owner = False
