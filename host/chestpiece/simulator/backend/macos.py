"""CoreBluetooth, as far as bleak's own back end uses it.

A connection stays pending until it is cancelled. A request on a lost link is never answered. A scan reports a
peripheral once, under a UUID of the laptop's making.
"""

from contextlib import nullcontext
from types import SimpleNamespace
from typing import Any, Self
from uuid import NAMESPACE_OID, uuid5

from chestpiece.simulator.backend.foreign import import_backend
from chestpiece.simulator.backend.remote import Remote
from chestpiece.simulator.simulation import Simulation
from chestpiece.sources.scanning import Backends

ATT_DOMAIN = "CBATTErrorDomain"
DISCONNECTED, CONNECTING, CONNECTED = range(3)


def backends(simulation: Simulation, laptop: int) -> Backends:
    contents = {
        "options": SimpleNamespace(),
        "super": super,
        "protocolNamed": str,
        "python_method": lambda method: method,
        "autorelease_pool": nullcontext,
        "macos_available": lambda *_: True,
        "dispatch_queue_create": lambda *_: None,
        "NSObject": _Object,
        "NSArray": _Array,
        "NSData": _Data,
        "CBUUID": _Uuid,
        "CBCentralManager": _CentralManager.on(simulation, laptop),
        "CBATTErrorDomain": ATT_DOMAIN,
        "CBCharacteristicWriteWithResponse": "write",
        "CBCharacteristicWriteWithoutResponse": "write_command",
        "CBPeripheralStateConnected": CONNECTED,
        "CBManagerStatePoweredOn": "on",
        "CBManagerStatePoweredOff": "off",
        "CBManagerStateResetting": "restarting",
        "CBUUIDCharacteristicExtendedPropertiesString": "2900",
        "CBUUIDCharacteristicUserDescriptionString": "2901",
        "CBUUIDClientCharacteristicConfigurationString": "2902",
        "CBUUIDServerCharacteristicConfigurationString": "2903",
    }
    scanner, client = import_backend("corebluetooth", ["objc", "libdispatch", "Foundation", "CoreBluetooth"], contents)
    return Backends(scanner.BleakScannerCoreBluetooth, client.BleakClientCoreBluetooth, "darwin")


class _Object:
    def __init_subclass__(cls, protocols: object = None) -> None:
        pass

    @classmethod
    def alloc(cls) -> Self:
        return cls()

    def init(self) -> Self:
        return self


class _Array(list[Any]):
    arrayWithArray_ = list


class _Data(_Object):
    def initWithBytes_length_(self, data: bytes, length: int) -> bytes:
        return bytes(data[:length])


class _Uuid(str):
    UUIDString = str.upper

    @classmethod
    def UUIDWithString_(cls, text: str) -> Self:
        return cls(text)


def _getters(**values: Any) -> SimpleNamespace:
    """An Objective-C object, whose properties are methods."""
    return SimpleNamespace(**{name: lambda value=value: value for name, value in values.items()})


class _CentralManager(Remote, _Object):
    def initWithDelegate_queue_(self, delegate: Any, _queue: None) -> Self:
        def on_state(state: str) -> None:
            self._state = state
            delegate.centralManagerDidUpdateState_(self)

        self.delegate = delegate
        self._reported: set[str] = set()
        self._ask("state", then=on_state)
        return self

    def state(self) -> str:
        return self._state

    def scanForPeripheralsWithServices_options_(self, _services: object, _options: None) -> None:
        self._listen()
        self._ask("start_scan")

    def stopScan(self) -> None:
        self._stop_listening()
        self._ask("stop_scan")

    def connectPeripheral_options_(self, peripheral: "_Peripheral", _options: None) -> None:
        peripheral.connect()

    def cancelPeripheralConnection_(self, peripheral: "_Peripheral") -> None:
        peripheral.disconnect()

    def _on_news(self, kind: str, content: Any) -> None:
        address, uuids, maker, rssi = content
        if address not in self._reported:
            self._reported.add(address)
            advert = {
                "kCBAdvDataServiceUUIDs": list(map(_Uuid, uuids)),
                "kCBAdvDataManufacturerData": maker and maker[0].to_bytes(2, "little") + maker[1],
            }
            report = self.delegate.centralManager_didDiscoverPeripheral_advertisementData_RSSI_
            report(self, _Peripheral(self, address), advert, rssi)


