"""`esp32` on the virtual chip."""

import bench
import fake_gc
import idf_heap

HEAP_DATA = 1 << 2

_CAP_DMA_OR_INTERNAL = 1 << 3 | 1 << 11
_TEMPERATURE_C = 45


def idf_heap_info(capabilities: int) -> "list[tuple[int, int, int, int]]":
    """For each region: its size, what is free, the largest free block, and the least that was ever free."""
    fake_gc.settle()
    sizes = [bench.config["internal_bytes"], 0 if capabilities & _CAP_DMA_OR_INTERNAL else bench.config["psram_bytes"]]
    return [(sizes[region], free, free, free) for region, free in enumerate(idf_heap.free_bytes) if sizes[region]]


if bench.config["board"] == "esp32":

    def raw_temperature() -> int:
        return _TEMPERATURE_C * 9 // 5 + 32
else:

    def mcu_temperature() -> int:
        return _TEMPERATURE_C
