"""Formats a card's image, or copies its folders out, with MicroPython's own FAT driver: `IMAGE [FOLDER]`."""

import os
import sys

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Image:
    def __init__(self, path: str) -> None:
        self._file: Any = open(path, "r+b")  # noqa: SIM115

    def readblocks(self, sector: int, data: bytearray) -> None:
        self._file.seek(512 * sector)
        self._file.readinto(data)

    def writeblocks(self, sector: int, data: bytearray) -> None:
        self._file.seek(512 * sector)
        self._file.write(data)

    def ioctl(self, operation: int, _argument: int) -> int:
        return {4: self._file.seek(0, 2) // 512, 5: 512}.get(operation, 0)


fat: "Any" = vfs.VfsFat
if len(sys.argv) == 2:
    fat.mkfs(Image(sys.argv[1]))
else:
    disk = fat(Image(sys.argv[1]))
    for folder in [entry[0] for entry in disk.ilistdir("/")]:
        os.mkdir(f"{sys.argv[2]}/{folder}")
        for path in [f"{folder}/{entry[0]}" for entry in disk.ilistdir(folder)]:
            with disk.open(path, "rb") as source, open(f"{sys.argv[2]}/{path}", "wb") as target:
                while piece := source.read(32768):
                    target.write(piece)
