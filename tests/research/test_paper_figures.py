import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.cluster import hierarchy

import chestpiece
from chestpiece.cli.main import main
from tests.analysis.clips.test_paper import clips_of
from tests.audio.sounds import save

FIGURES = ("signal", "mel-spectrogram", "mfcc", "dendrogram", "clusters")


@pytest.fixture
def night(tmp_path):
    return save(tmp_path / "a.wav", clips_of("hhnhhnh", 8000).ravel()[: 64 * 8000], 8000)


def draw(night, *options):
    return main(["research", "figures", str(night), "--out", str(night.parent / "out"), *map(str, options)])


def table(night, name):
    return pd.read_csv(night.parent / "out" / f"{name}.csv")


def test_the_values_are_those_of_the_paper_method(night):
    assert draw(night, "--clusters", 2) == 0
    clips = chestpiece.analyze(night, method="paper", clips_only=True).clips
    assert np.allclose(table(night, "clusters").filter(like="mfcc_"), clips.vectors, atol=0.01)
    assert np.allclose(table(night, "dendrogram"), clips.tree, atol=0.01)
    assert "".join(table(night, "clusters")["cluster"]) == "AABAABA"
    assert all("<svg" in (night.parent / "out" / f"{name}.svg").read_text("utf-8") for name in FIGURES)


def test_the_clip_length_the_coefficients_and_the_linkage_can_be_changed(night):
    assert draw(night, "--clip-length", 4, "--coefficients", 5, "--linkage", "ward", "--format", "png") == 0
    vectors = table(night, "clusters").filter(like="mfcc_")
    assert vectors.shape == (16, 5) and len(table(night, "signal")) == 4 * 4 * 2000
    assert np.allclose(table(night, "dendrogram")["distance"], hierarchy.linkage(vectors, "ward")[:, 2], atol=0.02)
    assert all(Image.open(night.parent / "out" / f"{name}.png").format == "PNG" for name in FIGURES)


@pytest.mark.parametrize(
    ("options", "said"), [(("--clip-length", 90), "fewer than two clips"), (("--coefficients", 41), "from 3 to 40")]
)
def test_settings_that_cannot_work_are_refused_with_the_reason(night, capsys, options, said):
    assert draw(night, *options) == 1
    assert said in capsys.readouterr().err
