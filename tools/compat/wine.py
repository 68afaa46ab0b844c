"""Windows' own Python and wheels, run by Wine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tools.compat.environments import ROOT, UV, WHEELS_ONLY, WORK, conda_python, run, wheel

PYTHON = "3.11"  # Wine 8 lacks the WMI that later ones ask for the system's name
BEYOND_WINE = ("configure", "doctor", "flash")  # pyserial lists ports with a call that Wine 8 lacks
TESTS_BEYOND_WINE = ("doctor", "listens_on_loopback_only")  # the second asks psutil for sockets, and Wine lists none
DEBIAN_WINE = "/usr/lib/wine/wine64"
LINKER = "x86_64-w64-mingw32-ld"


class WindowsPython:
    def __init__(self, *packages: str) -> None:
        wine = shutil.which(DEBIAN_WINE) or shutil.which("wine")
        folder = conda_python(PYTHON, platform="win-64") if wine else None
        if wine is None or folder is None or not shutil.which(LINKER):
            sys.exit("The Windows tests need micromamba, and: sudo apt install wine wine64 binutils-mingw-w64-x86-64")
        self._wine, self._folder = wine, folder
        self._environment = os.environ | {
            "WINEPREFIX": str(WORK / "wine"),
            "WINEDEBUG": "-all",
            # No Mono, Gecko or debugger; and Microsoft's C library, which comes with this Python, in place of Wine's.
            "WINEDLLOVERRIDES": "mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b",
            "WINEPATH": _windows_path(folder / "Library" / "bin"),
            "LANG": "C.UTF-8",
        }
        if "CORPUS" in os.environ:
            self._environment["CORPUS"] = _windows_path(ROOT / os.environ["CORPUS"])
        if not (WORK / "wine").exists():
            self._run("wineboot", "--init")
            self._run("winecfg", "-v", "win10")
        # Wine 8 lacks the library from which cryptography's Rust takes random bytes, and has its older twin.
        (exports := WORK / "random.def").write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n", "ascii")
        run(LINKER, "--shared", "--entry=0", "-o", folder / "bcryptprimitives.dll", exports)
        target = "--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON
        place = "--target", folder / "Lib" / "site-packages", "--upgrade", "--reinstall-package", "chestpiece"
        run(*UV, "pip", "install", *WHEELS_ONLY, *target, *place, wheel(), *packages)

    def run(self, *words: str) -> None:
        self._run(str(self._folder / "python.exe"), *words)

    def _run(self, *words: str) -> None:
        """Through a pipe, because Windows' Python cannot start on a file or terminal that Wine inherits."""
        command = [self._wine, *words]
        with subprocess.Popen(
            command,
            cwd=ROOT,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as wine:
            for line in wine.stdout or ():
                print(line.decode(errors="replace").rstrip(), flush=True)
        if wine.returncode:
            raise subprocess.CalledProcessError(wine.returncode, command)


def _windows_path(path: Path) -> str:
    return "Z:" + str(path.resolve()).replace("/", "\\")
