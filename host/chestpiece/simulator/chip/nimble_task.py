"""NimBLE's task on the virtual chip, and the two locks that it shares with the firmware's main loop.

The task takes events in order, and needs the GIL for each. It asks for a key or stores one while it holds NimBLE's host
lock (ble_store.c). A radio call from the main loop waits for that lock and keeps the GIL, so both wait for ever.
"""

import random

import bench
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_UNDER_THE_LOCK = (messages.GET_SECRET, messages.SET_SECRET)
_CALL_US = 1000  # how long a radio call goes on taking the lock: an estimate
_LATEST_SECURITY_US = 300_000  # after it has connected, by when a laptop starts to pair or encrypt
_BRANCHES_A_RELEASE = 32  # MICROPY_PY_THREAD_GIL_VM_DIVISOR

_events: "list[tuple[int, int, Callable[[int, int, bytes], object], int, int, bytes]]" = []
_is_running = False
_security_at_us = 0
_branches = 0


def handle(kind: int, handler: "Callable[[int, int, bytes], object]") -> None:
    """Messages of that kind are to wait their turn in the task."""

    def post(first: int, second: int, data: bytes) -> None:
        global _security_at_us
        due_us, place = bench.now_us, len(_events)
        if kind == messages.CONNECTED:
            _security_at_us = due_us + random.randint(0, _LATEST_SECURITY_US)
        elif kind in _UNDER_THE_LOCK:  # the world's turns are coarse, so these are spread over one
            due_us = max(_security_at_us, due_us + random.randrange(bench.TURN_US))
            if _events and _events[-1][1] == messages.MTU:  # a real laptop need not wait for that, as bumble's does
                place -= 1
        _events.insert(place, (due_us, kind, handler, first, second, data))

    bench.handlers[kind] = post


def release_gil() -> None:
    """The task has the higher priority, so it runs until it has nothing to do, or has to wait for the controller."""
    global _is_running
    if _is_running:
        return
    _is_running = True
    kind = 0
    while _events and _events[0][0] <= bench.now_us and kind != messages.CONNECTED:
        _, kind, handler, first, second, data = _events.pop(0)
        handler(first, second, data)
    _is_running = False


def branch() -> None:
    """Once round the main loop. The VM counts branches within one call, and releases the GIL at every 32nd."""
    global _branches
    _branches += 1
    if _branches % _BRANCHES_A_RELEASE == 0:
        release_gil()


def take_host_lock(is_reachable: bool) -> None:
    """`is_reachable` says whether anyone is connected or could connect, and so could ask for a key."""
    if _is_running:
        return
    if is_reachable:
        bench.tell(messages.RISKY_CALL)
    if _events and _events[0][1] in _UNDER_THE_LOCK and _events[0][0] <= bench.now_us + _CALL_US:
        bench.wait(bench.FOR_EVER_US)
