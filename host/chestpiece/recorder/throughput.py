"""Is the link keeping up?"""

from collections import deque

from chestpiece.recorder.state import Link

LIVE_WITHIN_S = 1.5
WINDOW_TICKS = 15
TREND_TICKS = 4
LEAST_SPAN_S = 0.9


class Throughput:
    """For one connection. Call `measure` once a second."""

    def __init__(self) -> None:
        self.fetched_s = 0.0
        self._history: deque[tuple[float, float]] = deque(maxlen=WINDOW_TICKS)

    def measure(self, elapsed_s: float, behind_s: float) -> tuple[Link, float | None]:
        """The state of the link and, unless it is live, the seconds of audio that it fetches a second."""
        if behind_s < LIVE_WITHIN_S:
            self._history.clear()
        self._history.append((elapsed_s, self.fetched_s))
        if behind_s < LIVE_WITHIN_S:
            return Link.LIVE, None
        speed, trend = self._speed(WINDOW_TICKS), self._speed(TREND_TICKS)
        if speed is None or trend is None or trend > 1:
            return Link.CATCHING_UP, trend
        if speed < 1 and len(self._history) == WINDOW_TICKS:
            return Link.TOO_SLOW, speed
        return Link.FALLING_BEHIND, trend

    def _speed(self, ticks: int) -> float | None:
        (then_s, fetched_then_s), (now_s, _) = list(self._history)[-ticks:][0], self._history[-1]
        return (self.fetched_s - fetched_then_s) / (now_s - then_s) if now_s - then_s >= LEAST_SPAN_S else None
