"""WinRT's Bluetooth, as far as bleak's own back end uses it. Where that back end allows for the worse, this does it.

`close()` blocks its thread until the link is gone. A lost link cancels whatever is under way. An address is taken for a
public one unless its type is given.
"""

import asyncio
import ctypes
from collections.abc import Callable, Coroutine
from functools import partial
from types import SimpleNamespace
from typing import Any, Self
from unittest.mock import patch
from uuid import UUID

from bleak.exc import BleakError

from chestpiece.simulator.backend.foreign import import_backend
from chestpiece.simulator.backend.remote import Remote
from chestpiece.simulator.backend.side_loop import SideLoop
from chestpiece.simulator.simulation import Simulation
from chestpiece.sources.scanning import Backends

NAMESPACES = (
    "devices.bluetooth devices.bluetooth.advertisement devices.bluetooth.genericattributeprofile "
    "devices.enumeration devices.radios foundation storage.streams"
)
MODULES = ["bleak.backends.winrt.util", "winrt.system", *(f"winrt.windows.{name}" for name in NAMESPACES.split())]


def backends(simulation: Simulation, laptop: int) -> Backends:
    contents = {
        "assert_mta": partial(asyncio.sleep, 0),
        "BluetoothAdapter": _Adapter.on(simulation, laptop),
        "BluetoothLEAdvertisementWatcher": _Watcher.on(simulation, laptop),
        "BluetoothLEDevice": _Device.on(simulation, laptop),
        "GattSession": _Device,
        "GattCharacteristicProperties": SimpleNamespace(NOTIFY=0x10, INDICATE=0x20),
        "Buffer": _Buffer,
    }
    with patch.object(ctypes, "WinError", OSError, create=True):
        scanner, client = import_backend("winrt", MODULES, contents)
    return Backends(scanner.BleakScannerWinRT, client.BleakClientWinRT, "win32", SideLoop)


class _Buffer(bytearray):
    capacity = property(len)


class _Events:
    """Has `add_NAME(handler)` and `remove_NAME(token)` for any event."""

    def __init__(self) -> None:
        self._handlers: dict[str, Callable[[Any, Any], None]] = {}

    def __getattr__(self, name: str) -> Callable[[Any], object]:
        verb, _, event = name.partition("_")
        if verb == "add":
            return lambda handler: self._handlers.update({event: handler}) or event
        if verb == "remove":
            return self._handlers.pop
        raise AttributeError(name)

    def fire(self, event: str, **facts: Any) -> None:
        if handler := self._handlers.get(event):
            handler(self, SimpleNamespace(**facts))


class _Operation:
    """An IAsyncOperation, whose `completed` bleak sets."""

    completed: Callable[[object, str], None]

    def __init__(self, work: Coroutine[Any, Any, Any]) -> None:
        task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self.completed(self, "CANCELED" if task.cancelled() else "COMPLETED"))
        self.cancel, self.get_results = task.cancel, task.result


def _found(**results: Any) -> _Operation:
    return _Operation(asyncio.sleep(0, SimpleNamespace(status="SUCCESS", **results)))


class _Adapter(Remote):
    is_central_role_supported = True

    @classmethod
    async def get_default_async(cls) -> Self:
        return cls()

    async def get_radio_async(self) -> SimpleNamespace:
        return SimpleNamespace(state=(await self._call("state")).upper())


class _Watcher(Remote, _Events):
    def start(self) -> None:
        self.status = "STARTED"
        self._listen()
        self._ask("start_scan")

    def stop(self) -> None:
        self.status = "STOPPED"
        self._stop_listening()
        self._ask("stop_scan")

    def _on_news(self, kind: str, content: Any) -> None:
        address, uuids, maker, rssi = content
        makers = [SimpleNamespace(company_id=maker[0], data=maker[1])] if maker else []
        self.fire(
            "received",
            bluetooth_address=int(address.replace(":", ""), 16),
            advertisement_type="CONNECTABLE_UNDIRECTED",
            advertisement=SimpleNamespace(
                service_uuids=uuids, manufacturer_data=makers, local_name="", get_sections_by_type=lambda _: []
            ),
            transmit_power_level_in_dbm=None,
            raw_signal_strength_in_dbm=rssi,
        )


