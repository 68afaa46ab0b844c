import numpy as np
import pytest

from chestpiece.analysis import models
from chestpiece.errors import ChestpieceError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))
    return tmp_path


def test_a_refitted_model_is_taken_from_its_own_folder_and_the_others_as_shipped(tmp_path, monkeypatch):
    shipped = models.fingerprints()
    models.save(tmp_path, "clips", {"weights": np.array([1, 2])})
    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))
    assert models.load("clips")["weights"].tolist() == [1, 2]
    assert "systole" in models.load("heart")
    assert [name for name, each in models.fingerprints().items() if each != shipped[name]] == ["clips"]


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut off", b"not a model"])
def test_a_damaged_model_says_what_to_do(content, folder):
    (folder / "clips.npz").write_bytes(content)
    with pytest.raises(ChestpieceError, match=r"cannot be read.*research fit"):
        models.load("clips")


@pytest.mark.parametrize("version", [{}, {"features_version": 99}])
@pytest.mark.parametrize("name", models.FEATURES_VERSIONS)
def test_a_model_of_other_features_is_refused_with_the_command_that_refits_it(name, version, folder):
    np.savez(folder / f"{name}.npz", weights=[1], **version)
    area = "breath" if name == "apnea" else name
    with pytest.raises(ChestpieceError, match=f"another version.*`chestpiece research fit .* --areas {area}`"):
        models.load(name)


def test_a_folder_without_models_is_an_error(folder):
    with pytest.raises(ChestpieceError, match="not a folder with any of"):
        models.load("heart")
