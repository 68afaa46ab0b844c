import numpy as np
import pytest

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError


def test_a_refitted_model_is_taken_from_its_own_folder(tmp_path, monkeypatch):
    np.savez(tmp_path / "clips.npz", weights=[1, 2])
    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))
    assert models.load("clips")["weights"].tolist() == [1, 2]


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut off", b"not a model"])
def test_a_damaged_model_says_what_to_do(content, tmp_path, monkeypatch):
    (tmp_path / "clips.npz").write_bytes(content)
    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))
    with pytest.raises(ChestpieceError, match="Reinstall"):
        models.load("clips")
