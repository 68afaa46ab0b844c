"""An asyncio loop on which waiting takes no time, so that ordinary sleeps and time-outs work at any speed."""

import asyncio
import selectors
from collections.abc import Callable


class VirtualLoop(asyncio.SelectorEventLoop):
    """When nothing is ready, it calls `idle` with the time of its next timer, and goes on from the time returned.

    It never looks at real sockets.
    """

    def __init__(self, idle: Callable[[float | None], float], now_s: float = 0.0) -> None:
        self._now_s = now_s
        loop = self

        class Selector(selectors.SelectSelector):
            def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
                if timeout != 0:
                    loop._now_s = idle(None if timeout is None else loop._now_s + timeout)
                return []

        super().__init__(Selector())

    def time(self) -> float:
        return self._now_s
