"""The Bluetooth peripheral.

It keeps advertising until the owner is connected, so that a stranger who sits on a connection blocks nobody.
"""

import struct
from binascii import unhexlify
from time import ticks_diff, ticks_ms

import bluetooth
from micropython import const

import chestlink
from bonds import Bonds
from chestlink import frames
from peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_MTU_EXCHANGED = const(21)
_IRQ_ENCRYPTION_UPDATE = const(28)
_IRQ_GET_SECRET = const(29)
_IRQ_SET_SECRET = const(30)
_FLAG_WRITE = const(0x0008)
_FLAG_NOTIFY = const(0x0010)
_FLAG_WRITE_ENCRYPTED = const(0x1000)
_IO_NO_INPUT_OUTPUT = const(3)
_ATT_HEAD_BYTES = const(3)
_FULL_KEY_BYTES = const(16)

_ADVERTISING_US = const(100_000)
_MOST_PEERS = const(2)  # NimBLE is built for three or more, so there is always room for a newcomer
_PROOF_WITHIN_MS = const(40_000)  # long enough to answer a pairing prompt


class RadioPeer(Peer):
    def __init__(self, ble: "Any", connection: int, frames_handle: int) -> None:
        super().__init__()
        self._ble = ble
        self._frames_handle = frames_handle
        self.connection = connection
        self.is_secure = False

    def send(self, frame: "bytearray | memoryview") -> bool:
        if not (self.is_open and self.is_secure):  # gatts_notify would send in the clear
            return False
        try:
            self._ble.gatts_notify(self.connection, self._frames_handle, frame)
        except OSError:  # full buffers give ENOMEM, and other codes too
            return False
        return True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            try:
                self._ble.gap_disconnect(self.connection)
            except OSError:
                pass


class Radio:
    def __init__(self, board_id: str, name: str) -> None:
        self.peers: list[RadioPeer] = []  # replaced, never changed, because the handler runs in another task
        self.bonds = Bonds()
        self._advertising = False
        ble = bluetooth.BLE()
        self._ble: Any = ble  # the stubs take handles for memoryviews, and lack arguments that the manual gives
        ble.irq(self._on_event)  # before active(), which asks for the stored secrets
        ble.config(bond=True, le_secure=True, mitm=False, io=_IO_NO_INPUT_OUTPUT)
        ble.active(True)
        ble.config(mtu=frames.LONGEST_BYTES + _ATT_HEAD_BYTES, gap_name=name)
        service = bluetooth.UUID(chestlink.SERVICE_UUID)
        characteristics = (
            (bluetooth.UUID(chestlink.FRAMES_UUID), _FLAG_NOTIFY),
            (bluetooth.UUID(chestlink.COMMANDS_UUID), _FLAG_WRITE | _FLAG_WRITE_ENCRYPTED),
        )
        (handles,) = self._ble.gatts_register_services(((service, characteristics),))
        self._frames_handle, self._commands_handle = int(handles[0]), int(handles[1])
        self._advert = (
            _field(0x01, b"\x06")  # discoverable, no classic Bluetooth
            + _field(0x07, bytes(reversed(unhexlify(chestlink.SERVICE_UUID.replace("-", "")))))
            + _field(0xFF, struct.pack("<H", chestlink.COMPANY_ID) + unhexlify(board_id))
        )
        self._scan_response = _field(0x09, name.encode())

    def tend(self, owner: "Peer | None") -> None:
        """Drops those who should not be connected, and advertises while there is no owner."""
        peers = self.peers
        for peer in peers:
            crowded = len(peers) > _MOST_PEERS and peer is peers[0]
            if peer is not owner and (owner or crowded or ticks_diff(ticks_ms(), peer.heard_at_ms) > _PROOF_WITHIN_MS):
                peer.close()
        wanted = owner is None and len(peers) <= _MOST_PEERS
        if wanted != self._advertising:
            self._advertising = wanted
            try:
                self._ble.gap_advertise(
                    _ADVERTISING_US if wanted else None, adv_data=self._advert, resp_data=self._scan_response
                )
            except OSError:
                self._advertising = not wanted

    def stop(self) -> None:
        self._ble.active(False)

    def _on_event(self, event: int, data: "Any") -> "bytes | bool | None":
        try:
            return self._handle(event, data)
        except Exception:  # one that escapes turns the handler off for good
            return None

    def _handle(self, event: int, data: "Any") -> "bytes | bool | None":
        if event == _IRQ_GATTS_WRITE:
            peer = self._peer(data[0])
            if data[1] == self._commands_handle and peer.is_secure:
                peer.hear(self._ble.gatts_read(self._commands_handle))
        elif event == _IRQ_CENTRAL_CONNECT:
            self._advertising = False
            self._peer(data[0])
        elif event == _IRQ_CENTRAL_DISCONNECT:
            self._advertising = False  # a failed connection ends advertising too
            self._peer(data[0]).is_open = False
            self.peers = [peer for peer in self.peers if peer.connection != data[0]]
        elif event == _IRQ_MTU_EXCHANGED:
            self._peer(data[0]).limit_bytes = max(frames.SHORTEST_LIMIT_BYTES, data[1] - _ATT_HEAD_BYTES)
        elif event == _IRQ_ENCRYPTION_UPDATE:
            self._peer(data[0]).is_secure = bool(data[1] and data[3]) and data[4] == _FULL_KEY_BYTES
        elif event == _IRQ_GET_SECRET:
            return self.bonds.get(data[0], data[1], data[2] and bytes(data[2]))
        elif event == _IRQ_SET_SECRET:
            return self.bonds.set(data[0], bytes(data[1]), data[2] and bytes(data[2]))
        return None

    def _peer(self, connection: int) -> RadioPeer:
        """Made at the first event that names it, whichever that is."""
        for peer in self.peers:
            if peer.connection == connection:
                return peer
        peer = RadioPeer(self._ble, connection, self._frames_handle)
        self.peers = self.peers + [peer]
        return peer


def _field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value
