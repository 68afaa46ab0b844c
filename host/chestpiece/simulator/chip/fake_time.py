"""`time` on the virtual chip. Its ticks wrap at 30 bits, as the ESP32's do, and first a few seconds after the boot."""

import time

import bench
import nimble_task

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PERIOD = 1 << 30
_EPOCH_S = 946_684_800  # the ESP32 counts from 2000


def ticks_us() -> int:
    return (bench.now_us - 5_000_000) % _PERIOD


def ticks_ms() -> int:
    return (bench.now_us // 1000 - 7000) % _PERIOD


def gmtime(seconds: int) -> "Any":
    return time.gmtime(seconds + _EPOCH_S)


def mktime(fields: "Any") -> int:
    return int(time.mktime(fields)) - _EPOCH_S


def sleep_ms(duration_ms: int) -> None:
    bench.wait(1000 * duration_ms)
    nimble_task.release_gil()


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2
