"""The files that go on a board."""

import os
import subprocess
import tempfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath

import mpy_cross

from chestpiece.device.image import MICROPYTHON, MPY_VERSION
from chestpiece.device.settings import KEY_FILE, SETTINGS_FILE, has_id, recover
from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.firmware_files import firmware_sources

MAIN_FILE = "main.py"


def compile_firmware() -> dict[str, bytes]:
    """The firmware by path on the board. MicroPython starts main.py only as source; the rest is precompiled."""
    sources = firmware_sources()
    files = {MAIN_FILE: sources[MAIN_FILE].read_bytes()}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sorted(sources.keys() - files.keys()):
            compiled = str(PurePosixPath(name).with_suffix(".mpy"))
            files[compiled] = _compile(name, sources[name], Path(scratch, "module.mpy"))
    return files


def outdated(present: Collection[str], firmware: Collection[str]) -> list[str]:
    """Modules of an earlier firmware, and sources that MicroPython would import in place of ours.

    Other folders, such as lib/, are the user's.
    """
    folders = {PurePosixPath(name).parent for name in firmware}
    modules = {name for name in present if name.endswith(".mpy") and PurePosixPath(name).parent in folders}
    shadows = {name.removesuffix(".mpy") + ".py" for name in firmware if name.endswith(".mpy")}
    return sorted(modules.difference(firmware) | shadows.intersection(present))


def stage(folder: Path, board: str) -> list[str]:
    """Writes a board's files into a folder. As on a board, a second run keeps the settings and the key."""
    firmware = compile_firmware()
    try:
        paths = folder / SETTINGS_FILE, folder / KEY_FILE
        stored, stored_key = (path.read_bytes() if path.is_file() else b"" for path in paths)
        if folder.exists() and any(folder.iterdir()) and not has_id(stored):
            raise ChestpieceError(f"{folder} holds other files. Give --stage a new or empty folder.")
        settings, key = recover(stored, stored_key, board)
        files = {SETTINGS_FILE: settings.encode(), KEY_FILE: key, **firmware}
        for name in outdated([path.relative_to(folder).as_posix() for path in folder.rglob("*")], firmware):
            (folder / name).unlink()
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).touch(mode=0o600 if name == KEY_FILE else 0o666)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise ChestpieceError(f"Cannot write to {folder}: {error.strerror}. Give --stage another folder.") from error
    return sorted(files)


def _compile(name: str, source: Path, target: Path) -> bytes:
    # -s keeps this machine's paths out of the file, and out of the board's tracebacks.
    arguments = ["-march=xtensawin", "-s", name, "-o", os.fspath(target), os.fspath(source)]
    compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    complaint = compiler.communicate()[0].decode(errors="replace")
    if compiler.returncode:
        raise ChestpieceError(f"mpy-cross cannot compile {source}. Mend or restore that file.\n{complaint}")
    code = target.read_bytes()
    # The header is "M", the version, and a byte that holds the sub-version if there is machine code.
    if code[1] != MPY_VERSION[0] or (code[2] and code[2] & 3 != MPY_VERSION[1]):
        raise ChestpieceError(
            f"This mpy-cross writes files that MicroPython {MICROPYTHON} cannot load. {how_to_install('flash')}"
        )
    return code
