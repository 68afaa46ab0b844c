"""Keeps tracebacks from beneath bleak off the screen. Each is about a lost link, which also arrives as an error."""

import asyncio
import logging
from traceback import walk_tb

_NOWHERE = logging.NullHandler()


def quieten() -> None:
    logging.getLogger("dbus_fast").addHandler(_NOWHERE)
    logging.getLogger("asyncio").addFilter(_is_worth_logging)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    if not record.exc_info:
        return True
    files = [frame.f_code.co_filename for frame, _ in walk_tb(record.exc_info[2])] or [""]
    # dbus-fast leaves a failed write's error in a future that nobody awaits.
    is_lost_bus = "dbus_fast" in files[-1] and "never retrieved" in record.getMessage()
    # bleak's CoreBluetooth back end answers a call without looking whether it has just been cancelled.
    is_late_answer = "corebluetooth" in files[-1] and record.exc_info[0] is asyncio.InvalidStateError
    return not (is_lost_bus or is_late_answer)
