"""The live page's links to a night that has ended.

`record` exits when its night is over, and a browser lets no served page link to a file. So if the page has been
opened, a `chestpiece view` is started for the links to lead to, and a successor for the page. Both end by themselves.
"""

import asyncio
import json
import os
import re
import shlex
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from chestpiece.processes import start_detached
from chestpiece.recorder.state import LiveState
from chestpiece.views.night_end import is_finished

LINKS_LAST_S = 3 * 3600  # a night of a set length may end well before its sleeper wakes
OUTLIVING = (
    f"The live page and its links stay for {LINKS_LAST_S // 3600} hours, in the background, and then end by themselves."
)
LONGEST_START_S = 7  # two of these fit into the time that the server gets to close


class Links:
    def __init__(self, state: LiveState) -> None:
        self._state, self._night = state, state.night
        self._folder: Path | None = None
        self._greeting: Future[str] = Future()  # the viewer's, which holds its address
        self._until_s = 0.0

    def news(self, is_last: bool = False) -> dict[str, Any]:
        """Those to the latest night that has ended, once its viewer is there and the recorder is done with it."""
        for night in (self._night, self._state.night):  # `record --forever` may have moved on since the last call
            if is_finished(night) and night.folder and night.folder.absolute() != self._folder:
                self._folder, self._until_s = night.folder.absolute(), time.time() + LINKS_LAST_S
                options = ["--no-browser", "--quit-after", str(LINKS_LAST_S)]
                self._greeting = _start(["chestpiece", "view", str(self._folder), *options])
        self._night = self._state.night
        if self._folder is None or not self._greeting.done():
            return {}
        if is_finished(self._night) and not is_last and not (self._folder / "report.html").exists():
            return {}
        url, command = re.search(r"http://\S+", self._greeting.result()), view_command(self._folder)
        links = {"url": url and url[0], "name": self._folder.name, "command": command, "until_s": self._until_s}
        return {"links": links}

    async def farewell(self) -> dict[str, Any]:
        self.news()
        if self._folder:
            await _awaited(self._greeting)
        return self.news(is_last=True)

    async def hand_over(self, url: str, last_news: dict[str, Any]) -> None:
        """Returns once the successor waits for the page's address."""
        facts = {"url": url, "news": last_news, "is_simulated": self._state.is_simulated, "folder": str(self._folder)}
        await _awaited(_start(["chestpiece.views.live.successor"], json.dumps(facts)))


def view_command(folder: Path) -> str:
    words = ["chestpiece", "view", os.path.abspath(folder)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _start(words: list[str], given: str = "") -> "Future[str]":
    """Runs a module that outlives us, and gives its first line, which is empty if it fails."""
    first_line: Future[str] = Future()

    def run() -> None:
        with suppress(OSError), start_detached(["-m", *words], piped=True) as process:
            assert process.stdin and process.stdout
            with process.stdin:
                process.stdin.write(given.encode())
            first_line.set_result(process.stdout.readline().decode(errors="replace"))
            process.stdout.read()
        if not first_line.done():
            first_line.set_result("")

    threading.Thread(target=run, daemon=True).start()
    return first_line


async def _awaited(first_line: "Future[str]") -> None:
    deadline_s = time.monotonic() + LONGEST_START_S
    while not first_line.done() and time.monotonic() < deadline_s:
        await asyncio.sleep(0.05)
