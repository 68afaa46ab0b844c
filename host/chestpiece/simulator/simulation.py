"""The recorder's end of a simulation: an event loop and a clock that follow the virtual laptop's."""

import asyncio
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta, timezone
from itertools import count
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, TypeVar

from bleak.exc import BleakError

from chestpiece.errors import ChestpieceError
from chestpiece.files import explained, prepare_folder
from chestpiece.simulator.host_line import SOCKET_NAME, Call, Clocks, News, send
from chestpiece.simulator.micropython import micropython_command
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.systems import SYSTEMS
from chestpiece.simulator.virtual_time import VirtualLoop
from chestpiece.sources.clock import Clock

LOG_NAME = "log"
LONGEST_IDLE_S = 1.0  # other threads' requests are seen this soon

Result = TypeVar("Result")


class Simulation(Clock):
    def __init__(self, folder: Path, system: str) -> None:
        self.folder, self.system = folder, system
        self.listeners: dict[int, Callable[[str, Any], None]] = {}
        self._numbers = count(os.getpid() << 32)  # a restarted recorder must not get a dead one's answers
        self._calls: list[Call] = []
        self._is_broken = False
        self._world = Client(str(folder / SOCKET_NAME))
        self._world.send(os.getpid())
        self._clocks: Clocks = self._receive()[0]
        self._loop = VirtualLoop(self._idle, self._monotonic_s)

    def loop_factory(self) -> asyncio.AbstractEventLoop:
        """For `asyncio.Runner`. There is one loop, so one runner."""
        return self._loop

    def elapsed_s(self) -> float:
        return self._clocks[1]

    def now(self) -> datetime:
        return datetime.fromtimestamp(self._clocks[2], timezone(timedelta(seconds=self._clocks[3])))

    def listen(self, listener: Callable[[str, Any], None]) -> int:
        self.listeners[number := next(self._numbers)] = listener
        return number

    def request(
        self, laptop: int, method: str, *arguments: Any, on_answer: Callable[[str, Any], None] = lambda *_: None
    ) -> None:
        """Calls a method of that Laptop, or "inspect", which is for tests. The answer is a "result" or an "error"."""

        def answer_once(kind: str, content: Any) -> None:
            del self.listeners[number]
            on_answer(kind, content)

        self._calls.append((number := self.listen(answer_once), laptop, method, arguments))

    async def call(self, laptop: int, method: str, *arguments: Any) -> Any:
        answer: asyncio.Future[tuple[str, Any]] = asyncio.get_running_loop().create_future()
        self.request(
            laptop, method, *arguments, on_answer=lambda *news: None if answer.done() else answer.set_result(news)
        )
        kind, content = await answer
        if kind == "error":
            raise BleakError(content)
        return content

    def close(self) -> None:
        with suppress(OSError), self._world:
            self._world.send((None, 0))

    @property
    def _monotonic_s(self) -> float:
        return self._clocks[1 if SYSTEMS[self.system].counts_sleep else 0]

    def _idle(self, wake_at_s: float | None) -> float:
        wake_at_s = min(wake_at_s or float("inf"), self._loop.time() + LONGEST_IDLE_S)
        if self._is_broken:  # lets the clean-up's time-outs run out
            return wake_at_s
        with suppress(OSError):
            send(self._world, (self._calls, wake_at_s - (self._monotonic_s - self._clocks[0])))
        self._calls = []
        self._clocks, news = self._receive()
        for number, kind, content in news:
            if listener := self.listeners.get(number):
                self._loop.call_soon(listener, kind, content)
        return self._monotonic_s

    def _receive(self) -> tuple[Clocks, list[News]]:
        try:
            clocks, news = self._world.recv()
        except (EOFError, OSError):
            self._is_broken = True
            raise _failure(self.folder) from None
        return clocks, news


@contextmanager
def simulate(plan: Plan, folder: Path | None = None) -> Iterator[Simulation]:
    """Starts a world, or joins the one in `folder` that has outlived a killed recorder."""
    folder = folder or Path(tempfile.mkdtemp(prefix="chestpiece-"))
    world = None if (folder / SOCKET_NAME).exists() else _start_world(plan, folder)
    simulation = Simulation(folder, plan.laptop)
    try:
        yield simulation
    finally:
        simulation.close()
        if world:
            world.wait()
        shutil.rmtree(folder, ignore_errors=True)


def run_simulated(plan: Plan, story: Callable[[Simulation], Coroutine[Any, Any, Result]]) -> Result:
    """Runs a coroutine on the time of a new world."""
    with simulate(plan) as simulation, asyncio.Runner(loop_factory=simulation.loop_factory) as runner:
        return runner.run(story(simulation))


def _start_world(plan: Plan, folder: Path) -> "subprocess.Popen[bytes]":
    micropython_command()
    folder.mkdir(mode=0o700, exist_ok=True)
    if any(folder.iterdir()):
        raise ChestpieceError(f"{folder} holds other files, and a simulation deletes its folder. Name a new one.")
    if plan.card:
        with explained(plan.card):
            plan.card.mkdir(mode=0o700, parents=True, exist_ok=True)
        prepare_folder(plan.card)
    with (folder / LOG_NAME).open("wb") as log:
        command = [sys.executable, "-m", "chestpiece.simulator.world", str(folder)]
        # In a session of its own, so that Ctrl-C leaves the board there to be drained.
        world = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, start_new_session=True
        )
    assert world.stdin and world.stdout
    with world.stdin, world.stdout:
        world.stdin.write(pickle.dumps(plan))
        world.stdin.flush()
        if not world.stdout.readline():
            raise _failure(folder)
    return world


def _failure(folder: Path) -> ChestpieceError:
    return ChestpieceError(f"The simulator stopped.\n{(folder / LOG_NAME).read_text('utf-8', 'replace')[-3000:]}")
