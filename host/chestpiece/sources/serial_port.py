"""Opening and closing a board's serial port without resetting the board, which would erase its backlog.

A board with a USB bridge resets while RTS is set and DTR is not. Windows' drivers can switch the two one after the
other, so there they are switched in the safe order, as mpremote does (`transport_serial.py`).
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from serial import Serial

PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)  # which pyserial lets through when the cable is pulled


@contextmanager
def open_port(name: str, **options: Any) -> Iterator[Serial]:
    """For this program alone. `options` are pyserial's, and so are the errors: PORT_ERRORS and ValueError."""
    is_guarded = sys.platform == "win32"
    port = Serial(exclusive=True, **options)
    port.port = name
    if is_guarded:
        port.rts = port.dtr = False
    port.open()
    try:
        if is_guarded:
            port.dtr = True
            port.rts = True
        yield port
    finally:
        if is_guarded:
            with suppress(OSError):  # the cable is out
                port.rts = False
                port.dtr = False
        port.close()
