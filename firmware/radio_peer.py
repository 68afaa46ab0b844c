"""One Bluetooth connection. Only the handler may call `hear`, `flush` and `hang_up`: see radio.py."""

from time import ticks_diff, ticks_ms

from micropython import const

from chestlink import frames
from peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_MTU = const(23)
_MTU_ANSWER_MS = const(2000)  # a refused exchange brings no event


class RadioPeer(Peer):
    def __init__(self, ble: "Any", connection: int, frames_handle: int) -> None:
        super().__init__(_FIRST_MTU - frames.ATT_HEAD_BYTES)
        self._ble = ble
        self._frames_handle = frames_handle
        self.connection = connection
        self.heard_at_ms = ticks_ms()
        self._knows_mtu = self._is_hanging_up = False
        self._asked_mtu_at_ms: Any = None

    def hear(self, frame: "bytes | bytearray") -> None:
        """A laptop that has come as far as a write without exchanging the MTU never will, so that is asked for."""
        self.heard_at_ms = ticks_ms()
        if not self._knows_mtu and self._asked_mtu_at_ms is None:
            self._asked_mtu_at_ms = self.heard_at_ms
            try:
                self._ble.gattc_exchange_mtu(self.connection)
            except OSError:  # the next write brings another try
                self._asked_mtu_at_ms = None
        Peer.hear(self, frame)

    def take_mtu(self, mtu: int) -> None:
        self.limit_bytes = mtu - frames.ATT_HEAD_BYTES
        self._knows_mtu = True

    def knows_limit(self) -> bool:
        asked_ms = self._asked_mtu_at_ms
        return self._knows_mtu or (asked_ms is not None and ticks_diff(ticks_ms(), asked_ms) > _MTU_ANSWER_MS)

    def send(self, frame: "bytes | memoryview") -> bool:
        try:
            self._ble.gatts_notify(self.connection, self._frames_handle, frame)
        except OSError:  # full buffers give ENOMEM, and other codes too
            return False
        return True

    def hang_up(self) -> None:
        self.is_open = False
        if not self._is_hanging_up:
            try:
                self._ble.gap_disconnect(self.connection)
                self._is_hanging_up = True
            except OSError:
                pass
