"""Shares the memory out between the microphone's buffers, ESP-IDF and the backlog.

MicroPython's heap grows by taking ESP-IDF's largest free block, and by doubling, so asking for less leaves ESP-IDF
no more. Instead the microphone holds spare DMA buffers while the heap grows, and gives them back afterwards.
On a plain ESP32 the first heap is too small for the whole firmware, so the microphone must be opened before most of it
is imported.
"""

import gc
from time import ticks_diff, ticks_us

import esp32
from micropython import const

from backlog import SMALLEST_BYTES

_CAP_DMA = const(1 << 3)  # MALLOC_CAP_*, from esp_heap_caps.h
_CAP_INTERNAL = const(1 << 11)
_DMA_BUFFER_COST_BYTES = const(2100)  # with its descriptor
_RESERVE_BUFFERS = const(12)  # 24 KB for ESP-IDF: NimBLE allocates there, and the S3's AES at every call
_FEWEST_BUFFERS = const(20)  # 110 ms
_MOST_BUFFERS = const(100)
_PSRAM_BYTES = const(1_000_000)  # no chip has this much without
_TRIAL_BYTES = const(256_000)  # several times the processor's cache
_MOST_RING_BYTES = const(6_000_000)
_SPARE_BYTES = const(5000)  # left on the heap for connections, handshakes and ciphers
_UNBROKEN_BYTES = const(900)  # of those, in one piece


def idf_free_bytes() -> int:
    """Of internal memory, since Bluetooth can use no other."""
    return sum(region[1] for region in esp32.idf_heap_info(esp32.HEAP_DATA | _CAP_INTERNAL))


def has_psram() -> bool:
    return gc.mem_free() > _PSRAM_BYTES


def dma_buffers() -> "tuple[int, int]":
    """How many the microphone is to keep, and how many more it is to hold until the ring is made.

    With PSRAM it gets all that can be spared, because the time that they cover is what limits the ring.
    """
    regions = esp32.idf_heap_info(_CAP_DMA | _CAP_INTERNAL)
    room = sum(region[2] // _DMA_BUFFER_COST_BYTES for region in regions) - 1  # one for the driver itself
    most = _MOST_BUFFERS if has_psram() else _FEWEST_BUFFERS
    kept = max(_FEWEST_BUFFERS, min(most, room - _RESERVE_BUFFERS))
    return kept, max(0, min(_RESERVE_BUFFERS, room - kept))


def make_ring(longest_pause_us: int) -> "tuple[bytearray, int]":
    """The largest ring that fits and that the collector can scan in that time, and how long a collection then takes."""
    empty_us = _time_collection()
    size = min(_MOST_RING_BYTES, gc.mem_free() - _SPARE_BYTES)
    if size > _PSRAM_BYTES:
        trial_us = max(1, _time_trial() - empty_us)
        allowed_us = longest_pause_us - longest_pause_us // 32 - empty_us  # a share for the trial's own error
        size = min(size, _TRIAL_BYTES // 1000 * allowed_us // trial_us * 1000)
        gc.collect()
    unbroken = bytearray(_UNBROKEN_BYTES)
    while size >= SMALLEST_BYTES:
        try:
            ring = bytearray(size)
        except MemoryError:  # what is free lies in pieces
            size -= size // 64
        else:
            del unbroken
            return ring, _time_collection()
    raise MemoryError("no room for a backlog")


def _time_trial() -> int:
    trial = bytearray(_TRIAL_BYTES)
    took_us = _time_collection()
    del trial
    return took_us


def _time_collection() -> int:
    start_us = ticks_us()
    gc.collect()
    return ticks_diff(ticks_us(), start_us)
