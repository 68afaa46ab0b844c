"""The world's end of the line to the recorder. The two take turns, so a busy computer changes no outcome."""

import os
import random
import signal
import socket
import time
from dataclasses import dataclass
from datetime import datetime
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

SOCKET_NAME = "line"
ATTACH_WITHIN_S = 60

Call = tuple[int, int, str, tuple[Any, ...]]
"""Its number, the laptop's, the method of Laptop, and the arguments."""
News = tuple[int, str, Any]
"""Whom it is for (a call, client or scanner), its kind, and its content."""


@dataclass(frozen=True)
class Clocks:
    """All that the recorder learns of time: what a laptop's clocks would show."""

    awake_s: float
    elapsed_s: float
    now: datetime


class HostLine:
    def __init__(self, folder: Path) -> None:
        self.news: list[News] = []
        self.wake_at_s = 0.0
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

    def exchange(self, clocks: Clocks, kill: bool = False) -> list[Call] | None:
        """Runs the host until it is idle. None means that it is done; if it dies, the line comes loose."""
        assert self._host
        try:
            self._host.send((clocks, self.news))
            self.news = []
            if kill:
                time.sleep(random.uniform(0, 0.001))  # lands anywhere in what the host does about the news
                os.kill(self._pid, signal.SIGKILL)
            while True:
                calls: list[Call] | None
                calls, self.wake_at_s = self._host.recv()
                if not kill:
                    return calls
        except (EOFError, OSError):
            self._host.close()
            self._host = None
            return []
