"""The Bluetooth peripheral.

It always advertises, so that whoever sits on a connection blocks nobody, and a second laptop can learn that it is busy.
It asks for no pairing and keeps no bonds.

The handler runs in NimBLE's task. If anyone pairs all the same, or tries an old bond, that task asks the handler for
keys while holding NimBLE's host lock, and so waits for the GIL. A radio call from the main loop waits for that lock
while holding the GIL, which deadlocks the board. So while anyone is connected or could connect, ONLY THE HANDLER CALLS
THE RADIO. The host's polls give it events to run on. Its stack is about 4 KB, so it only passes finished frames on.
"""

import struct
from binascii import unhexlify
from time import sleep_ms, ticks_diff, ticks_ms

import bluetooth
from micropython import const

import chestlink
from chestlink import frames
from radio_peer import RadioPeer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_MTU_EXCHANGED = const(21)
_FLAG_WRITE_NO_RESPONSE = const(0x0004)
_FLAG_WRITE = const(0x0008)
_FLAG_NOTIFY = const(0x0010)
_RANDOM_ADDRESS = const(1)

_ADVERTISING_US = const(100_000)
_MOST_PEERS = const(2)  # NimBLE is built for three or more, so there is always room for a newcomer
_SILENT_PEER_MS = const(20_000)  # long enough for a laptop to discover the services


class Radio:
    def __init__(self, board_id: str, name: str) -> None:
        self.peers: list[RadioPeer] = []  # oldest first
        self._advertising = False
        ble: Any = bluetooth.BLE  # the stubs take handles for memoryviews, and lack arguments that the manual gives
        self._ble = ble()
        self._ble.irq(self._on_event)
        self._ble.active(True)
        # Under a new address at each boot, no laptop tries a bond or a service table that it kept from firmware 1.
        self._ble.config(addr_mode=_RANDOM_ADDRESS, mtu=frames.LONGEST_BYTES + frames.ATT_HEAD_BYTES, gap_name=name)
        service = bluetooth.UUID(chestlink.SERVICE_UUID)
        characteristics = (
            (bluetooth.UUID(chestlink.FRAMES_UUID), _FLAG_NOTIFY),
            (bluetooth.UUID(chestlink.COMMANDS_UUID), _FLAG_WRITE | _FLAG_WRITE_NO_RESPONSE),
        )
        (handles,) = self._ble.gatts_register_services(((service, characteristics),))
        self._frames_handle, self._commands_handle = int(handles[0]), int(handles[1])
        self._ble.gatts_set_buffer(self._commands_handle, frames.SHORT_BYTES)
        self._advert = (
            _field(0x01, b"\x06")  # discoverable, no classic Bluetooth
            + _field(0x07, bytes(reversed(unhexlify(chestlink.SERVICE_UUID.replace("-", "")))))
            + _field(0xFF, struct.pack("<H", chestlink.COMPANY_ID) + unhexlify(board_id))
        )
        self._scan_response = _field(0x09, name.encode())

    def give_way(self) -> None:
        """Lets the handler run, which reading the microphone does not."""
        if not (self.peers or self._advertising):  # nobody can be pairing
            self._advertise(True)
        sleep_ms(0)

    def stop(self) -> None:
        self._ble.active(False)

    def _on_event(self, event: int, data: "Any") -> None:
        """To a request for a key, None means that there is none, or that it cannot be kept."""
        try:
            if event == _IRQ_GATTS_WRITE:
                peer = self._peer(data[0])
                if data[1] == self._commands_handle and peer.is_open:
                    peer.hear(self._ble.gatts_read(self._commands_handle))
                    peer.flush()
            elif event == _IRQ_CENTRAL_CONNECT:
                self._advertising = False
                self._peer(data[0])
            elif event == _IRQ_CENTRAL_DISCONNECT:
                self._advertising = False  # a failed connection ends advertising too
                peer = self._peer(data[0])
                peer.close()
                self.peers.remove(peer)
            elif event == _IRQ_MTU_EXCHANGED:
                self._peer(data[0]).take_mtu(data[1])
            else:
                return
            self._tend()
        except Exception:  # one that escapes turns the handler off for good
            for each in self.peers:  # most likely a crowd has used up a small heap
                each.hang_up()

    def _tend(self) -> None:
        """Drops those who should not be connected, and advertises while there is room."""
        has_room = len(self.peers) <= _MOST_PEERS
        must_drop = not has_room
        for peer in self.peers:
            is_silent = ticks_diff(ticks_ms(), peer.heard_at_ms) > _SILENT_PEER_MS
            if is_silent or not peer.is_open or (must_drop and not peer.channel):
                peer.hang_up()
                must_drop = False
        if has_room != self._advertising:
            self._advertise(has_room)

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
