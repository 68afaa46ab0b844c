"""A night's folder on the card, in the format of docs/recording.md.

FatFs gives a file its new length in one sector's write, after the data. So a power cut leaves each file as it was at a
sync, and at worst a cluster that is taken but unused.
"""

import json
import struct

from micropython import const

from chestlink import RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HEADER_BYTES = const(44)


class Folder:
    def __init__(self, disk: "Any", name: str, info: "dict[str, Any]") -> None:
        """Opens it to go on, or makes what is missing of it. Nothing that is there is shortened."""
        self._disk = disk  # an open file does not keep it from the collector
        if name not in (entry[0] for entry in disk.ilistdir("/")):
            disk.mkdir(name)
        self.is_new = "recording.json" not in (entry[0] for entry in disk.ilistdir(name))
        self._journal = disk.open(name + "/journal.jsonl", "ab")
        disk.open(name + "/audio.wav", "ab").close()
        self._audio = disk.open(name + "/audio.wav", "r+b")
        self.length = self.synced = max(0, self._audio.seek(0, 2) - _HEADER_BYTES) // 2  # in samples
        self._header = bytearray(b"RIFF....WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, RATE_HZ, 2 * RATE_HZ, 2, 16))
        self._header.extend(b"data....")
        self._write_header()
        if self.is_new:
            with disk.open(name + "/recording.part", "w") as file:
                json.dump(info, file)
            disk.rename(name + "/recording.part", name + "/recording.json")

    def append(self, samples: "bytearray | memoryview", count: int) -> None:
        self._audio.write(samples, 2 * count)
        self.length += count

    def sync(self) -> None:
        """The header follows the sound, so that it never claims more than there is."""
        self._audio.flush()
        self._write_header()
        self.synced = self.length

    def log(self, event: str, times: "dict[str, int]", **fields: "Any") -> None:
        """`times` are positions. They are spelt out as seconds here, since the chip's floats are too coarse."""
        self.sync()
        seconds = "".join(f', "{name}": {at // RATE_HZ}.{at % RATE_HZ * 5:04}' for name, at in times.items())
        rest = ", " + json.dumps(fields)[1:] if fields else "}"
        self._journal.write(f'{{"event": "{event}"{seconds}{rest}\n'.encode())
        self._journal.flush()

    def _write_header(self) -> None:
        struct.pack_into("<I", self._header, 4, _HEADER_BYTES - 8 + 2 * self.length)
        struct.pack_into("<I", self._header, 40, 2 * self.length)
        self._audio.seek(0)
        self._audio.write(self._header)
        self._audio.flush()
        self._audio.seek(_HEADER_BYTES + 2 * self.length)
