"""The board's Bluetooth stack: what NimBLE does beneath the firmware, done by bumble."""

import asyncio
import struct
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from errno import ENOMEM
from functools import partial
from itertools import count, islice

from bumble import att
from bumble.core import BaseBumbleError
from bumble.device import Connection
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address, HCI_LE_Set_Random_Address_Command
from bumble.keys import KeyStore, PairingKeys
from bumble.link import LocalLink

from chestpiece.simulator.board import Message
from chestpiece.simulator.chip import messages
from chestpiece.simulator.stack import hang_up, make_stack

FACTORY_ADDRESS = "F0:00:00:00:00:01"
BLOCKS = 12  # NimBLE's one pool for all that it sends
CONTROLLER_PACKETS = 10  # that wait for the air without holding a block: an estimate
STUCK_ERROR = -19
SUPERVISION_S = 4.0  # after which the board gives up a link that carries nothing


class Peripheral(KeyStore):
    """It is its own key store, because on the chip NimBLE asks the firmware for secrets, though it keeps none."""

    def __init__(self, air: LocalLink, on_write: Callable[[bytes], None]) -> None:
        self.told: list[Message] = []
        """For the chip's next turn."""
        self.is_stuck = False
        self.is_audible = True
        self.dead: set[Connection] = set()
        """Links that carry nothing any more, though neither end has been told."""
        self._on_write = on_write
        self._device = make_stack(air, "board", FACTORY_ADDRESS)
        self._device.keystore = self
        self._take_write_request = self._device.gatt_server.on_att_write_request
        self._device.gatt_server.on_att_write_request = self._on_write_request
        self._device.on("connection", self._on_connection)
        self._handles = count(7)  # never 0, which firmware might take for granted
        self._connections: dict[int, Connection] = {}
        self._characteristics: dict[int, Characteristic[bytes]] = {}
        self._is_registered = False
        self._queue: deque[Message] = deque()
        self._tasks: set[asyncio.Task[None]] = set()
        self._allowance = 0.0
        self._advert: tuple[int, bytes] | None = None
        self._secrets_asked: deque[asyncio.Future[None]] = deque()

    @property
    def is_connected(self) -> bool:
        return bool(self._connections)

    @property
    def address(self) -> str:
        return self._device.random_address.to_string(False)

    async def power_on(self) -> None:
        await self._device.power_on()

    async def obey(self, kind: int, first: int, second: int, data: bytes) -> None:
        if kind in (messages.NOTIFY, messages.ASK_MTU):
            self._queue.append((kind, first, second, data))
        elif kind == messages.ADDRESS:
            await self._take_address(Address(data))
        elif kind == messages.ADVERTISE:
            self._advert = (first, data) if first else None
        elif kind == messages.DISCONNECT and first in self._connections:
            await hang_up(self._connections[first])
        elif kind == messages.NO_SECRET and not (asked := self._secrets_asked.popleft()).done():
            asked.set_result(None)
        elif kind == messages.ACTIVE:
            self._device.gatt_server.max_mtu = second
            if not first:
                await self.drop_links()
                self._advert = None
        elif kind == messages.SERVICE and not self._is_registered:  # bumble keeps it from one boot to the next
            self._is_registered = True
            self._device.add_service(Service(data.decode(), list(self._characteristics.values())))
        elif kind == messages.CHARACTERISTIC and not self._is_registered:
            self._characteristics[first] = Characteristic(
                data.decode(),
                Characteristic.Properties(second & 0xFF),
                Characteristic.WRITEABLE,
                CharacteristicValue(write=partial(self._on_written, first)),
            )

    async def transmit(self, notifications: float) -> None:
        """Sends up to so many of those that are queued, and keeps the advertising as it should be."""
        self._allowance = self._allowance % 1 + notifications
        while self._queue and self._allowance >= 1:
            kind, handle, attribute, value = self._queue.popleft()
            if (connection := self._connections.get(handle)) is None or connection in self.dead:
                continue
            if kind == messages.NOTIFY:
                self._allowance -= 1
                await self._device.notify_subscriber(connection, self._characteristics[attribute], value, True)
            else:
                self._start(connection.gatt_client.request_mtu(self._device.gatt_server.max_mtu))
        if self._advert and self.is_audible and not self._device.is_advertising:
            interval_ms, data = self._advert
            await self._device.start_advertising(
                advertising_data=data, advertising_interval_min=interval_ms, advertising_interval_max=interval_ms
            )
        elif self._device.is_advertising and not (self._advert and self.is_audible):
            await self._device.stop_advertising()

    def go(self) -> Message:
        error = struct.pack("<h", STUCK_ERROR if self.is_stuck else ENOMEM)
        return messages.GO, self._free_blocks(), max(0, CONTROLLER_PACKETS - len(self._queue)), error

    def kill_links(self) -> None:
        for connection in set(self._connections.values()) - self.dead:
            self.dead.add(connection)
            self._start(self._supervise(connection))

    async def drop_links(self) -> None:
        for connection in list(self._connections.values()):
            await hang_up(connection)

    async def lose_power(self) -> None:
        self._advert = None
        await self.drop_links()
        self._queue.clear()
        self.told.clear()
        while self._secrets_asked:
            if not (asked := self._secrets_asked.popleft()).done():
                asked.set_result(None)

    def is_dead(self, central: Connection) -> bool:
        return any(connection.peer_address == central.self_address for connection in self.dead)

    async def get(self, name: str) -> PairingKeys | None:
        self._secrets_asked.append(asked := asyncio.get_running_loop().create_future())
        self.told.append((messages.GET_SECRET, 0, 0, name.encode()))
        await asked
        return None

    async def update(self, name: str, keys: PairingKeys) -> None:
        if keys.ltk:
            self.told.append((messages.SET_SECRET, len(name), 0, name.encode() + keys.ltk.value))

    def _free_blocks(self) -> int:
        waiting = islice(self._queue, CONTROLLER_PACKETS, None)
        return 0 if self.is_stuck else max(0, BLOCKS - sum(messages.transmit_blocks(len(each[3])) for each in waiting))

    def _on_write_request(self, bearer: att.Bearer, request: att.ATT_Write_Request) -> None:
        """Without a block for the response, NimBLE refuses the write and does not execute it (ble_att_svr.c)."""
        if self._free_blocks():
            self._take_write_request(bearer, request)
        else:
            refusal = att.ATT_Error_Response(
                request_opcode_in_error=request.op_code,
                attribute_handle_in_error=request.attribute_handle,
                error_code=att.ErrorCode.INSUFFICIENT_RESOURCES,
            )
            self._device.gatt_server.send_response(bearer, refusal)

    async def _take_address(self, address: Address) -> None:
        await self._device.stop_advertising()
        self._device.random_address = address
        await self._device.send_sync_command(HCI_LE_Set_Random_Address_Command(random_address=address))

    def _start(self, work: Awaitable[object]) -> None:
        async def run() -> None:
            with suppress(BaseBumbleError, TimeoutError):  # the link has gone meanwhile
                await work

        self._tasks.add(task := asyncio.create_task(run()))
        task.add_done_callback(self._tasks.discard)

    async def _supervise(self, connection: Connection) -> None:
        await asyncio.sleep(SUPERVISION_S)
        if connection in self.dead:
            await hang_up(connection)

    def _on_connection(self, connection: Connection) -> None:
        handle = next(self._handles) % 0xF00
        self._connections[handle], self._advert = connection, None
        self.told.append((messages.CONNECTED, handle, 0, b""))

        def on_disconnection(_reason: int) -> None:
            del self._connections[handle]
            self.dead.discard(connection)
            self.is_stuck = False
            self._queue = deque(each for each in self._queue if each[1] != handle)
            self.told.append((messages.DISCONNECTED, handle, 0, b""))

        connection.on("disconnection", on_disconnection)
        connection.on(
            "connection_att_mtu_update", lambda: self.told.append((messages.MTU, handle, connection.att_mtu, b""))
        )

    def _on_written(self, characteristic: int, connection: Connection, value: bytes) -> None:
        for handle, known in self._connections.items():
            if known is connection and connection not in self.dead:
                self._on_write(value)
                self.told.append((messages.WRITTEN, handle, characteristic, value))
