"""Prerequisites of tests: absent, they skip with the reason; in CI they fail instead."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def absent(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tool(name):
    return shutil.which(name) or absent(f"{name} is not installed")


def corpus():
    folder = Path(os.environ.get("CORPUS") or ROOT.parent / "shared" / "corpus")
    return folder if folder.is_dir() else absent("no corpus: set CORPUS to its folder")
