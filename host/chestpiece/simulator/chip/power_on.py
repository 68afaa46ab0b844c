"""Boots the virtual chip under MicroPython: puts the stand-ins in place, sizes the heap, and runs main.py."""

import builtins
import gc
import io
import sys

import bench
import fake_bluetooth
import fake_machine
import fake_time
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_open = open


def open_on_flash(path: str, mode: str = "r") -> "Any":
    if "w" in mode:
        fake_machine.write_flash()
    return _open(path, mode)


def load_into_heap(heap_bytes: int) -> "list[bytearray | None]":
    """Imports the firmware, then takes up all memory but what it would have left of a heap of that size.

    A board gets its modules precompiled, so the compiler's own needs are not charged, nor the stand-ins'.
    """
    ballast: list[bytearray | None] = [None] * 2000
    gc.collect()
    before = gc.mem_alloc()
    for module in bench.config["modules"]:
        __import__(module)
    gc.collect()
    left = bytearray(heap_bytes - (gc.mem_alloc() - before))
    count, size = 0, 1 << 18
    while size >= 32:
        try:
            ballast[count] = bytearray(size)
            count += 1
        except MemoryError:
            size //= 2
    del left
    gc.collect()
    return ballast


sys.modules.update({"machine": fake_machine, "bluetooth": fake_bluetooth, "time": fake_time})
builtins.open = open_on_flash  # type: ignore[assignment]
sys.path.insert(0, "")
with _open("main.py") as file:
    main = compile(file.read(), "main.py", "exec")
kept = load_into_heap(bench.config["heap_bytes"])
try:
    exec(main, {"__name__": "__main__"})
except Exception as error:
    kept.clear()
    trace = io.StringIO()
    sys.print_exception(error, trace)
    bench.halt(messages.CRASH, 0, trace.getvalue().encode())
fake_machine.wait(1 << 60)  # at the prompt
