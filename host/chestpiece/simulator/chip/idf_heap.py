"""ESP-IDF's heap on the virtual chip, from which the DMA buffers, the S3's AES and MicroPython's own heap all take."""

import bench

INTERNAL, PSRAM = 0, 1

free_bytes: "list[int]" = [bench.config["internal_bytes"], bench.config["psram_bytes"]]
"""Each region counts as one block."""


def take(region: int, size: int) -> bool:
    if size > free_bytes[region]:
        return False
    give(region, -size)
    return True


def give(region: int, size: int) -> None:
    free_bytes[region] += size
