"""What the virtual chip (MicroPython) and the world around it (CPython) say to each other. Both import this."""

HEAD = "<BIHH"  # kind, two numbers, the length of the bytes that follow
HEAD_BYTES = 9
TURN_FRAMES = 4410  # the two take turns every 100 ms
BLOCK_FRAMES = 882
NO_AUDIO = -1

# Chip to world
TURN = 1  # bytes: TURN_FIELDS. The chip then waits for the world's messages, a GO, and the audio.
TURN_FIELDS = "<qq"  # microseconds since the boot; the frame from which audio is wanted
RTC_MEMORY = 34  # bytes: what it is to hold
SERVICE = 2  # bytes: the UUID. It follows its characteristics.
CHARACTERISTIC = 3  # handle, flags; bytes: the UUID
ACTIVE = 4  # on or off, preferred MTU
ADVERTISE = 5  # interval in ms, or 0 to stop; bytes: the advert
NOTIFY = 6  # connection, handle; bytes: the value
DISCONNECT = 7  # connection
NO_SECRET = 8  # the handler has answered GET_SECRET
LED = 9  # level
FLASH_WRITE = 10
RESET = 11  # cause
CRASH = 12  # bytes: the traceback
WATCHDOG = 13  # timeout in seconds
ASK_MTU = 15  # connection
ADDRESS = 16  # bytes: a random address
RISKY_CALL = 17  # the main loop called the radio at a time when a peer could have asked for a key
DEEP_SLEEP = 18
OVERRUN = 19  # the I2S driver dropped audio

# World to chip
GO = 20  # free transmit blocks, free packets in the controller; bytes: the error when there is no block, as "<h"
CONNECTED = 21  # connection
DISCONNECTED = 22  # connection
MTU = 23  # connection, MTU
WRITTEN = 25  # connection, handle; bytes: the value
GET_SECRET = 26  # bytes: the key
SET_SECRET = 27  # the key's length; bytes: key, then value
STALL = 28  # ms
CTRL_C = 29
AES_FAILS = 30  # whether it does
BATTERY = 31  # mV
CARD_STALL = 32  # ms
CARD_OUT = 33  # whether it is


def transmit_blocks(value_bytes: int) -> int:
    """How many of NimBLE's a notification takes: one for its heads, and the value's own."""
    return 2 if value_bytes <= 220 else 3
