"""Boots the virtual chip under MicroPython: puts the stand-ins in place and runs main.py."""

import builtins
import io
import random
import sys

import bench
import fake_bluetooth
import fake_cryptolib
import fake_esp32
import fake_gc
import fake_machine
import fake_time
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_open = open


def open_on_flash(path: str, mode: str = "r") -> "Any":
    if "w" in mode and not path.startswith("/"):
        bench.tell(messages.FLASH_WRITE)
    return _open(path, mode)


random.seed(bench.config["seed"])
sys.modules.update(
    {"machine": fake_machine, "bluetooth": fake_bluetooth, "time": fake_time, "gc": fake_gc, "esp32": fake_esp32}
)
sys.modules["cryptolib"] = fake_cryptolib
builtins.open = open_on_flash  # type: ignore[assignment]
builtins.bytearray = fake_gc.allocate  # type: ignore[assignment, misc]
sys.path.insert(0, "")
fake_gc.begin()
with _open("main.py") as file:
    main = compile(file.read(), "main.py", "exec")
try:
    exec(main, {"__name__": "__main__"})
except Exception as error:
    fake_gc.lift_limit()
    trace = io.StringIO()
    sys.print_exception(error, trace)
    bench.halt(messages.CRASH, 0, trace.getvalue().encode())
bench.wait(bench.FOR_EVER_US)  # at the prompt
