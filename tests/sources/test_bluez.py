"""bleak's own BlueZ back end, on a private D-Bus with a stand-in for bluetoothd."""

import asyncio
import gc
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest

if sys.platform != "linux":
    pytest.skip("BlueZ is Linux's", allow_module_level=True)

from dbus_fast import BusType, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from chestpiece.sources.scanning import Backends, NoBluetooth, scan
from tests import needs
from tests.night import until

ADAPTER = "/org/bluez/hci0"
CONFIG = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@pytest.fixture(autouse=True)
def dbus(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("dbus")
    (folder / "conf").write_text(CONFIG.format(folder / "bus"))
    command = [needs.tool("dbus-daemon"), "--nofork", "--print-address", f"--config-file={folder / 'conf'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", daemon.stdout.readline().strip())
        yield daemon
        daemon.kill()


class Bluetoothd:
    def __init__(
        self,
    ):
        self.calls = []

    def answer(self, call):
        if call.message_type is not MessageType.METHOD_CALL:
            return None
        self.calls.append(call.member)
        if call.member == "GetManagedObjects":
            adapter = {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [{ADAPTER: {"org.bluez.Adapter1": adapter}}])
        return Message.new_method_return(call)


@asynccontextmanager
async def bluetoothd():
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    service = Bluetoothd()
    bus.add_message_handler(service.answer)
    await bus.request_name("org.bluez")
    yield service
    bus.disconnect()
    await asyncio.gather(bus.wait_for_disconnect(), return_exceptions=True)


@pytest.mark.parametrize("is_noticed", [True, False])
def test_a_bus_that_dies_during_a_scan_gives_a_plain_message_and_no_traceback(dbus, caplog, is_noticed):
    async def story():
        async with bluetoothd() as service:
            await scan(Backends(), 0)
            if is_noticed:
                service.calls.clear()
                scanning = asyncio.create_task(scan(Backends(), 0.5))
                await until(lambda: "StartDiscovery" in service.calls)
            else:
                scanning = asyncio.create_task(scan(Backends(), 0))
            dbus.kill()
            dbus.wait()
            await asyncio.gather(scanning, return_exceptions=True)
            assert scanning.exception() is None or isinstance(scanning.exception(), NoBluetooth)
        with pytest.raises(NoBluetooth, match="service is not running"):
            await scan(Backends(), 0)
        del scanning
        gc.collect()

    asyncio.run(story())
    gc.collect()
    assert not [record for record in caplog.records if record.name == "asyncio"]
