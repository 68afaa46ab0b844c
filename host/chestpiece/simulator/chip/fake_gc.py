"""`gc` and `bytearray` on the virtual chip: a heap that grows into ESP-IDF's, as in py/gc.c, and is slow to scan.

During start-up the real heap is roomy, and what the firmware holds is only reckoned in the chip's bytes. Once the
firmware runs on a board without PSRAM, ballast leaves it no more than the chip would have free.
"""

import gc

import bench
import idf_heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Code and objects take less with 32-bit words. These three are fitted to firmware 1.1.0 on the official image.
_NARROWING = 0.76
_SYSTEM_BYTES = 9800
_HOLES_BYTES = 3000  # of what is free, but in pieces too small for a large buffer
_KEY_SCHEDULES_BYTES = 8 * 512  # of two connections, which a PC's cryptolib holds and the chip's hardware does not
_LARGE_BYTES = 2048
_SMALL_COLLECTION_US = 2000
_CLEAR_MS_PER_MB = 150  # of PSRAM
_WRITES_A_COLLECTION = 100  # the garbage of commands fills what is free about this often: an estimate

_bytearray = bytearray
_region = idf_heap.PSRAM if bench.config["psram_bytes"] else idf_heap.INTERNAL
_ballast: "list[bytearray | None]" = [None] * 500
_areas: "list[int]" = [bench.config["first_area_bytes"]]
# For each large buffer: its size, the area that was added for it, and the bytes in use that show it to be alive
_large: "list[tuple[int, int, int]]" = []
_stand_ins_bytes = _small_buffers_bytes = _writes = 0
_is_running = False


def begin() -> None:
    """All that is allocated from here on is the firmware's."""
    global _stand_ins_bytes
    gc.collect()
    _stand_ins_bytes = gc.mem_alloc()


def settle() -> int:
    """Grows the heap until what the firmware holds fits, and says how much is then free."""
    gc.collect()
    while _large and gc.mem_alloc() < _large[-1][2]:
        if area := _large.pop()[1]:  # an empty area goes back
            _areas.remove(area)
            idf_heap.give(_region, area)
    buffers = _small_buffers_bytes + sum(each[0] for each in _large)
    used = _SYSTEM_BYTES + buffers + int((gc.mem_alloc() - _stand_ins_bytes - buffers) * _NARROWING)
    while (free := sum(_areas) * 63 // 64 - used) < 0:  # the collector's tables take a share
        _grow(0)
    return free


def note_running() -> None:
    global _is_running
    if _is_running:
        return
    left = _bytearray(int(min(settle(), 100_000) / _NARROWING) + _KEY_SCHEDULES_BYTES)
    _is_running = True
    count, size = 0, 0 if _region == idf_heap.PSRAM else 1 << 18
    while size >= 32:
        try:
            _ballast[count] = _bytearray(size)
            count += 1
        except MemoryError:
            size //= 2
    del left
    gc.collect()


def lift_limit() -> None:
    _ballast.clear()


def mem_free() -> int:
    """As on the ESP32, it counts the largest block that the heap could still take."""
    return settle() + max(idf_heap.free_bytes)


def collect() -> None:
    settle()
    bench.wait(_collection_us())


def note_write() -> None:
    """The stand-ins allocate too, so the real collector's own rhythm says nothing of the chip's."""
    global _writes
    _writes += 1
    if _writes % _WRITES_A_COLLECTION == 0:
        bench.stall_us += _collection_us()


def allocate(*arguments: "Any") -> bytearray:
    """Stands in for `bytearray`."""
    global _small_buffers_bytes
    size = arguments[0] if arguments and isinstance(arguments[0], int) else 0
    if size < _LARGE_BYTES:
        _small_buffers_bytes += size
        return _bytearray(*arguments)
    area = 0
    if size > settle() - _HOLES_BYTES:
        collect()
        area = _grow(size)
    _large.append((size, area, gc.mem_alloc() + size // 2))
    bench.wait(size * _CLEAR_MS_PER_MB // 1000 if _region == idf_heap.PSRAM else 0)
    return _bytearray(size)


def _grow(size: int) -> int:
    """It doubles if it can, and otherwise takes all that there is."""
    needed = size + max(2048, size * 13 // 512)
    if needed > idf_heap.free_bytes[_region]:
        raise MemoryError
    _areas.append(min(idf_heap.free_bytes[_region], max(sum(_areas), needed)))
    idf_heap.take(_region, _areas[-1])
    return _areas[-1]


def _collection_us() -> int:
    return _SMALL_COLLECTION_US + sum(each[0] for each in _large) * int(bench.config["scan_ms_per_mb"]) // 1000