class _Peripheral(Remote):
    def __init__(self, manager: _CentralManager, address: str) -> None:
        self.simulation, self.laptop = manager.simulation, manager.laptop
        self._manager, self._address = manager, address
        self._state = DISCONNECTED
        self._services: list[SimpleNamespace] = []

    def identifier(self) -> _Uuid:
        return _Uuid(uuid5(NAMESPACE_OID, self._address))

    def name(self) -> None:
        return None

    def state(self) -> int:
        return self._state

    def services(self) -> list[SimpleNamespace]:
        return self._services

    def maximumWriteValueLengthForType_(self, _kind: object) -> int:
        return 20

    def setDelegate_(self, delegate: Any) -> None:
        self._delegate = delegate

    def connect(self) -> None:
        def on_link(_: None) -> None:
            if self._state == CONNECTING:
                self._state = CONNECTED
                self._manager.delegate.centralManager_didConnectPeripheral_(self._manager, self)

        self._state = CONNECTING
        self._listen()
        self._ask("connect", self._address, then=on_link)

    def disconnect(self) -> None:
        self._ask("disconnect", then=lambda _: self._on_news("disconnected", None))

    def discoverServices_(self, wanted: list[_Uuid]) -> None:
        def on_services(found: list[Any]) -> None:
            self._services = [_service(*each) for each in found if each[1] in wanted]
            self._delegate.peripheral_didDiscoverServices_(self, None)

        self._ask("discover", then=on_services)

    def discoverCharacteristics_forService_(self, _wanted: None, service: SimpleNamespace) -> None:
        self._delegate.peripheral_didDiscoverCharacteristicsForService_error_(self, service, None)

    def discoverDescriptorsForCharacteristic_(self, characteristic: SimpleNamespace) -> None:
        self._delegate.peripheral_didDiscoverDescriptorsForCharacteristic_error_(self, characteristic, None)

    def setNotifyValue_forCharacteristic_(self, _is_on: bool, characteristic: SimpleNamespace) -> None:
        self._notifying = characteristic
        report = self._delegate.peripheral_didUpdateNotificationStateForCharacteristic_error_
        self._ask("subscribe", characteristic.handle(), then=lambda _: report(self, characteristic, None))

    def writeValue_forCharacteristic_type_(self, value: bytes, characteristic: SimpleNamespace, kind: str) -> None:
        def on_answer(code: int) -> None:
            error = _getters(code=code, domain=ATT_DOMAIN) if code else None
            self._delegate.peripheral_didWriteValueForCharacteristic_error_(self, characteristic, error)

        self._ask(kind, characteristic.handle(), value, then=on_answer if kind == "write" else lambda _: None)

    def _on_news(self, kind: str, content: Any) -> None:
        if kind == "notification":
            self._notifying.value = lambda: content
            self._delegate.peripheral_didUpdateValueForCharacteristic_error_(self, self._notifying, None)
        elif self._state != DISCONNECTED:
            self._state = DISCONNECTED
            self._stop_listening()
            self._ask("disconnect")
            self._manager.delegate.centralManager_didDisconnectPeripheral_error_(self._manager, self, None)


def _service(start: int, service_uuid: str, found: list[tuple[int, str, int]]) -> SimpleNamespace:
    characteristics = [
        _getters(handle=handle, UUID=_Uuid(uuid), properties=flags, descriptors=[]) for handle, uuid, flags in found
    ]
    return _getters(startHandle=start, UUID=_Uuid(service_uuid), characteristics=characteristics)
