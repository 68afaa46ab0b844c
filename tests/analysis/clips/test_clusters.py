import json

import numpy as np
import pytest

from chestpiece.analysis.clips import NO_CLUSTER, ClipLabeller
from chestpiece.analysis.prediction import Label
from tests.analysis.clips.sounds import breath, heart, noise, rubbing

KINDS = {
    2: lambda seed: heart(60 + seed, seed=seed),
    4: lambda seed: heart(60 + seed, seed=seed) + breath(seed=seed),
    1: lambda seed: heart(60 + seed, seed=seed) + noise(seed=seed),
    3: lambda seed: 5 * rubbing(seed),
}
"""By the paper's cluster numbers."""
ORDER = [4] * 5 + [2] * 8 + [3] * 2 + [1] * 3 + [2] * 4 + [3, 4, 1]


def labelled(clips):
    labeller = ClipLabeller()
    labeller.add(np.array(clips, np.float32))
    return labeller


@pytest.fixture(scope="module")
def night():
    return np.array([KINDS[kind](seed) for seed, kind in enumerate(ORDER)])


def test_four_kinds_of_sound_make_the_papers_four_clusters(night):
    clips = labelled(night).finish()
    assert clips.clusters.tolist() == ORDER
    assert clips.suggested_count == 4
    assert clips.cluster_names == {
        1: "heart with noise (room noise)",
        2: "clean heart sound",
        3: "no usable heart sound (movement)",
        4: "heart with breathing",
    }
    assert [ORDER[group.typical_clip] for group in clips.groups] == [1, 2, 3, 4]


def test_clips_keep_their_cluster_as_the_night_grows(night):
    labeller = ClipLabeller()
    for count, clip in enumerate(night, 1):
        labeller.add(clip[None])
        assert labeller.finish().clusters.tolist() == ORDER[:count]


@pytest.mark.parametrize("kind", KINDS)
def test_a_night_of_one_kind_of_sound_is_one_cluster(kind):
    clips = labelled([KINDS[kind](seed) * (1 + seed % 3) for seed in range(12)]).finish()
    assert clips.suggested_count == 1
    assert set(clips.clusters) == {kind}


@pytest.mark.parametrize("count", [1, 2, 6, 50])
def test_the_tree_can_be_cut_at_any_count(night, count):
    labeller = labelled(night)
    clips = labeller.finish(count)
    assert len(set(clips.clusters)) == len(clips.groups) == min(count, len(night))
    np.testing.assert_array_equal(clips.clusters, labeller.finish().cut(count).clusters)


def test_clusters_part_sounds_that_share_a_label():
    clips = labelled([5 * rubbing(seed) for seed in range(4)] + [0.02 * noise(seed=seed) for seed in range(3)]).finish()
    assert {prediction.label for prediction in clips.predictions} == {Label.NOISE}
    assert clips.clusters.tolist() == [3] * 4 + [7] * 3


def test_gain_does_not_change_the_tree(night):
    np.testing.assert_allclose(labelled(night / 8).finish().tree, labelled(night).finish().tree, atol=1e-3)


def test_gaps_are_in_no_cluster():
    clips = labelled([heart() * np.nan, heart(), heart() * np.nan, heart()]).finish()
    assert clips.clusters.tolist() == [NO_CLUSTER, 2, NO_CLUSTER, 2]
    assert clips.clip_columns()["cluster"] == [None, 2, None, 2]
    assert clips.leaf_clips.tolist() == [1, 3] and clips.groups[0].typical_clip in (1, 3)


@pytest.mark.parametrize("gaps", [0, 2])
def test_a_night_with_nothing_in_it_has_no_clusters(gaps):
    summary = json.loads(json.dumps(labelled(np.full((gaps, 20_000), np.nan)).finish(4).summary()))
    assert (summary["clusters"], summary["suggested_cluster_count"], summary["clips_by_label"]["gap"]) == ([], 0, gaps)
