"""A board over Bluetooth, through bleak."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import asynccontextmanager, suppress

from bleak import BleakClient

import chestlink
from chestlink import frames
from chestpiece.errors import ChestpieceError
from chestpiece.sources.board import BoardConnection, talk_to_board
from chestpiece.sources.clock import Clock
from chestpiece.sources.handshake import ENROL
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.scanning import Backends, Sighting, scan
from chestpiece.sources.source import Unreachable
from chestpiece.sources.wire import Wire

SCAN_S = 8
SURVEY_S = 3  # long enough to hear every board in the room
# Any call can hang, disconnecting from an ESP32 on Windows for minutes (bleak 807).
CONNECT_S = 12
PROMPT_S = 35  # macOS asks the user at the first write, and only then pairs
WRITE_S = 3
DISCONNECT_S = 2
REFUSALS_BEFORE_UNPAIRING = 2


class BluetoothSource:
    def __init__(self, boards: Sequence[KnownBoard], clock: Clock, backends: Backends | None = None) -> None:
        self._boards = {board.id: board for board in boards}
        self._clock = clock
        self._backends = backends or Backends()
        self._failed_at_s: dict[str, float] = {}  # by address: a copied advert must not hide the real board
        self._refusals = 0
        self._has_met = False

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[BoardConnection]:
        found = await self._find()
        self._failed_at_s[found.device.address] = self._clock.elapsed_s()
        async with self._open(found) as wire, talk_to_board(wire, [self._boards[found.id]]) as connection:
            self._boards = {found.id: self._boards[found.id]}
            self._failed_at_s.clear()
            self._refusals, self._has_met = 0, True
            yield connection

    async def _find(self) -> Sighting:
        def is_the_one(sighting: Sighting) -> bool:
            return [*self._boards] == [sighting.id] and sighting.device.address not in self._failed_at_s

        survey = len(self._boards) != 1 or self._failed_at_s
        seen = await scan(self._backends, SURVEY_S if survey else SCAN_S, is_the_one)
        own = [sighting for sighting in seen if sighting.id in self._boards]
        if len(ids := {sighting.id for sighting in own}) > 1:
            names = ", ".join(sorted(f"{self._boards[each].name} ({each})" for each in ids))
            raise ChestpieceError(f"Several of your boards are in range: {names}. Choose one with --device.")
        if own:
            return min(own, key=lambda sighting: self._failed_at_s.get(sighting.device.address, 0))
        if seen:
            raise Unreachable(f"A board is in range, but this laptop has no key for it. If it is yours: {ENROL}")
        advice = "" if self._boards else " This laptop knows no board yet: set one up with `chestpiece flash`."
        raise Unreachable(f"No board is in range. Switch it on, and bring it near the laptop.{advice}")

    @asynccontextmanager
    async def _open(self, found: Sighting) -> AsyncIterator[Wire]:
        patience_s = WRITE_S if self._has_met else PROMPT_S

        async def write(frame: bytes) -> None:
            nonlocal patience_s
            await _call(client.write_gatt_char(chestlink.COMMANDS_UUID, frame, response=True), patience_s)
            patience_s = WRITE_S

        wire = Wire(self._clock, write)
        # A new client each try, always disconnected, or each drop leaks a D-Bus socket (bleak 169).
        client = BleakClient(
            found.device,
            lambda _: wire.fail("The Bluetooth link was lost."),
            [chestlink.SERVICE_UUID],
            pair=True,
            timeout=CONNECT_S,
            winrt={"use_cached_services": False},
            backend=self._backends.client,
        )
        is_secured = False
        try:
            await _call(client.connect(), CONNECT_S)
            # A plain callback: an async one would cost a task for each packet.
            await _call(client.start_notify(chestlink.FRAMES_UUID, lambda _, frame: wire.deliver(frame)), WRITE_S)
            await wire.send(frames.IDLE)  # ignored before the proof, but refused without encryption
            is_secured = True
            yield wire
        finally:
            with suppress(Unreachable):
                await _call(client.disconnect(), DISCONNECT_S)
            if not is_secured:
                await self._mend_bond(client)

    async def _mend_bond(self, client: BleakClient) -> None:
        """A board that has lost its bond, as a reflashed one has, refuses ours until we forget it too."""
        self._refusals += 1
        if self._refusals % REFUSALS_BEFORE_UNPAIRING == 0:
            with suppress(Unreachable):  # macOS cannot unpair
                await _call(client.unpair(), WRITE_S)


async def _call(call: Awaitable[None], longest_s: float) -> None:
    try:
        async with asyncio.timeout(longest_s):
            await call
    except Exception as error:  # each back end also lets its platform's own exceptions through
        raise Unreachable(
            f"Bluetooth failed ({str(error) or 'no answer in time'}). Bring the board nearer. "
            "If that does not help, remove it from the system's Bluetooth settings."
        ) from error
