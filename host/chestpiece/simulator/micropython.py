"""Finds a MicroPython that can run the firmware on this computer."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

from chestpiece.errors import ChestpieceError

_VIPER_TRIAL = "import micropython\n@micropython.viper\ndef f(): pass"


class NoMicroPython(ChestpieceError):
    pass


def micropython_command() -> list[str]:
    if find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    if sys.platform != "win32" and (path := shutil.which("micropython")):
        if subprocess.run([path, "-c", _VIPER_TRIAL], capture_output=True, check=False).returncode == 0:
            return [path]
    raise NoMicroPython(
        "The simulator runs the real firmware, so it needs MicroPython's unix port, with viper, as `micropython` "
        "on PATH: `brew install micropython` or `sudo apt install micropython`. On Windows, run chestpiece under WSL."
    )
