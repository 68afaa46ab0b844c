"""What is stored of a night loads as the same night."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest

from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.errors import ChestpieceError
from chestpiece.results.stored import load_night, save_night
from tests.results.nights import short_night
from tests.views import eventful

NIGHTS = {
    "eventful": eventful.night,
    "empty": lambda: analyze_blocks([]),
    "paper": lambda: analyze_blocks([short_night().astype(np.float32)], Settings("paper", clips_only=True)),
}


def plain(value):
    """Every field, however deep, so that one which a stage gains cannot be left out of the file."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    return [plain(each) for each in value] if isinstance(value, tuple | list) else value


@pytest.mark.parametrize("name", NIGHTS)
def test_every_field_comes_back(tmp_path, name):
    night = NIGHTS[name]()
    save_night(night, tmp_path / "night.npz")
    loaded = load_night(tmp_path / "night.npz")
    np.testing.assert_equal(plain(loaded), plain(night))
    assert loaded.summary() == night.summary()


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
def test_a_file_that_is_cut_off_is_called_damaged(tmp_path, share):
    save_night(eventful.night(), path := tmp_path / "night.npz")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ChestpieceError, match="damaged"):
        load_night(path)
