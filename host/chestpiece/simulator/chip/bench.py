"""The virtual chip's clock, and its line to the world. Time passes only where the firmware waits or works."""

import json
import struct
import sys

import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

TURN_US = 100_000
FOR_EVER_US = 1 << 60
WDT_RESET = 3

config = json.loads(sys.stdin.readline())
defects = config["defects"]
now_us = 0
watchdog_at_us = FOR_EVER_US
stall_us = 0  # for which the main loop is to be held up at the end of this round
position = 0  # the next I2S frame that the firmware will read, counted from the boot
audio = bytearray(4 * messages.TURN_FRAMES)
handlers: "dict[int, Callable[[int, int, bytes], object]]" = {}

_from_world = open(config["from_world"], "rb")  # noqa: SIM115
_to_world = open(config["to_world"], "wb")  # noqa: SIM115
_outbox = bytearray(8192)
_outbox_length = 0
_head = bytearray(messages.HEAD_BYTES)


def tell(kind: int, first: int = 0, second: int = 0, *parts: "bytes | bytearray | memoryview") -> None:
    global _outbox_length
    at = _outbox_length + messages.HEAD_BYTES
    for part in parts:
        _outbox[at : at + len(part)] = part
        at += len(part)
    struct.pack_into(messages.HEAD, _outbox, _outbox_length, kind, first, second, at - _outbox_length - len(_head))
    _outbox_length = at
    if at > len(_outbox) // 2:
        _flush()


def take_turn(first_frame: int = messages.NO_AUDIO) -> None:
    """Lets the world catch up, handles what it says, and fills `audio` from that frame on."""
    tell(messages.TURN, 0, 0, struct.pack(messages.TURN_FIELDS, now_us, first_frame))
    _flush()
    kind, interrupted = 0, False
    while kind != messages.GO:
        if not _from_world.readinto(_head):
            sys.exit()
        kind, first, second, length = struct.unpack(messages.HEAD, _head)
        data = _from_world.read(length) if length else b""
        interrupted = interrupted or kind == messages.CTRL_C
        if kind in handlers:
            handlers[kind](first, second, data)
    if first_frame != messages.NO_AUDIO:
        _from_world.readinto(audio)
    if interrupted:
        raise KeyboardInterrupt


def wait(duration_us: int) -> None:
    """Time in which neither the firmware nor its Bluetooth handler runs."""
    global now_us
    end_us = now_us + duration_us
    while now_us < end_us:
        now_us = min(end_us, now_us + TURN_US)
        if now_us > watchdog_at_us:
            halt(messages.RESET, WDT_RESET)
        take_turn()


def halt(kind: int, first: int = 0, data: bytes = b"") -> None:
    """The world ends the process, so that no `finally` of the firmware's runs, as in a real reset."""
    tell(kind, first, 0, data)
    _flush()
    _from_world.read(1)
    sys.exit()


def _flush() -> None:
    global _outbox_length
    _to_world.write(_outbox, _outbox_length)
    _outbox_length = 0
