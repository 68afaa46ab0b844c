"""`bluetooth` on the virtual chip, with the habits of MicroPython's NimBLE binding."""

import random
import struct
import sys

import bench
import fake_gc
import messages
import nimble_task

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ENOTCONN = 128
_EINVAL = 22
_ENODEV = 19
_WRITE_BUFFER_BYTES = 20
_ADVERT_BYTES = 31
_EALREADY = 120
_PEER_SECRET = 2
_DEFAULT_MTU = 23


class UUID:
    def __init__(self, text: str) -> None:
        self.text = text.encode()


class BLE:
    def __init__(self) -> None:
        self._handler: Callable[[int, Any], Any] | None = None
        self._is_active = self._is_advertising = False
        self._mtus: dict[int, int] = {}
        self._buffer_bytes: dict[int, int] = {}
        self._values: dict[int, bytes] = {}
        self._free_blocks = self._free_packets = self._error = 0
        bench.handlers[messages.GO] = self._on_go
        nimble_task.handle(messages.CONNECTED, self._on_connected)
        nimble_task.handle(messages.DISCONNECTED, self._on_disconnected)
        nimble_task.handle(messages.MTU, self._on_mtu)
        nimble_task.handle(messages.WRITTEN, self._on_written)
        nimble_task.handle(messages.GET_SECRET, self._on_get_secret)
        nimble_task.handle(messages.SET_SECRET, self._on_set_secret)

    def irq(self, handler: "Callable[[int, Any], Any]") -> None:
        self._handler = handler

    def active(self, on: bool) -> None:
        self._is_active = on
        bench.tell(messages.ACTIVE, on, 256)

    def config(self, mtu: int = 0, addr_mode: int = 0, **others: object) -> None:
        if (mtu or addr_mode) and not self._is_active:
            raise OSError(_ENODEV)
        if addr_mode:
            bench.tell(messages.ADDRESS, 0, 0, bytes(random.getrandbits(8) for _ in range(5)) + b"\xc0")
        if mtu:
            bench.tell(messages.ACTIVE, True, mtu)

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        handles: list[list[int]] = []
        for service, characteristics in services:
            handles.append([])
            for uuid, flags in characteristics:
                handles[-1].append(16 + len(self._values))
                self._values[handles[-1][-1]] = b""
                bench.tell(messages.CHARACTERISTIC, handles[-1][-1], flags, uuid.text)
            bench.tell(messages.SERVICE, 0, 0, service.text)
        return handles

    def gap_advertise(self, interval_us: "int | None", adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > _ADVERT_BYTES:
            raise OSError(_EINVAL)
        self._take_lock()
        self._is_advertising = bool(interval_us)
        bench.tell(messages.ADVERTISE, (interval_us or 0) // 1000, 0, adv_data)

    def gap_disconnect(self, connection: int) -> bool:
        self._take_lock()
        bench.tell(messages.DISCONNECT, connection)
        return connection in self._mtus

    def gatts_set_buffer(self, handle: int, size: int) -> None:
        self._buffer_bytes[handle] = size

    def gatts_read(self, handle: int) -> bytes:
        return self._values[handle]

    def gatts_notify(self, connection: int, handle: int, value: "bytearray | memoryview") -> None:
        """Checks neither subscription nor encryption, and cuts what is too long."""
        self._take_blocks(connection, messages.transmit_blocks(len(value)))
        bench.tell(messages.NOTIFY, connection, handle, memoryview(value)[: self._mtus[connection] - 3])

    def gattc_exchange_mtu(self, connection: int) -> None:
        if self._mtus.get(connection, 0) > _DEFAULT_MTU:
            raise OSError(_EALREADY)
        self._take_blocks(connection, 1)
        bench.tell(messages.ASK_MTU, connection)

    def _take_blocks(self, connection: int, blocks: int) -> None:
        """They come free again at once if the controller has room for the packet."""
        self._take_lock()
        if connection not in self._mtus:
            raise OSError(_ENOTCONN)
        if blocks > self._free_blocks:
            raise OSError(self._error)
        if self._free_packets:
            self._free_packets -= 1
        else:
            self._free_blocks -= blocks

    def _take_lock(self) -> None:
        nimble_task.take_host_lock(self._is_advertising or bool(self._mtus))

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

    def _on_go(self, free_blocks: int, free_packets: int, error: bytes) -> None:
        self._free_blocks, self._free_packets, self._error = free_blocks, free_packets, struct.unpack("<h", error)[0]

    def _on_connected(self, connection: int, _second: int, _data: bytes) -> None:
        self._mtus[connection], self._is_advertising = _DEFAULT_MTU, False
        self._irq(1, (connection, 0, memoryview(bytearray(6))))

    def _on_disconnected(self, connection: int, _second: int, _data: bytes) -> None:
        del self._mtus[connection]
        self._irq(2, (connection, 0, memoryview(bytearray(6))))

    def _on_mtu(self, connection: int, mtu: int, _data: bytes) -> None:
        self._mtus[connection] = mtu
        self._irq(21, (connection, mtu))

    def _on_written(self, connection: int, handle: int, value: bytes) -> None:
        fake_gc.note_write()
        self._values[handle] = value[: self._buffer_bytes.get(handle, _WRITE_BUFFER_BYTES)]
        self._irq(3, (connection, handle))

    def _on_get_secret(self, _first: int, _second: int, key: bytes) -> None:
        self._irq(29, (_PEER_SECRET, 0, memoryview(bytearray(key))))
        bench.tell(messages.NO_SECRET)

    def _on_set_secret(self, key_length: int, _second: int, data: bytes) -> None:
        key, value = bytearray(data[:key_length]), bytearray(data[key_length:])
        self._irq(30, (_PEER_SECRET, memoryview(key), memoryview(value)))
