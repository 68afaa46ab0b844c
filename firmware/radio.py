"""The Bluetooth peripheral.

It keeps advertising until the owner is connected, so that a stranger who sits on a connection blocks nobody.

The handler runs in NimBLE's task, which asks it for keys while holding NimBLE's host lock, and so waits for the GIL.
A radio call from the main loop waits for that lock while holding the GIL: whoever pairs at that moment deadlocks the
board. So while anyone is connected or could connect, ONLY THE HANDLER CALLS THE RADIO. To have events to run on, it
keeps reading an attribute of the laptop's. Its stack is about 4 KB, so what it calls must stay shallow.
"""

import struct
from binascii import unhexlify
from time import sleep_ms, ticks_diff, ticks_ms

import bluetooth
from micropython import const

import chestlink
from bonds import Bonds
from chestlink import frames
from peer import Peer
from radio_peer import ATT_HEAD_BYTES, RadioPeer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_GATTC_READ_DONE = const(16)
_IRQ_MTU_EXCHANGED = const(21)
_IRQ_GET_SECRET = const(29)
_IRQ_SET_SECRET = const(30)
_FLAG_WRITE = const(0x0008)
_FLAG_NOTIFY = const(0x0010)
_IO_NO_INPUT_OUTPUT = const(3)
_HS_ENOTCONN = const(7)  # NimBLE's own codes, from ble_hs.h
_HS_ETIMEOUT = const(13)

_ADVERTISING_US = const(100_000)
_MOST_PEERS = const(2)  # NimBLE is built for three or more, so there is always room for a newcomer
_PROOF_WITHIN_MS = const(40_000)  # long enough to answer a pairing prompt


class Radio:
    def __init__(self, board_id: str, name: str) -> None:
        self.peers: list[RadioPeer] = []  # oldest first
        self.bonds = Bonds()
        self.owner: Peer | None = None
        self._serve: Callable[[Peer], None] | None = None
        self._is_serving = self._advertising = False
        ble = bluetooth.BLE()
        self._ble: Any = ble  # the stubs take handles for memoryviews, and lack arguments that the manual gives
        ble.irq(self._on_event)  # before active(), which asks for the stored secrets
        ble.config(bond=True, le_secure=True, mitm=False, io=_IO_NO_INPUT_OUTPUT)
        ble.active(True)
        ble.config(mtu=frames.LONGEST_BYTES + ATT_HEAD_BYTES, gap_name=name)
        service = bluetooth.UUID(chestlink.SERVICE_UUID)
        characteristics = (
            (bluetooth.UUID(chestlink.FRAMES_UUID), _FLAG_NOTIFY),
            (bluetooth.UUID(chestlink.COMMANDS_UUID), _FLAG_WRITE),
        )
        (handles,) = self._ble.gatts_register_services(((service, characteristics),))
        self._frames_handle, self._commands_handle = int(handles[0]), int(handles[1])
        self._advert = (
            _field(0x01, b"\x06")  # discoverable, no classic Bluetooth
            + _field(0x07, bytes(reversed(unhexlify(chestlink.SERVICE_UUID.replace("-", "")))))
            + _field(0xFF, struct.pack("<H", chestlink.COMPANY_ID) + unhexlify(board_id))
        )
        self._scan_response = _field(0x09, name.encode())

    def give_way(self, serve: "Callable[[Peer], None]") -> None:
        """Lets the handler run, which reading the microphone does not.

        The VM also releases the GIL at places of its own, but only here may the handler call `serve`.
        """
        if not (self.peers or self._advertising):  # nobody can be pairing
            self._advertise(True)
        self._serve = serve
        sleep_ms(0)
        self._serve = None
        while self._is_serving:
            sleep_ms(0)

    def stop(self) -> None:
        self._ble.active(False)

    def _on_event(self, event: int, data: "Any") -> "bytes | bool | None":
        try:
            if event == _IRQ_GET_SECRET:
                return self.bonds.get(data[0], data[1], data[2] and bytes(data[2]))
            if event == _IRQ_SET_SECRET:
                return self.bonds.set(data[0], bytes(data[1]), data[2] and bytes(data[2]))
            peer = self._note(event, data)
            if peer:
                peer.poll()  # before the frames, which may take every buffer
                self._is_serving = True  # before looking, since the GIL can change hands at any branch
                serve = self._serve
                if serve and peer.is_open:
                    serve(peer)
                self._tend()
        except Exception:  # one that escapes turns the handler off for good
            for each in self.peers:  # most likely a crowd has used up a small heap
                each.hang_up()
        self._is_serving = False
        return None

    def _note(self, event: int, data: "Any") -> "RadioPeer | None":
        """The peer that the event is about, if there may be something to do."""
        if event == _IRQ_GATTC_READ_DONE:
            if data[2] in (_HS_ENOTCONN, _HS_ETIMEOUT):  # the link is closing, and a request would outlive it
                return None
            peer = self._peer(data[0])
            peer.is_reading = False
        elif event == _IRQ_GATTS_WRITE:
            peer = self._peer(data[0])
            if data[1] == self._commands_handle:
                peer.hear(self._ble.gatts_read(self._commands_handle))
        elif event == _IRQ_CENTRAL_CONNECT:
            self._advertising = False
            peer = self._peer(data[0])
        elif event == _IRQ_CENTRAL_DISCONNECT:
            self._advertising = False  # a failed connection ends advertising too
            peer = self._peer(data[0])
            peer.close()
            self.peers.remove(peer)
        elif event == _IRQ_MTU_EXCHANGED:
            peer = self._peer(data[0])
            peer.take_mtu(data[1])
        else:
            return None
        return peer

    def _tend(self) -> None:
        """Drops those who should not be connected, and advertises unless the owner is."""
        peers = self.peers
        owner = self.owner if self.owner and self.owner.is_open else None
        wanted = len(peers) <= _MOST_PEERS
        for peer in peers:
            crowded = len(peers) > _MOST_PEERS and peer is peers[0]
            is_late = ticks_diff(ticks_ms(), peer.heard_at_ms) > _PROOF_WITHIN_MS
            if peer is owner:
                wanted = not peer.is_reading  # without a next event, a host that dies now could never be dropped
            elif owner or crowded or is_late or not peer.is_open:
                peer.hang_up()
        if wanted != self._advertising:
            self._advertise(wanted)

    def _advertise(self, wanted: bool) -> None:
        self._advertising = wanted  # first, since a connection may end it at once
        try:
            self._ble.gap_advertise(
                _ADVERTISING_US if wanted else None, adv_data=self._advert, resp_data=self._scan_response
            )
        except OSError:
            self._advertising = not wanted

    def _peer(self, connection: int) -> RadioPeer:
        """Made at the first event that names it, whichever that is."""
        for peer in self.peers:
            if peer.connection == connection:
                return peer
        peer = RadioPeer(self._ble, connection, self._frames_handle)
        self.peers.append(peer)
        return peer


def _field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value
