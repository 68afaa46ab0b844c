"""What holds up the first scan on a Mac, after bleak's CentralManagerDelegate."""

import asyncio
from contextlib import closing

import pytest
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason

import chestlink
from chestpiece.simulator.virtual_time import VirtualLoop
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.scanning import Backends, NoBluetooth, scan

BOARD = KnownBoard("ab" * 6, "board", bytes(32))


def run(story):
    with closing(VirtualLoop(lambda wake_at_s: wake_at_s)) as loop:
        return loop.run_until_complete(story)


def mac(*, dialog_s=0, resetting_until_s=0):
    class Scanner:
        def __init__(self, on_advert, *_, **__):
            self._on_advert = on_advert

        async def start(self):
            await asyncio.sleep(dialog_s)
            if asyncio.get_running_loop().time() < resetting_until_s:
                message = "Connection to the Bluetooth system service was lost. Currently trying to reconnect..."
                raise BleakBluetoothNotAvailableError(message, BleakBluetoothNotAvailableReason.UNKNOWN)
            advert = AdvertisementData(None, {chestlink.COMPANY_ID: bytes.fromhex(BOARD.id)}, {}, [], None, -50, ())
            self._on_advert(BLEDevice("a UUID", None, None), advert)

        async def stop(self):
            pass

    return Backends(Scanner, None, "darwin")


def test_the_permission_dialog_is_mentioned_and_waited_for(caplog):
    assert len(run(scan(mac(), 1))) == 1 and not caplog.text
    assert len(run(scan(mac(dialog_s=90), 1))) == 1 and "Allow" in caplog.text
    with pytest.raises(NoBluetooth, match="dialog"):
        run(scan(mac(dialog_s=9999), 1))


def test_a_bluetooth_service_that_is_resetting_is_waited_for_and_never_called_missing():
    assert len(run(scan(mac(resetting_until_s=4), 1))) == 1
    with pytest.raises(NoBluetooth, match="restarting"):
        run(scan(mac(resetting_until_s=9999), 1))
