"""Frames. Each carries a body: a kind, its fields, and in some kinds a tail.

The handshake's frames are plain, with a CRC after the body. All others are sealed: a head, the encrypted body, a tag.
"""

import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

if sys.implementation.name != "micropython":
    from chestlink.cpython import micropython, ptr8

# Host to board
HELLO = 0x01
PROVE = 0x02
START = 0x03
CONFIRM = 0x04
POLL = 0x06
TIME = 0x07
RELEASE = 0x08
# Board to host
CHALLENGE = 0x81
WELCOME = 0x82
DENIED = 0x83
IDENTITY = 0x84
AUDIO = 0x85
GAP = 0x86
CLOCK = 0x87
STATUS = 0x88
POWER = 0x89
BUSY = 0x8A
SMALL_MTU = 0x8B

# HELLO and CHALLENGE must stay as they are in every version, so that each end can learn the other's.
HANDSHAKE = (HELLO, CHALLENGE, SMALL_MTU, PROVE, WELCOME, DENIED, BUSY)
LAYOUTS = {
    HELLO: "<B16s",  # the host's nonce
    CHALLENGE: "<BB16s",  # protocol version, the board's nonce
    SMALL_MTU: "<B",
    PROVE: "<BB8s16s",  # role, recorder, the host's proof
    WELCOME: "<B16s",  # the board's proof
    DENIED: "<B",
    BUSY: "<BB16s",  # whether the owner is connected, the board's proof
    POLL: "<B",
    TIME: "<Bqi",  # milliseconds since 1970 in UTC, UTC offset in seconds
    START: "<BI",  # index
    CONFIRM: "<BIB",  # index, token
    RELEASE: "<B",
    IDENTITY: "<BBB",  # piece, pieces; then JSON text
    AUDIO: "<BI",  # index; then coded samples
    GAP: "<BIIB",  # index, length, causes
    CLOCK: "<BBII",  # token, index now, oldest index held
    STATUS: "<BHHBBHBHB",  # battery mV, overruns, load %, backlog used %, free KiB, card, its room in minutes, clock
    POWER: "<BBbBI",  # supply, chip temperature in degrees C, cause of a shutdown, index at which the audio then ends
}
AUDIO_HEAD_BYTES = 5
IDENTITY_HEAD_BYTES = 3
CRC_BYTES = 2

SEALED = 0xC0  # the first byte of the head; the other three count the frames of that direction
HEAD_BYTES = 4
TAG_BYTES = 8
CCM_NONCE_BYTES = 13  # the head, then zeros
MOST_FRAMES = 1 << 24
SHORT_BYTES = 36  # of every sealed frame without a tail, and so the least that a link must carry
LONGEST_BYTES = 244  # fills one radio packet
ATT_HEAD_BYTES = 3

# Roles in PROVE
LISTEN = 0
RECORD = 1
TAKE_OVER = 2
RECORDER_BYTES = 8

# Bits of a gap's causes
NOT_HELD = 1
OVERRUN = 2

# Fields of STATUS
NO_CARD_SLOT, CARD_RECORDING, CARD_MISSING, CARD_NOT_FAT, CARD_FULL, CARD_FAILING = range(6)
NO_CLOCK, CLOCK_KEPT, CLOCK_LOST = range(3)

# Fields of POWER
SUPPLY_UNKNOWN = 0
SUPPLY_BATTERY = 1
SUPPLY_USB = 2
NO_TEMPERATURE = -128
RUNNING = 0
BATTERY_EMPTY = 1

LOW_BATTERY_MV = 3500  # a lithium-polymer cell is nearly spent here
EMPTY_BATTERY_MV = 3300  # the regulator drops out soon below this, and a deeper discharge ages the cell


@micropython.viper
def crc16(data: ptr8, length: int) -> int:
    """CRC-16/IBM-3740 (polynomial 0x1021, from 0xFFFF)."""
    crc = 0xFFFF
    for i in range(length):
        x = (crc >> 8) ^ data[i]
        x ^= x >> 4
        crc = ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xFFFF
    return crc


def pack(kind: int, *fields: "int | bytes") -> bytes:
    return struct.pack(LAYOUTS[kind], kind, *fields)


def unpack(data: "Any", start: int = 0) -> "tuple[Any, ...] | None":
    """The kind and fields of the body that begins at `start`, or None if it is unknown or too short."""
    layout = LAYOUTS.get(data[start]) if len(data) > start else None
    return struct.unpack_from(layout, data, start) if layout and len(data) - start >= struct.calcsize(layout) else None


def pack_plain(kind: int, *fields: "int | bytes") -> bytes:
    body: Any = pack(kind, *fields)
    return bytes(body + struct.pack(">H", crc16(body, len(body))))


def unpack_plain(frame: "Any") -> "tuple[Any, ...] | None":
    """None for anything but one whole, intact frame of the handshake."""
    if not frame or frame[0] not in HANDSHAKE or len(frame) != struct.calcsize(LAYOUTS[frame[0]]) + CRC_BYTES:
        return None
    return None if crc16(frame, len(frame)) else unpack(frame)
