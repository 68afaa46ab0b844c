"""An event loop on a thread that can be abandoned.

On Windows bleak calls WinRT's synchronous `close()` whenever a link ends: in `disconnect`, after a failed `connect`,
and from a callback. It can hang for ever (bleak 1359), and no asyncio time-out interrupts it. It releases the
interpreter's lock, though, so on a thread of its own it holds up nothing else.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any


class ClientThread:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._home = asyncio.get_running_loop()
        self.loop = loop
        self._is_done = asyncio.Event()
        threading.Thread(target=self._serve, name="chestpiece Bluetooth", daemon=True).start()

    async def run(self, call: Coroutine[Any, Any, None]) -> None:
        """Cancelling this returns at once, whatever the thread is doing."""
        await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(call, self.loop))

    def call_home(self, callback: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # a thread that wakes late may find the recorder gone
            self._home.call_soon_threadsafe(callback, *arguments)

    def abandon(self) -> None:
        """The thread ends as soon as it is free to."""
        self.loop.call_soon_threadsafe(self._is_done.set)

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self._is_done.wait())
