"""Ends a night properly on Ctrl-C, on a signal, and when its terminal is closed."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from chestpiece.processes import start_detached

if TYPE_CHECKING:
    from chestpiece.recorder.state import LiveState

CTRL_CLOSE_EVENT = 2  # wincon.h
CLOSING_S = 3.5  # Windows ends a process 5 s after its console was closed
REPORT = "import sys; from chestpiece.cli.record import write_results; write_results(*sys.argv[1:])"


@contextmanager
def stopping_on_signals(state: "LiveState", method: str) -> Iterator[None]:
    def on_interrupt(*_: object) -> None:
        state.night.request_stop()
        if state.night.stop_cause and state.night.stop_requests > 1:  # only the analysis is left to interrupt
            raise KeyboardInterrupt

    def on_terminate(*_: object) -> None:
        """Only Ctrl-C gives up the backlog. `timeout` sends this twice, and a log-out sends it with SIGHUP."""
        if state.night.stop_cause or not state.night.stop_requests:
            on_interrupt()

    def on_hang_up(*_: object) -> None:
        """It often comes twice, from the terminal and from the shell, and must not count as impatience."""
        state.night.stop_requests = state.night.stop_requests or 1
        _leave_terminal()

    def on_console_closed() -> None:
        """There is no time for the report. If there is none for the backlog either, the night stays unfinished."""
        night, give_up_at_s = state.night, time.monotonic() + CLOSING_S
        night.stop_requests = night.stop_requests or 1
        while not night.stop_cause and time.monotonic() < give_up_at_s:
            time.sleep(0.05)
        if night.folder:
            start_detached(["-c", REPORT, str(night.folder), method])

    handlers = {"SIGINT": on_interrupt, "SIGTERM": on_terminate, "SIGHUP": on_hang_up, "SIGBREAK": on_hang_up}
    with ExitStack() as stack:
        for name, handler in handlers.items():
            number = getattr(signal, name, None)
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
                stack.callback(signal.signal, number, signal.signal(number, handler))
        stack.callback(_watch_console(on_console_closed))
        yield


def _leave_terminal() -> None:
    """A write to a terminal that has gone fails, and would cut the report short or spoil the exit status."""
    for handle in (1, 2):
        with suppress(OSError):
            try:
                os.write(handle, b"")
            except OSError:
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), handle)


def _watch_console(on_closed: Callable[[], None]) -> Callable[[], object]:
    """Gives the call that undoes it.

    Python turns a closing console into SIGBREAK, but its own handler returns at once, and so the process ends.
    """
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
        def handler(event: int) -> bool:
            if event == CTRL_CLOSE_EVENT:
                on_closed()
            return event == CTRL_CLOSE_EVENT

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        return lambda: ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        return lambda: None