class _Device(Remote, _Events):
    """It is its own GattSession too."""

    can_maintain_connection = True
    session_status = "CLOSED"
    device_id = SimpleNamespace(id="board")

    def __init__(self, address: int) -> None:
        super().__init__()
        self.bluetooth_device_id = self
        self._address = address.to_bytes(6).hex(":").upper()
        self._notifying = _Events()

    @classmethod
    async def from_bluetooth_address_async(cls, _address: int) -> None:
        return None

    @classmethod
    async def from_bluetooth_address_with_bluetooth_address_type_async(cls, address: int, kind: str) -> Self | None:
        return cls(address) if kind == "RANDOM" else None

    @staticmethod
    async def from_device_id_async(device: "_Device") -> "_Device":
        return device

    def get_gatt_services_for_uuid_with_cache_mode_async(self, wanted: UUID, _mode: str) -> _Operation:
        return _Operation(self._discover(str(wanted)))

    def close(self) -> None:
        loop = asyncio.get_running_loop()
        assert isinstance(loop, SideLoop), "a close() on the recorder's own thread could hang it"
        self._stop_listening()
        loop.block(lambda wake: self.simulation.request(self.laptop, "disconnect", self.number, on_answer=wake))

    async def ask(self, method: str, *arguments: Any) -> SimpleNamespace:
        try:
            code = await self._call(method, *arguments)
        except BleakError:
            return SimpleNamespace(status="UNREACHABLE")
        return SimpleNamespace(status="PROTOCOL_ERROR" if code else "SUCCESS", protocol_error=code)

    async def subscribe(self, characteristic: "_Characteristic") -> SimpleNamespace:
        self._notifying = characteristic
        return await self.ask("subscribe", characteristic.attribute_handle)

    async def _discover(self, wanted: str) -> SimpleNamespace:
        self._listen()
        if (failure := await self.ask("connect", self._address)).status != "SUCCESS":
            return failure
        self._change_status("ACTIVE")
        try:
            found = await self._call("discover")
        except BleakError:
            raise asyncio.CancelledError from None
        return SimpleNamespace(status="SUCCESS", services=[self._service(*each) for each in found if each[1] == wanted])

    def _service(self, handle: int, uuid: str, found: list[tuple[int, str, int]]) -> SimpleNamespace:
        characteristics = [_Characteristic(self, *each) for each in found]
        return SimpleNamespace(
            attribute_handle=handle,
            uuid=uuid,
            get_characteristics_with_cache_mode_async=lambda _: _found(characteristics=characteristics),
            close=self.close,
        )

    def _change_status(self, status: str) -> None:
        self.session_status = status
        self.fire("session_status_changed", status=status, error="SUCCESS")

    def _on_news(self, kind: str, content: Any) -> None:
        if kind == "notification":
            self._notifying.fire("value_changed", characteristic_value=content)
        else:
            self._change_status("CLOSED")


class _Characteristic(_Events):
    def __init__(self, device: _Device, handle: int, uuid: str, flags: int) -> None:
        super().__init__()
        self._device = device
        self.attribute_handle, self.uuid, self.characteristic_properties = handle, uuid, flags

    def get_descriptors_with_cache_mode_async(self, _mode: str) -> _Operation:
        return _found(descriptors=[])

    async def write_client_characteristic_configuration_descriptor_with_result_async(self, _: str) -> SimpleNamespace:
        return await self._device.subscribe(self)

    async def write_value_with_result_and_option_async(self, value: _Buffer, option: str) -> SimpleNamespace:
        method = "write" if option == "WRITE_WITH_RESPONSE" else "write_command"
        return await self._device.ask(method, self.attribute_handle, bytes(value))
