"""Calls one viper function under qemu-xtensa, in a tiny Linux program that is assembled here.

The function may take only integers and pointers. Any call into MicroPython's runtime traps.
"""

import re
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path

BASE = 0x400000
PAGE = 4096
GUARD = b"\xa5" * 64
FUNCTION_TABLE_WORDS = 96
CONVERSIONS = (3, 4, 5)  # native_from_obj, native_to_obj and swap_globals, which may all return what they are given
WRITE, EXIT = 13, 118
ENTRY, RETW, SYSCALL, ILLEGAL = b"\x36\x41\x00", b"\x1d\xf0", b"\x00\x50\x00", bytes(3)
CALLX8_A8, STORE_A10_AT_A3 = b"\xe0\x08\x00", b"\xa2\x63\x00"


class _Image(bytearray):
    def put(self, data: bytes, align: int = 4) -> int:
        self.extend(bytes(-len(self) % align) + data)
        return BASE + len(self) - len(data)

    def words(self, *values: int, align: int = 4) -> int:
        return self.put(struct.pack(f"<{len(values)}I", *(value & 0xFFFFFFFF for value in values)), align)

    def l32r(self, register: int, literal: int) -> None:
        offset = literal - ((BASE + len(self) + 3) & ~3)
        self.extend((1 | register << 4 | (offset >> 2 & 0xFFFF) << 8).to_bytes(3, "little"))

    def movi(self, register: int, value: int) -> None:
        self.extend((0xA002 | register << 4 | (value >> 8) << 8 | (value & 255) << 16).to_bytes(3, "little"))


def call(code: bytes, *arguments: int | bytearray, count: bool = False) -> tuple[int, int]:
    """The signed result and, if asked for, how many of its instructions ran. Buffers are changed in place."""
    image = _Image(0x100)
    identity, trap = image.put(ENTRY + RETW), image.put(ILLEGAL)
    table = image.words(*(identity if i in CONVERSIONS else trap for i in range(FUNCTION_TABLE_WORDS)))
    self_object = image.words(0, image.words(0, 0, 0, image.words(*[table] * 256)))
    function = image.put(code)
    result = image.words(0, align=PAGE)  # data on pages of its own, or QEMU translates the code again at each store
    buffers = {id(each): each for each in arguments if isinstance(each, bytearray)}
    places = {key: image.put(GUARD + each + GUARD) + len(GUARD) for key, each in buffers.items()}
    values = [each if isinstance(each, int) else places[id(each)] for each in arguments]
    size = BASE + len(image) - result
    argv = image.words(*values, align=PAGE)
    literals = [image.words(value) for value in (self_object, argv, function, result, size)]
    start = image.put(b"")
    for register, literal in zip((10, 13, 8, 3, 4), literals, strict=True):
        image.l32r(register, literal)
    image.movi(11, len(arguments))
    image.movi(12, 0)
    image.extend(CALLX8_A8 + STORE_A10_AT_A3)
    for number, first_argument in ((WRITE, 1), (EXIT, 0)):
        image.movi(2, number)
        image.movi(6, first_argument)
        image.extend(SYSCALL)
    elf = struct.pack("<7s9xHHIIIIIHHHHHH", b"\x7fELF\1\1\1", 2, 94, 1, start, 52, 0, 0, 52, 32, 1, 0, 0, 0)
    image[:84] = elf + struct.pack("<8I", 1, 0, BASE, BASE, len(image), len(image), 7, PAGE)

    memory, addresses = _run(image, count)
    for argument, address in zip(arguments, values, strict=True):
        if isinstance(argument, bytearray):
            guarded = memory[address - result - len(GUARD) :][: len(argument) + 2 * len(GUARD)]
            if not (guarded.startswith(GUARD) and guarded.endswith(GUARD)):
                raise RuntimeError("the function wrote outside a buffer")
            argument[:] = guarded[len(GUARD) : -len(GUARD)]
    return struct.unpack_from("<i", memory)[0], sum(function <= each < function + len(code) for each in addresses)


def _run(image: bytearray, count: bool) -> tuple[bytes, list[int]]:
    with tempfile.TemporaryDirectory() as scratch:
        program, log = Path(scratch) / "program", Path(scratch) / "log"
        program.write_bytes(image)
        program.chmod(0o700)
        trace = [_single_step_flag(), "-d", "exec,nochain", "-D", str(log)] if count else []
        command = ["qemu-xtensa", "-cpu", "dc233c", *trace, str(program)]
        memory = subprocess.run(command, capture_output=True, check=True, timeout=120, cwd=scratch).stdout
        lines = re.findall(r"^Trace [^/]*/(\w+)/", log.read_text(encoding="ascii"), re.MULTILINE) if count else []
    return memory, [int(address, 16) for address in lines]


@cache
def _single_step_flag() -> str:
    usage = subprocess.run(["qemu-xtensa", "-h"], capture_output=True, check=False).stdout
    return "-one-insn-per-tb" if b"-one-insn-per-tb" in usage else "-singlestep"
