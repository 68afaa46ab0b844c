"""Takes the Xtensa machine code of viper functions out of what mpy-cross emits."""

import io
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

# From py/persistentcode.h and py/emitglue.h, .mpy version 6
XTENSAWIN = 10
VIPER = 2
TRAILING_NUMBERS = (0, 1, 1, 3)  # after bytecode, native, viper and assembler code
LAST_SINGLETON, TEXTS, TUPLE = 4, (5, 6), 10


def viper_functions(source: Path) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out.mpy"
        subprocess.run([sys.executable, "-m", "mpy_cross", "-march=xtensawin", "-o", out, source], check=True)
        mpy = io.BytesIO(out.read_bytes())
    head = mpy.read(4)
    if head[:2] != b"M\x06" or head[2] >> 2 != XTENSAWIN:
        raise ValueError(f"{source} did not compile to version 6 of .mpy, for Xtensa")
    names, objects = _number(mpy), _number(mpy)
    for _ in range(names):
        if not (size := _number(mpy)) & 1:
            mpy.read((size >> 1) + 1)
    for _ in range(objects):
        _skip_object(mpy)
    functions = re.findall(r"@micropython\.viper\s+def (\w+)", source.read_text(encoding="utf-8"))
    return dict(zip(functions, _viper_code(mpy), strict=True))


def _number(mpy: io.BytesIO) -> int:
    value, byte = 0, 0x80
    while byte & 0x80:
        byte = mpy.read(1)[0]
        value = value << 7 | byte & 0x7F
    return value


def _skip_object(mpy: io.BytesIO) -> None:
    kind = mpy.read(1)[0]
    if kind == TUPLE:
        for _ in range(_number(mpy)):
            _skip_object(mpy)
    elif kind > LAST_SINGLETON:
        mpy.read(_number(mpy) + (kind in TEXTS))


def _viper_code(mpy: io.BytesIO) -> Iterator[bytes]:
    head = _number(mpy)
    code = mpy.read(head >> 3)
    for _ in range(TRAILING_NUMBERS[head & 3]):
        _number(mpy)
    if head & 3 == VIPER:
        yield code
    for _ in range(_number(mpy) if head & 4 else 0):
        yield from _viper_code(mpy)
