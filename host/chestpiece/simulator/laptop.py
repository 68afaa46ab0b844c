"""A laptop's Bluetooth service. It lives outside the recorder and, as BlueZ does, keeps a link without it.

It still holds a bond from firmware 1, under the chip's own address, and so cannot keep a link to that address.
"""

import asyncio
import random
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bleak.uuids import normalize_uuid_str
from bumble import core, hci
from bumble.att import ATT_Error
from bumble.core import UUID, AdvertisingData
from bumble.device import Advertisement, Connection, Peer
from bumble.gatt_client import CharacteristicProxy
from bumble.link import LocalLink

from chestpiece.simulator.peripheral import FACTORY_ADDRESS, Peripheral
from chestpiece.simulator.stack import hang_up, make_stack
from chestpiece.simulator.systems import System

MOST_SOCKETS = 256  # what D-Bus allows one user
MISHAP_SHARE = 0.2
LATE_S = 0.35
SUPERVISION_S = 0.42  # Linux's default
LISTEN_S = 0.5  # for the board, before a pending connection looks whether it is still wanted
HUNG_S = 120


class Refusal(Exception):
    """A failure that bleak is told of."""


class Laptop:
    """`tell(listener, kind, content)` reaches bleak's back end. Each public coroutine is a call that it can make."""

    def __init__(
        self, air: LocalLink, board: Peripheral, number: int, tell: Callable[[int, str, Any], None], system: System
    ) -> None:
        self.device = make_stack(air, f"laptop {number}", f"F0:00:00:00:01:{number:02X}")
        self.mtu = 23
        self.troubles: set[str] = set()
        """The kinds of fault that are under way."""
        self.sockets: set[int] = set()
        """Clients that began to connect and have not called disconnect."""
        self._board = board
        self._tell = tell
        self._system = system
        self._links: dict[int, Connection] = {}
        self._characteristics: dict[tuple[int, int], CharacteristicProxy[bytes]] = {}
        self._initiator = asyncio.Lock()
        self._wanted = (0, "")  # the latest client to connect, and the address
        self._random = random.Random(number)
        self._scanner = 0
        self.device.on("advertisement", self._on_advert)

    async def state(self, _client: int) -> str:
        return "off" if "adapter-off" in self.troubles else "restarting" if "service-restart" in self.troubles else "on"

    async def start_scan(self, scanner: int) -> None:
        self._scanner = scanner
        if not self.device.is_scanning:
            await self.device.start_scanning(active=False)

    async def stop_scan(self, _scanner: int) -> None:
        await self.device.stop_scanning()

    async def connect(self, client: int, address: str) -> None:
        """It stays pending until the board is heard, the client disconnects, or another connects."""
        self.sockets.add(client)
        if len(self.sockets) > MOST_SOCKETS:
            raise Refusal("too many open D-Bus connections")
        self._wanted = client, address
        async with self._initiator:
            for stale in list(self._links.values()):
                await hang_up(stale)
            if self._system.has_private_address:
                await self._take_private_address()
            link = None
            while link is None:
                if await self.state(client) != "on" or client not in self.sockets or self._wanted != (client, address):
                    raise Refusal("the connection was cancelled")
                with suppress(core.TimeoutError):
                    link = await self.device.connect(hci.Address(address), timeout=LISTEN_S)
            self._links[client] = link
            link.on("disconnection", lambda _: self._on_disconnection(client, was_dead=self._board.is_dead(link)))
            if client not in self.sockets:
                await hang_up(link)

    async def discover(self, client: int) -> list[Any]:
        if "edge-of-range" in self.troubles:
            await asyncio.sleep(SUPERVISION_S)
        peer = Peer(link := await self._link(client))
        if link.peer_address == hci.Address(FACTORY_ADDRESS):
            await hang_up(link)
            raise Refusal("the board lacks the key of this laptop's bond")
        if self.mtu > 23:
            await peer.request_mtu(self.mtu)
        services = []
        for service in await peer.discover_services():
            found = await service.discover_characteristics()
            self._characteristics |= {(client, each.handle): each for each in found}
            described = [(each.handle, _text(each.uuid), int(each.properties)) for each in found]
            services.append((service.handle, _text(service.uuid), described))
        return services

    async def disconnect(self, client: int) -> None:
        self.sockets.discard(client)
        if "hung-disconnect" in self.troubles:
            await asyncio.sleep(HUNG_S)
        if link := self._links.get(client):
            await hang_up(link)

    async def pair(self, client: int) -> None:
        """Only a stranger does."""
        await (await self._link(client)).pair()

    async def write(self, client: int, handle: int, value: bytes) -> int:
        """Gives the board's ATT error, or 0. Request and response each take a connection event."""
        await self._link(client)
        code = 0
        try:
            await self._characteristics[client, handle].write_value(value, with_response=True)
        except ATT_Error as error:
            code = int(error.error_code)
        await asyncio.sleep(2 * self._system.interval_s)
        return code

    async def write_command(self, client: int, handle: int, value: bytes) -> None:
        """A write without response, which nothing tells the fate of."""
        if client not in self._links or not self._board.is_dead(self._links[client]):
            await self._link(client)
            await self._characteristics[client, handle].write_value(value, with_response=False)

    async def subscribe(self, client: int, handle: int) -> None:
        await self._link(client)
        await self._characteristics[client, handle].subscribe(lambda value: self._on_notification(client, value))

    async def _take_private_address(self) -> None:
        self.device.random_address = address = hci.Address.generate_private_address(self._random.randbytes(16))
        await self.device.send_sync_command(hci.HCI_LE_Set_Random_Address_Command(random_address=address))

    async def _link(self, client: int) -> Connection:
        if client in self._links and self.troubles & {"edge-of-range", "service-restart"}:
            await hang_up(self._links[client])
        link = self._links.get(client)
        if link is None:
            raise Refusal("not connected")
        if self._board.is_dead(link):
            await asyncio.sleep(30)
            raise Refusal("no reply")
        return link

    def _on_advert(self, advert: Advertisement) -> None:
        uuids = advert.data.get(AdvertisingData.Type.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        maker = advert.data.get(AdvertisingData.Type.MANUFACTURER_SPECIFIC_DATA)
        content = advert.address.to_string(False), list(map(_text, uuids)), maker, advert.rssi
        self._tell(self._scanner, "advert", content)

    def _on_disconnection(self, client: int, was_dead: bool) -> None:
        del self._links[client]
        self._characteristics = {key: each for key, each in self._characteristics.items() if key[0] != client}
        if not (was_dead or self.troubles & {"stall", "hung-disconnect", "suspend"}):
            self._tell(client, "disconnected", None)

    def _on_notification(self, client: int, value: bytes) -> None:
        mishaps = {kind for kind in sorted(self.troubles) if self._random.random() < MISHAP_SHARE}
        if "cut" in mishaps:
            value = value[: self._random.randrange(len(value))]
        if "corrupt" in mishaps and value:
            value = (int.from_bytes(value) ^ 1 << self._random.randrange(8 * len(value))).to_bytes(len(value))
        if "late" in mishaps:
            asyncio.get_running_loop().call_later(LATE_S, self._tell, client, "notification", value)
        elif "drop" not in mishaps:
            for _ in range(1 + ("duplicate" in self.troubles)):
                self._tell(client, "notification", value)


def _text(uuid: UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))
