"""Prerequisites of tests: absent, they skip with the reason; in CI they fail instead."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from chestpiece.simulator.micropython import why_no_simulator

ROOT = Path(__file__).resolve().parent.parent
file_modes = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file modes")


def absent(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tool(name):
    """The environment's own scripts count too, although `make test` does not activate it."""
    return (
        shutil.which(name, path=sysconfig.get_path("scripts"))
        or shutil.which(name)
        or absent(f"{name} is not installed")
    )


def corpus():
    folder = Path(os.environ.get("CORPUS") or ROOT.parent / "shared" / "corpus")
    return folder.absolute() if folder.is_dir() else absent("no corpus: set CORPUS to its folder")


def simulator():
    """It has no build for some systems and Pythons, so there its tests skip even in CI."""
    if reason := why_no_simulator():
        if sys.platform == "linux" and sys.version_info < (3, 15):
            absent(reason)
        pytest.skip(reason, allow_module_level=True)
