"""An event loop for a second thread of the recorder's, in simulated time."""

import asyncio
import threading
from collections.abc import Callable
from typing import Any

from chestpiece.simulator.virtual_time import VirtualLoop


class SideLoop(VirtualLoop):
    """It takes turns with the loop on which it was made, so that time stands still while it has work."""

    def __init__(self) -> None:
        super().__init__(self._rest)
        self._home, self._home_thread = asyncio.get_running_loop(), threading.current_thread()
        self._its_turn, self._home_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._has_begun = self._is_due = False
        self._wake_at_s: float | None = None
        self._alarm: asyncio.TimerHandle | None = None

    def time(self) -> float:
        return self._home.time()

    def block(self, begin: Callable[[Callable[..., None]], None]) -> None:
        """Holds up this loop's thread, as a synchronous call does, until `begin`'s argument is called at home."""
        is_over = threading.Event()

        def wake(*_: object) -> None:
            is_over.set()
            self._ask_for_turn()

        begin(wake)
        while not is_over.is_set():
            self._rest(None)

    def run_forever(self) -> None:
        if not self._has_begun:
            self._has_begun = self._its_turn.acquire()
        super().run_forever()

    def close(self) -> None:
        super().close()
        self._wake_at_s = None
        self._home_turn.release()

    def call_soon(self, *arguments: Any, **options: Any) -> asyncio.Handle:  # type: ignore[override]
        self._ask_for_turn()
        return super().call_soon(*arguments, **options)

    call_soon_threadsafe = call_soon  # type: ignore[assignment]

    def _rest(self, wake_at_s: float | None) -> float:
        self._wake_at_s = wake_at_s
        self._home_turn.release()
        self._its_turn.acquire()
        return self.time()

    def _ask_for_turn(self) -> None:
        if threading.current_thread() is self._home_thread and not self._is_due:
            self._is_due = True
            self._home.call_soon(self._give_turn)

    def _give_turn(self) -> None:
        self._is_due = False
        if self.is_closed():
            return
        self._its_turn.release()
        self._home_turn.acquire()
        if self._alarm:
            self._alarm.cancel()
        if self._wake_at_s is not None:
            self._alarm = self._home.call_at(self._wake_at_s, self._ask_for_turn)
