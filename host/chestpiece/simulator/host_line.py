"""The world's end of the line to the recorder. The two take turns, so a busy computer changes no outcome."""

import os
import pickle
import random
import signal
import socket
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

SOCKET_NAME = "line"
ATTACH_WITHIN_S = 60

Call = tuple[int, int, str, tuple[Any, ...]]
"""Its number, the laptop's, the method of Laptop, and the arguments."""
News = tuple[int, str, Any]
"""Whom it is for (a call, client or scanner), its kind, and its content."""
Clocks = tuple[float, float, float, float]
"""All that the recorder learns of time, in seconds: awake, elapsed, since 1970, and the UTC offset."""


def send(line: Connection, message: object) -> None:
    """Several times quicker than `line.send`, which builds a pickler of its own each time."""
    line.send_bytes(pickle.dumps(message))


class HostLine:
    def __init__(self, folder: Path) -> None:
        self.news: list[News] = []
        self.wake_at_s = 0.0
        self.is_busy = self.is_done = False
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(folder / SOCKET_NAME))
        self._listener.settimeout(ATTACH_WITHIN_S)
        self._listener.listen()
        self._host: Connection | None = None
        self._pid = 0

    @property
    def is_attached(self) -> bool:
        return self._host is not None

    def attach(self) -> None:
        self._host = Connection(self._listener.accept()[0].detach())
        self._pid = self._host.recv()
        self.news.clear()
        self.wake_at_s = 0.0

    def post(self, clocks: Clocks) -> None:
        """Sets the host running on the news. `collect` must follow."""
        assert self._host
        with suppress(OSError):
            send(self._host, (clocks, self.news))
        self.news, self.is_busy = [], True

    def collect(self) -> list[Call]:
        """Waits until the host is idle. If it has died, the line comes loose."""
        assert self._host
        self.is_busy = False
        try:
            calls, self.wake_at_s = self._host.recv()
        except (EOFError, OSError):
            self._let_go()
            return []
        if calls is None:
            self.is_done = True
            self._let_go()
        return list(calls or ())

    def kill(self, clocks: Clocks) -> None:
        self.post(clocks)
        time.sleep(random.uniform(0, 0.002))  # lands anywhere in what the host does about the news
        os.kill(self._pid, signal.SIGKILL)
        self.is_busy = False
        self._let_go()

    def _let_go(self) -> None:
        assert self._host
        self._host.close()
        self._host = None
