"""One try at a link to a board: a bleak client, with a time-out on every call."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError, BleakGATTProtocolErrorCode

import chestlink
from chestpiece.sources.client_thread import ClientThread
from chestpiece.sources.clock import Clock
from chestpiece.sources.scanning import Backends
from chestpiece.sources.source import Unreachable
from chestpiece.sources.wire import Wire

# Any call can hang, disconnecting from an ESP32 on Windows for minutes (bleak 807).
CONNECT_S = 12
# bleak's own time-out must fire first: on macOS that is what cancels a connection that is still pending.
CONNECT_MARGIN_S = 8
WRITE_S = 3
WRITE_AGAIN_S = 0.03  # about a connection event, in which buffers come free
DISCONNECT_S = 2
LOST = "The Bluetooth link was lost."


class GattLink:
    """A new one each try, and always closed, or each drop leaks a D-Bus socket (bleak 169)."""

    def __init__(self, device: BLEDevice, backends: Backends, clock: Clock) -> None:
        self.wire = Wire(clock, self._write)
        self._device, self._platform = device, backends.platform
        self._client = BleakClient(
            device,
            lambda _: self._report(self.wire.fail, LOST),
            [chestlink.SERVICE_UUID],
            timeout=CONNECT_S,
            winrt={"use_cached_services": False, "address_type": "random"},
            backend=backends.client,
        )
        self._thread = ClientThread(backends.thread_loop()) if backends.platform == "win32" else None

    async def aclose(self) -> None:
        try:
            with suppress(Unreachable):
                await self._call(self._client.disconnect(), DISCONNECT_S)
        finally:
            if self._thread:
                self._thread.abandon()

    async def open(self) -> None:
        try:
            await self._call(self._client.connect(), CONNECT_S + CONNECT_MARGIN_S)
        except asyncio.CancelledError:
            if self._platform == "darwin":  # bleak leaves it pending, so it would take the board at any later time
                peripheral, manager = self._device.details
                manager.central_manager.cancelPeripheralConnection_(peripheral)
            raise
        await self._call(self._client.start_notify(chestlink.FRAMES_UUID, self._on_notification), WRITE_S)

    async def _write(self, frame: bytes, response: bool) -> None:
        await self._call(self._write_until_taken(frame, response), WRITE_S)

    async def _write_until_taken(self, frame: bytes, response: bool) -> None:
        """NimBLE refuses a write, without executing it, while audio fills all its buffers (`ble_att_svr.c`)."""
        while True:
            try:
                return await self._client.write_gatt_char(chestlink.COMMANDS_UUID, frame, response=response)
            except BleakGATTProtocolError as error:
                if error.args[0] != BleakGATTProtocolErrorCode.INSUFFICIENT_RESOURCE:
                    raise
            await asyncio.sleep(WRITE_AGAIN_S)

    def _on_notification(self, _characteristic: object, frame: bytearray) -> None:
        """A plain callback: an async one would cost a task for each packet."""
        self._report(self.wire.deliver, frame)

    def _report(self, callback: Callable[[Any], None], news: object) -> None:
        if self._thread:
            self._thread.call_home(callback, news)
        else:
            callback(news)

    async def _call(self, call: Coroutine[Any, Any, None], longest_s: float) -> None:
        try:
            async with asyncio.timeout(longest_s):
                await (self._thread.run(call) if self._thread else call)
        except Exception as error:  # each back end also lets its platform's own exceptions through
            raise Unreachable(f"The Bluetooth link failed ({_reason(error)}).") from error
        except asyncio.CancelledError:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            raise Unreachable(LOST) from None  # Windows cancelled its own operation, and bleak passed that on


def _reason(error: Exception) -> str:
    """The same words for the same failure, since each new cause is journalled and shown."""
    if isinstance(error, BleakGATTProtocolError):
        return str(error.args[-1])
    if str(error).startswith("Could not write value"):  # Windows' back end goes on to spell out the bytes
        return str(error).rpartition(": ")[2]
    return str(error) or "no answer in time"
