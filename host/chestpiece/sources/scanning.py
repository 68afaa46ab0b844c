"""Find boards by their service and their own id. Addresses will not do: macOS makes up its own."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError

import chestlink
from chestpiece.sources.source import Unreachable

SWITCH_S = 10  # for a scan to start or stop


@dataclass(frozen=True)
class Backends:
    """bleak's back ends. None means this system's."""

    scanner: type[BaseBleakScanner] | None = None
    client: type[BaseBleakClient] | None = None


@dataclass(frozen=True)
class Sighting:
    id: str
    name: str | None
    rssi_dbm: int
    device: BLEDevice


class NoBluetooth(Unreachable):
    pass


async def scan(
    backends: Backends, longest_s: float, is_enough: Callable[[Sighting], bool] = lambda _: False
) -> list[Sighting]:
    """Every board that advertises, a stranger's too."""
    seen: dict[str, Sighting] = {}
    enough = asyncio.Event()

    def on_advert(device: BLEDevice, advert: AdvertisementData) -> None:
        if board_id := advert.manufacturer_data.get(chestlink.COMPANY_ID):
            seen[device.address] = Sighting(board_id.hex(), advert.local_name, advert.rssi, device)
            if is_enough(seen[device.address]):
                enough.set()

    try:
        scanner = BleakScanner(on_advert, [chestlink.SERVICE_UUID], backend=backends.scanner)
        async with asyncio.timeout(SWITCH_S):
            await scanner.start()
    except (BleakError, OSError) as error:
        raise NoBluetooth(_explain(error)) from error
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(longest_s):
                await enough.wait()
    finally:
        with suppress(BleakError, OSError):
            async with asyncio.timeout(SWITCH_S):
                await scanner.stop()
    return list(seen.values())


def _explain(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason is BleakBluetoothNotAvailableReason.POWERED_OFF:
            return "Bluetooth is switched off. Switch it on."
        if error.reason.name.startswith("DENIED"):
            return "This program is not allowed to use Bluetooth. Allow it in the system's privacy settings."
        return "This computer has no Bluetooth Low Energy adapter. Plug one in, or try `chestpiece record --simulate`."
    if isinstance(error, FileNotFoundError | ConnectionError):
        return (
            "No Bluetooth adapter can be reached, because the system's Bluetooth service is not running. "
            "Install and start BlueZ (`sudo systemctl start bluetooth`), or try `chestpiece record --simulate`."
        )
    return (
        f"The Bluetooth adapter cannot scan ({str(error) or 'it does not answer'}). "
        "Check that there is one, that it is on, and on Linux that the bluetooth service runs."
    )
