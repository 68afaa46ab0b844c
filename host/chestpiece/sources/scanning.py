"""Find boards by their service and their own id. Addresses will not do: macOS makes up its own."""

import asyncio
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason

import chestlink
from chestpiece.sources import bleak_logs
from chestpiece.sources.source import Unreachable

SWITCH_S = 10  # for a scan to start or stop
RESET_S = 10  # for macOS to restart its Bluetooth service
DIALOG_S = 300  # for the user to answer macOS, which holds up the first scan until then
REMIND_AFTER_S = 2
PERMISSION = "macOS is asking whether this terminal may use Bluetooth. Choose Allow in its dialog."
SERVICES = [chestlink.SERVICE_UUID, chestlink.OLD_SERVICE_UUID]


@dataclass(frozen=True)
class Backends:
    """bleak's back ends, and what goes with them. The defaults are this system's."""

    scanner: type[BaseBleakScanner] | None = None
    client: type[BaseBleakClient] | None = None
    platform: str = sys.platform
    thread_loop: Callable[[], asyncio.AbstractEventLoop] = asyncio.SelectorEventLoop
    """For a client's own thread. Windows' default kind would take the main loop's signals."""


@dataclass(frozen=True)
class Sighting:
    id: str
    name: str | None
    rssi_dbm: int
    device: BLEDevice
    has_firmware_1: bool = False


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
            is_old = chestlink.SERVICE_UUID not in advert.service_uuids
            seen[device.address] = Sighting(board_id.hex(), advert.local_name, advert.rssi, device, is_old)
            if is_enough(seen[device.address]):
                enough.set()

    bleak_logs.quieten()
    scanner = await _start(backends, on_advert)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(longest_s):
                await enough.wait()
    finally:
        with suppress(Exception):
            async with asyncio.timeout(SWITCH_S):
                await scanner.stop()
    return list(seen.values())


async def _start(backends: Backends, on_advert: Callable[[BLEDevice, AdvertisementData], None]) -> BleakScanner:
    loop = asyncio.get_running_loop()
    asks_permission = backends.platform == "darwin"
    give_up_at_s = loop.time() + RESET_S
    reminder = loop.call_later(REMIND_AFTER_S, logging.getLogger(__name__).warning, PERMISSION)
    if not asks_permission:
        reminder.cancel()
    try:
        while True:
            try:
                scanner = BleakScanner(on_advert, SERVICES, backend=backends.scanner)
                async with asyncio.timeout(DIALOG_S if asks_permission else SWITCH_S):
                    await scanner.start()
                return scanner
            except Exception as error:  # each back end also lets its platform's own exceptions through
                if asks_permission and isinstance(error, TimeoutError):
                    raise NoBluetooth(f"{PERMISSION} Then try again.") from error
                if not _is_resetting(error) or loop.time() > give_up_at_s:
                    raise NoBluetooth(_explain(error)) from error
            reminder.cancel()
            await asyncio.sleep(1)
    finally:
        reminder.cancel()


def _is_resetting(error: Exception) -> bool:
    """bleak has no reason of its own for CoreBluetooth's "resetting"."""
    return (
        isinstance(error, BleakBluetoothNotAvailableError) and error.reason is BleakBluetoothNotAvailableReason.UNKNOWN
    )


def _explain(error: Exception) -> str:
    if _is_resetting(error):
        return "The system's Bluetooth is restarting. If that lasts, switch Bluetooth off and on."
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason is BleakBluetoothNotAvailableReason.POWERED_OFF:
            return "Bluetooth is switched off. Switch it on."
        if error.reason.name.startswith("DENIED"):
            return (  # macOS grants it to an app, and a bare Python is none (bleak pull request 2019)
                "This program is not allowed to use Bluetooth. Start it from Terminal, not from a LaunchAgent or "
                "over ssh, and allow Terminal in System Settings, under Privacy & Security, Bluetooth."
            )
        return (  # bleak says the same while bluetoothd is stopped
            "No Bluetooth Low Energy adapter was found. Plug one in, check that the system's Bluetooth service runs, "
            "or try `chestpiece record --simulate`."
        )
    if isinstance(error, FileNotFoundError | ConnectionError | EOFError) or "ServiceUnknown" in str(error):
        return (
            "No Bluetooth adapter can be reached, because the system's Bluetooth service is not running. "
            "Install and start BlueZ (`sudo systemctl start bluetooth`), or try `chestpiece record --simulate`."
        )
    return (
        f"The Bluetooth adapter cannot scan ({str(error) or 'it does not answer'}). "
        "Check that there is one, that it is on, and on Linux that the bluetooth service runs."
    )
