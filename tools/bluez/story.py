"""One night with every fault in turn. Each begins once the recorder has caught up after the last."""

import asyncio
import shlex
import sys
from collections.abc import Awaitable, Callable
from typing import TypeVar

from chestpiece.samples import RATE_HZ
from chestpiece.simulator.peripheral import FACTORY_ADDRESS
from chestpiece.storage import Recording, is_recording
from tools.bluez.air import ADAPTER_ADDRESS, Air
from tools.bluez.bedside import Bedside
from tools.bluez.guest import Guest

# All on the guest's clock
LOOK_EVERY_S = 0.5
PATIENCE_S = 150
CAUGHT_UP_S = 3
EDGE_S = 40
AWAY_S = 5
OLD_BOND = (
    r"[General]\nName=simulator\nAddressType=static\nSupportedTechnologies=LE;\n"
    rf"[LongTermKey]\nKey={'AB' * 16}\nAuthenticated=2\nEncSize=16\nEDiv=0\nRand=0\n"
)

T = TypeVar("T")


class Failure(Exception):
    pass


class Story:
    def __init__(self, guest: Guest, board: Bedside, air: Air, environment: dict[str, str]) -> None:
        self._guest, self._board, self._air, self._environment = guest, board, air, environment
        self._outcome: Callable[[], tuple[int, str] | None] = lambda: None
        self.said = ""
        """All that the recorders printed."""

    async def tell(self) -> Recording:
        await self._shell("until bluetoothctl show | grep -q 'Powered: yes'; do sleep 1; done")
        print(await self._shell("echo Linux $(uname -r), BlueZ $(/usr/libexec/bluetooth/bluetoothd -v)"), end="")
        await self._keep_an_old_bond()
        await self._step("the first connection, with an old bond", self._record)
        await self._step(f"{EDGE_S} s at the edge of range", self._edge_of_range)
        await self._step("a stall", self._stall)
        await self._step("the adapter switched off", self._adapter_off)
        await self._step("a restart of bluetoothd", self._restart_bluetoothd)
        await self._step("a reboot", self._reboot)
        await self._step("kill -9", self._kill)
        await self._shell("kill -HUP $(cat /run/record.pid)")
        if await self._end():
            raise Failure(f"the recorder failed:\n{self.said}")
        night = self._night()
        assert night
        return night

    async def _step(self, name: str, fault: Callable[[], Awaitable[None]]) -> None:
        connections = self._connections()
        await fault()
        over_s = self._board.now_s
        await self._until(lambda: self._connections() > connections, f"a link after {name}")
        linked_s, behind_s = self._board.now_s, self._behind_s()
        await self._until(lambda: self._behind_s() < CAUGHT_UP_S, f"the backlog after {name}")
        fetched = f"{behind_s:.0f} s behind, caught up in {self._board.now_s - linked_s:.0f} s"
        print(f"  {name}: linked after {linked_s - over_s:.0f} s, {fetched}", flush=True)
        await asyncio.sleep(CAUGHT_UP_S)

    async def _keep_an_old_bond(self) -> None:
        """As firmware 1 left it, under the chip's own address, with a key that the board no longer has."""
        folder = f"/var/lib/bluetooth/{ADAPTER_ADDRESS}/{FACTORY_ADDRESS}"
        await self._shell(f"mkdir -p {folder} && printf '{OLD_BOND}' >{folder}/info")
        await self._restart_bluetoothd()
        await self._shell(f"until bluetoothctl devices Bonded | grep -q {FACTORY_ADDRESS}; do sleep 1; done")

    async def _record(self) -> None:
        settings = [f"{name}={value}" for name, value in self._environment.items()]
        record = [sys.executable, "-m", "chestpiece", "record", "--no-browser", "--out", "/out/nights"]
        user = f"{self._guest.uid}:{self._guest.uid}"
        command = shlex.join(["chroot", f"--userspec={user}", "/laptop", "env", *settings, *record])
        self._outcome = self._guest.begin(f"{command} & echo $! >/run/record.pid; wait $!")

    async def _edge_of_range(self) -> None:
        self._air.is_weak = True
        await asyncio.sleep(EDGE_S)
        self._air.is_weak = False

    async def _stall(self) -> None:
        self._board.cause("stall", AWAY_S)
        await asyncio.sleep(AWAY_S)

    async def _adapter_off(self) -> None:
        await self._shell(f"bluetoothctl power off && sleep {AWAY_S} && bluetoothctl power on")

    async def _restart_bluetoothd(self) -> None:
        await self._shell(f"kill $(cat /run/bluetoothd.pid) && sleep {AWAY_S} && start_bluetoothd")

    async def _reboot(self) -> None:
        self._air.time_out()  # a board that loses power says no goodbye
        self._board.cause("reboot", AWAY_S)
        await asyncio.sleep(AWAY_S)

    async def _kill(self) -> None:
        await self._shell("kill -9 $(cat /run/record.pid)")
        await self._end()
        await self._record()

    async def _end(self) -> int:
        status, said = await self._until(self._outcome, "the recorder's end", may_end=True)
        self.said += said
        return status

    async def _shell(self, command: str) -> str:
        status, said = await self._until(self._guest.begin(command), f"`{command}`", may_end=True)
        if status:
            raise Failure(f"`{command}` failed: {said}")
        return said

    async def _until(self, look: Callable[[], T | None], what: str, *, may_end: bool = False) -> T:
        for _ in range(round(PATIENCE_S / LOOK_EVERY_S)):
            if found := look():
                return found
            if not may_end and (outcome := self._outcome()):
                raise Failure(f"the recorder ended before {what}:\n{outcome[1]}")
            await asyncio.sleep(LOOK_EVERY_S)
        raise Failure(f"waited {PATIENCE_S} s in vain for {what}")

    def _night(self) -> Recording | None:
        folders = list(filter(is_recording, (self._guest.out / "nights").iterdir()))
        if len(folders) > 1:
            raise Failure("the night was split over two folders")
        return Recording.open(folders[0]) if folders else None

    def _connections(self) -> int:
        night = self._night()
        return len(night.events("connected")) if night else 0

    def _behind_s(self) -> float:
        night = self._night()
        assert night
        return float(self._board.now_s + night.events("stream")[0]["offset_samples"] / RATE_HZ - night.duration_s)
