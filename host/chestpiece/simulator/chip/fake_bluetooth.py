"""`bluetooth` on the virtual chip, with the habits of MicroPython's NimBLE binding."""

import struct
import sys

import bench
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ENOTCONN = 128
_EINVAL = 22
_ENODEV = 19
_WRITE_BUFFER_BYTES = 20
_ADVERT_BYTES = 31
_PEER_SECRET = 2


class UUID:
    def __init__(self, text: str) -> None:
        self.text = text.encode()


class BLE:
    def __init__(self) -> None:
        self._handler: Callable[[int, Any], Any] | None = None
        self._is_active = False
        self._mtus: dict[int, int] = {}
        self._values: dict[int, bytes] = {}
        self._free_buffers = self._error = 0
        bench.handlers.update(
            {
                messages.GO: self._on_go,
                messages.CONNECTED: self._on_connected,
                messages.DISCONNECTED: self._on_disconnected,
                messages.MTU: self._on_mtu,
                messages.ENCRYPTED: lambda connection, bonded, _: self._irq(28, (connection, 1, 0, bonded, 16)),
                messages.WRITTEN: self._on_written,
                messages.GET_SECRET: self._on_get_secret,
                messages.SET_SECRET: self._on_set_secret,
            }
        )

    def irq(self, handler: "Callable[[int, Any], Any]") -> None:
        self._handler = handler

    def active(self, on: bool) -> None:
        self._is_active = on
        bench.tell(messages.ACTIVE, on, 256)

    def config(self, mtu: int = 0, **others: object) -> None:
        if mtu:
            if not self._is_active:
                raise OSError(_ENODEV)
            bench.tell(messages.ACTIVE, True, mtu)

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        handles: list[list[int]] = []
        for service, characteristics in services:
            bench.tell(messages.SERVICE, 0, 0, service.text)
            handles.append([])
            for uuid, flags in characteristics:
                handles[-1].append(16 + len(self._values))
                self._values[handles[-1][-1]] = b""
                bench.tell(messages.CHARACTERISTIC, handles[-1][-1], flags, uuid.text)
        return handles

    def gap_advertise(self, interval_us: "int | None", adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > _ADVERT_BYTES:
            raise OSError(_EINVAL)
        bench.tell(messages.ADVERTISE, (interval_us or 0) // 1000, 0, adv_data)

    def gap_disconnect(self, connection: int) -> bool:
        bench.tell(messages.DISCONNECT, connection)
        return connection in self._mtus

    def gatts_read(self, handle: int) -> bytes:
        return self._values[handle]

    def gatts_notify(self, connection: int, handle: int, value: "bytearray | memoryview") -> None:
        """Checks neither subscription nor encryption, and cuts what is too long."""
        if connection not in self._mtus:
            raise OSError(_ENOTCONN)
        if not self._free_buffers:
            raise OSError(self._error)
        self._free_buffers -= 1
        frame = bench.now_us * 441 // 10_000 + bench.flash_frames
        cut = memoryview(value)[: self._mtus[connection] - 3]
        bench.tell(messages.NOTIFY, connection, handle, struct.pack("<q", frame), cut)

    def _irq(self, event: int, data: "tuple[Any, ...]") -> "Any":
        try:
            return self._handler(event, data) if self._handler else None
        except Exception as error:
            self._handler = None
            sys.print_exception(error, sys.stderr)
            return None
        finally:
            for item in data:
                if isinstance(item, memoryview):  # these die with the call
                    item[:] = bytes(len(item))

    def _on_go(self, free_buffers: int, error: int, _data: bytes) -> None:
        self._free_buffers, self._error = free_buffers, error - 0x10000 if error >> 15 else error

    def _on_connected(self, connection: int, _second: int, _data: bytes) -> None:
        self._mtus[connection] = 23
        self._irq(1, (connection, 0, memoryview(bytearray(6))))

    def _on_disconnected(self, connection: int, _second: int, _data: bytes) -> None:
        del self._mtus[connection]
        self._irq(2, (connection, 0, memoryview(bytearray(6))))

    def _on_mtu(self, connection: int, mtu: int, _data: bytes) -> None:
        self._mtus[connection] = mtu
        self._irq(21, (connection, mtu))

    def _on_written(self, connection: int, handle: int, value: bytes) -> None:
        self._values[handle] = value[:_WRITE_BUFFER_BYTES]
        self._irq(3, (connection, handle))

    def _on_get_secret(self, _first: int, _second: int, key: bytes) -> None:
        bench.tell(messages.SECRET, 0, 0, self._irq(29, (_PEER_SECRET, 0, memoryview(bytearray(key)))) or b"")

    def _on_set_secret(self, key_length: int, _second: int, data: bytes) -> None:
        key, value = bytearray(data[:key_length]), bytearray(data[key_length:])
        self._irq(30, (_PEER_SECRET, memoryview(key), memoryview(value) if value else None))
