"""The simulator's world, with the guest in place of the simulator's own laptop."""

from pathlib import Path

from chestpiece.simulator.faults import Fault
from chestpiece.simulator.host_line import HostLine
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.world import World
from tools.bluez.air import Air


class Bedside(World):
    """`plan.outlives_host` must be set, since nobody attaches to its line."""

    def __init__(self, folder: Path, plan: Plan, air: Air) -> None:
        super().__init__(folder, plan, HostLine(folder), air)

    @property
    def now_s(self) -> float:
        return self._now_s

    @property
    def resets(self) -> int:
        return len(self._seen["resets"])

    def cause(self, kind: str, length_s: float) -> None:
        self._coming.append(Fault(kind, self._now_s, length_s))

    async def _run_host(self) -> None:
        pass
