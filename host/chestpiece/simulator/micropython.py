"""Finds a MicroPython that can run the firmware on this computer, or says why there is no simulator."""

import platform
import shutil
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install

_VIPER_TRIAL = "import micropython\n@micropython.viper\ndef f(): pass\nprint(1)"


class NoSimulator(ChestpieceError):
    pass


def why_no_simulator() -> str | None:
    """None if it can run here. Ask before importing the rest of the simulator, which needs bumble and POSIX."""
    try:
        micropython_command()
    except NoSimulator as error:
        return str(error)
    if find_spec("bumble") is None:
        return f"The simulated board needs bumble for its radio. {how_to_install('simulator')}"
    return None


def micropython_command() -> list[str]:
    if sys.platform == "win32":
        raise NoSimulator("The simulated board does not run on Windows itself. It does under WSL.")
    packaged = [(sys.executable, "-m", "micropython_unix")] if find_spec("micropython_unix") else []
    on_path = [(path,)] if (path := shutil.which("micropython")) else []
    for command in packaged + on_path:
        if _has_viper(command):
            return list(command)
    if platform.machine() in ("arm64", "aarch64"):
        raise NoSimulator("The simulated board needs MicroPython's viper compiler, which has no 64-bit Arm version.")
    installer = "brew" if sys.platform == "darwin" else "sudo apt"
    raise NoSimulator(
        f"The simulated board needs MicroPython's unix port, with viper, on PATH. Run: {installer} install micropython"
    )


def run_script(*arguments: str | Path, cwd: Path | None = None) -> bytes:
    """Gives what it printed."""
    done = subprocess.run([*micropython_command(), *arguments], cwd=cwd, input=b"", capture_output=True, check=False)
    if done.returncode or b"Traceback (most" in done.stdout + done.stderr:  # the packaged one exits with 0 regardless
        raise RuntimeError(done.stderr.decode(errors="replace") or done.stdout[-2000:].decode(errors="replace"))
    return done.stdout


@cache
def _has_viper(command: tuple[str, ...]) -> bool:
    """The firmware's inner loops are viper, and a build can lack it: the packaged one for Apple silicon does."""
    trial = subprocess.run([*command, "-c", _VIPER_TRIAL], capture_output=True, check=False)
    return trial.stdout.strip() == b"1"
