"""A board over Bluetooth, through bleak."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing, asynccontextmanager

from chestpiece.errors import ChestpieceError
from chestpiece.sources.board import BoardConnection, talk_to_board
from chestpiece.sources.clock import Clock
from chestpiece.sources.gatt import GattLink
from chestpiece.sources.handshake import ENROL, Claim, Refused, WrongFirmware
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.scanning import Backends, Sighting, scan
from chestpiece.sources.source import Unreachable

SCAN_S = 8
SURVEY_S = 3  # long enough to hear every board in the room


class BluetoothSource:
    """`check_free` raises if another program on this laptop is using a board.

    It is asked before the first connection, because programs share the system's link, and leaving it would cut theirs.
    """

    def __init__(
        self,
        boards: Sequence[KnownBoard],
        clock: Clock,
        backends: Backends | None = None,
        claim: Claim | None = None,
        check_free: Callable[[KnownBoard], None] = lambda _: None,
    ) -> None:
        self._boards = {board.id: board for board in boards}
        self._clock = clock
        self._backends = backends or Backends()
        self._claim = claim or Claim()
        self._check_free = check_free
        self._failed_at_s: dict[str, float] = {}  # by address: a copied advert must not hide the real board
        self._has_met = False

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[BoardConnection]:
        found = await self._find()
        board = self._boards[found.id]
        self._failed_at_s[found.device.address] = self._clock.elapsed_s()
        if found.has_firmware_1:  # it wants pairing, so a write would open a dialog on macOS
            raise WrongFirmware(1)
        if not self._has_met:
            self._check_free(board)
        try:
            async with aclosing(GattLink(found.device, self._backends, self._clock)) as link:
                try:
                    await link.open()
                except Unreachable as problem:
                    raise Unreachable(f"{problem} Bring the board nearer.") from problem
                async with talk_to_board(link.wire, [board], self._claim) as connection:
                    self._boards, self._has_met = {board.id: board}, True
                    self._failed_at_s.clear()
                    yield connection
        except Unreachable as problem:
            problem.is_promising = not isinstance(problem, Refused)
            raise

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
            # Of addresses not yet tried, the newest: a board takes a new one when it restarts.
            return min(reversed(own), key=lambda sighting: self._failed_at_s.get(sighting.device.address, 0))
        if seen:
            raise Unreachable(f"A board is in range, but this laptop has no key for it. If it is yours: {ENROL}")
        advice = "" if self._boards else " This laptop knows no board yet: set one up with `chestpiece flash`."
        raise Unreachable(f"No board is in range. Switch it on, and bring it near the laptop.{advice}")
