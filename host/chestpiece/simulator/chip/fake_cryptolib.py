"""`cryptolib` on the virtual chip. It has no CTR, and it can fail as the S3's hardware does (esp_aes_dma_core.c)."""

import random

import bench
import cryptolib
import idf_heap
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ECB, _CBC = 1, 2
_NEEDED_BYTES = 2048  # of ESP-IDF's heap, for DMA descriptors and for copies of buffers that are in PSRAM: an estimate
_FAILING_SHARE = 0.1

_is_failing = False


class aes:
    def __init__(self, key: bytes, mode: int, *iv: bytes) -> None:
        if mode not in (_ECB, _CBC):
            raise ValueError("mode")
        self._mode = mode
        self._cipher: Any = cryptolib.aes(key, mode, *iv)

    def encrypt(self, blocks: memoryview, out: bytearray) -> None:
        """modcryptolib.c calls the hardware once for CBC, but once a block for ECB."""
        self._cipher.encrypt(blocks, out)
        is_short = bench.config["board"] == "esp32s3" and idf_heap.free_bytes[idf_heap.INTERNAL] < _NEEDED_BYTES
        if is_short or _is_failing:
            step = 16 if self._mode == _ECB else len(blocks)
            for at in range(0, len(blocks), step):
                if is_short or random.random() < _FAILING_SHARE:
                    out[at : at + step] = bytes(step)


def _on_failing(is_failing: int, _second: int, _data: bytes) -> None:
    global _is_failing
    _is_failing = bool(is_failing)


bench.handlers[messages.AES_FAILS] = _on_failing
