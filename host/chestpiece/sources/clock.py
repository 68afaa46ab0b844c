"""The laptop's two clocks, behind one type so that the simulator can supply its own."""

import sys
import time
from datetime import datetime


class Clock:
    def elapsed_s(self) -> float:
        """Never steps, and runs on while the laptop is suspended, which `time.monotonic` does only on Windows."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.monotonic()

    def now(self) -> datetime:
        """Local time with its UTC offset. It can step."""
        return datetime.now().astimezone()
