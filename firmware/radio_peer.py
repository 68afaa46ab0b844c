"""One Bluetooth connection. Only `close` may be called from the main loop: see radio.py."""

from time import ticks_diff, ticks_ms

from micropython import const

from chestlink import frames
from peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ATT_HEAD_BYTES = const(3)

_FIRST_ATTRIBUTE = const(1)  # a service declaration, which anyone may read
_MTU_ANSWER_MS = const(2000)  # a refused exchange brings no event


class RadioPeer(Peer):
    def __init__(self, ble: "Any", connection: int, frames_handle: int) -> None:
        super().__init__()
        self._ble = ble
        self._frames_handle = frames_handle
        self.connection = connection
        self.is_reading = False
        self._knows_mtu = self._is_hanging_up = False
        self._asked_mtu_at_ms: Any = None

    def send(self, frame: "bytearray | memoryview") -> bool:
        if not self.is_open:
            return False
        try:
            self._ble.gatts_notify(self.connection, self._frames_handle, frame)
        except OSError:  # full buffers give ENOMEM, and other codes too
            return False
        return True

    def take_mtu(self, mtu: int) -> None:
        self.limit_bytes = max(frames.SHORTEST_LIMIT_BYTES, mtu - ATT_HEAD_BYTES)
        self._knows_mtu = True

    def poll(self) -> None:
        """Keeps one ATT request on its way, so that the answer brings the next event.

        A laptop that has come as far as a command without exchanging the MTU never will, so that is asked for once.
        """
        if self.is_reading or not (self.is_open and self.has_spoken):
            return
        try:
            if not self._knows_mtu and self._asked_mtu_at_ms is not None:
                self._knows_mtu = ticks_diff(ticks_ms(), self._asked_mtu_at_ms) > _MTU_ANSWER_MS
            elif not self._knows_mtu and self.has_spoken:
                self._asked_mtu_at_ms = ticks_ms()
                self._ble.gattc_exchange_mtu(self.connection)
            else:
                self._ble.gattc_read(self.connection, _FIRST_ATTRIBUTE)
                self.is_reading = True
        except OSError:  # the peer's next command brings another try
            pass

    def hang_up(self) -> None:
        self.is_open = False
        if not self._is_hanging_up:
            try:
                self._ble.gap_disconnect(self.connection)
                self._is_hanging_up = True
            except OSError:
                pass
