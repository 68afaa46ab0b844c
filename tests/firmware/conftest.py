import shutil
from pathlib import Path

import pytest

from chestpiece.simulator.board import install
from chestpiece.simulator.plan import Plan


@pytest.fixture(scope="session")
def first_firmware(tmp_path_factory):
    """The source of firmware 1.0.0 as it was released, which boards in use still run. Never edit the archive."""
    folder = tmp_path_factory.mktemp("firmware-1.0.0")
    shutil.unpack_archive(Path(__file__).with_name("firmware-1.0.0.zip"), folder)
    return folder


@pytest.fixture
def spoiled(tmp_path_factory):
    """Makes a copy of the firmware with a fault put back, to show that the simulator can see that fault."""

    def spoil(name, right, wrong):
        install(folder := tmp_path_factory.mktemp("spoiled"), Plan())
        source = (folder / name).read_text(encoding="utf-8")
        assert right in source
        (folder / name).write_text(source.replace(right, wrong), encoding="utf-8")
        return folder

    return spoil
