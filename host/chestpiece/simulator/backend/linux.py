"""Back ends written after bleak's for BlueZ, which need a real D-Bus: `make bluez` runs those."""

import asyncio
from collections.abc import Callable
from typing import Any

from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakError,
    BleakGATTProtocolError,
)

from chestpiece.simulator.backend.remote import Remote
from chestpiece.simulator.simulation import Simulation
from chestpiece.sources.scanning import Backends


def backends(simulation: Simulation, laptop: int) -> Backends:
    return Backends(_Scanner.on(simulation, laptop), _Client.on(simulation, laptop), "linux")


class _Scanner(Remote, BaseBleakScanner):
    def __init__(self, detection_callback: Any, service_uuids: list[str] | None, *_: Any, **__: Any) -> None:
        super().__init__(detection_callback, service_uuids)

    async def start(self) -> None:
        if (state := await self._call("state")) != "on":
            reasons = BleakBluetoothNotAvailableReason
            raise BleakBluetoothNotAvailableError(
                state, reasons.POWERED_OFF if state == "off" else reasons.NO_BLUETOOTH
            )
        self.seen_devices = {}
        self._listen()
        await self._call("start_scan")

    async def stop(self) -> None:
        self._stop_listening()
        await self._call("stop_scan")

    def _on_news(self, kind: str, content: Any) -> None:
        address, uuids, maker, rssi = content
        if self.is_allowed_uuid(uuids):
            advert = AdvertisementData(None, dict([maker] if maker else []), {}, uuids, None, rssi, ())
            self.call_detection_callbacks(self.create_or_update_device(address, address, None, None, advert), advert)


class _Client(Remote, BaseBleakClient):
    _is_connected = False
    _on_notification: Callable[[bytearray], None] | None = None

    @property
    def is_connected(self) -> bool:
        return self._is_connected

    @property
    def mtu_size(self) -> int:
        return 23  # whatever it is

    async def connect(self, pair: bool, **_: Any) -> None:
        self._listen()
        try:
            async with asyncio.timeout(self._timeout):
                await self._call("connect", self.address)
                found = await self._call("discover")
        except BaseException:
            self._stop_listening()
            self._ask("disconnect")
            raise
        self.services = BleakGATTServiceCollection()
        for handle, uuid, characteristics in found:
            self.services.add_service(service := BleakGATTService(None, handle, uuid))
            for handle, uuid, flags in characteristics:
                properties = list(gatt_char_props_to_strs(flags))
                self.services.add_characteristic(
                    BleakGATTCharacteristic(None, handle, uuid, properties, lambda: 20, service)
                )
        self._is_connected = True
        if pair:
            await self.pair()

    async def disconnect(self) -> None:
        self._stop_listening()
        self._is_connected = False
        await self._call("disconnect")

    async def pair(self, *_: Any, **__: Any) -> None:
        await self._call("pair")

    async def write_gatt_char(self, characteristic: BleakGATTCharacteristic, data: Any, response: bool) -> None:
        if code := await self._call("write" if response else "write_command", characteristic.handle, bytes(data)):
            raise BleakGATTProtocolError(code)

    async def start_notify(self, characteristic: BleakGATTCharacteristic, callback: Any, **_: Any) -> None:
        self._on_notification = callback
        await self._call("subscribe", characteristic.handle)

    async def _not_simulated(self, *_: Any, **__: Any) -> Any:
        raise BleakError("the virtual laptop cannot do that")

    unpair = stop_notify = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _not_simulated

    def _on_news(self, kind: str, content: Any) -> None:
        if kind == "notification" and self._on_notification:
            self._on_notification(bytearray(content))
        elif kind == "disconnected":
            self._is_connected = False
            if self._disconnected_callback:
                self._disconnected_callback()
