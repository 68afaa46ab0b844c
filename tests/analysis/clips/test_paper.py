import numpy as np
import pytest
from scipy import signal
from scipy.cluster import hierarchy

import chestpiece
from chestpiece.analysis.clips.paper import PaperLabeller, band_pass
from tests.audio.sounds import heartbeats, save
from tests.benchmarks import recipe


def clips_of(kinds, rate=2000):
    rng = np.random.default_rng(0)
    clips = heartbeats(10 * len(kinds), rate).reshape(len(kinds), -1) / 2
    for clip, kind in zip(clips, kinds, strict=True):
        clip *= kind == "h"
        clip += rng.normal(0, rng.uniform(1, 1.3) * {"h": 0.002, "n": 0.15}[kind], len(clip))
    return clips.astype(np.float32)


@pytest.mark.parametrize("rate", [2000, 8000])
def test_vectors_tree_and_clusters_equal_those_of_librosa_and_scipy(tmp_path, rate):
    path = save(tmp_path / "a.wav", clips_of("hhnhhhnnhhnh", rate).ravel(), rate)
    clips = chestpiece.analyze(path, method="paper", clips_only=True).clips
    vectors = recipe.vectors(path)
    assert np.allclose(clips.vectors, vectors, atol=0.01)
    assert np.allclose(clips.tree, hierarchy.linkage(vectors, "average"), atol=0.01)
    pairs = set(zip(clips.clusters, recipe.clusters(path), strict=True))
    assert len(pairs) == len(set(clips.clusters)) == 4


def test_a_span_that_is_the_whole_file_has_the_same_vectors(tmp_path):
    path = save(tmp_path / "a.wav", clips_of("hhnh", 8000).ravel(), 8000)
    whole, span = (chestpiece.analyze(path, method="paper", clips_only=True, start=at).clips for at in (None, "0"))
    assert np.allclose(whole.vectors, span.vectors, atol=1e-3)


def test_the_filter_is_3_db_down_at_20_hz_and_1_khz_across_chunks():
    apply = band_pass(44_100)
    response = np.concatenate([apply(chunk) for chunk in np.split(signal.unit_impulse(44_100), [50, 50, 900])])
    assert 20 * np.log10(abs(np.fft.rfft(response)[[20, 150, 1000]])) == pytest.approx([-3, 0, -3], abs=0.05)


def test_a_night_of_one_kind_of_sound_is_not_called_four():
    labeller = PaperLabeller()
    labeller.add(clips_of("h" * 12))
    clips = labeller.finish()
    assert [group.number for group in clips.groups] == [2, 6, 10, 14]
    assert len(set(clips.cluster_names.values())) == len({prediction.label for prediction in clips.predictions}) == 1


def test_a_clip_takes_the_label_of_its_cluster():
    labeller = PaperLabeller()
    assert labeller.add(clips_of("hhnhh"))[2].label == "noise"
    assert {prediction.label for prediction in labeller.finish(1).predictions} == {"heart"}


def test_clusters_keep_their_names_and_numbers_as_the_night_grows():
    kinds, labeller = "nhhhnnnnnnhhhhhhhh", PaperLabeller()
    for count, clip in enumerate(clips_of(kinds), 1):
        labeller.add(clip[None])
        clips = labeller.finish(2)
        assert clips.clusters.tolist() == [{"h": 2, "n": 3}[kind] for kind in kinds[:count]]
        assert [prediction.label[0] for prediction in clips.predictions] == list(kinds[:count])
    assert clips.suggested_count == 2
