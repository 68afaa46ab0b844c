import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from chestpiece.analysis.clips.tree import MOST_GROUPS, GrowingTree, cut_tree


def blobs(count, seed=0):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(4, count, p=[0.6, 0.3, 0.09, 0.01])
    return np.eye(4)[kinds] + rng.normal(0, 0.08, (count, 4)), kinds


def grown(vectors):
    tree = GrowingTree(vectors.shape[1])
    tree.add(vectors)
    return tree.linkage()


def same_partition(a, b):
    return len(set(a)) == len(set(b)) == len(set(zip(a, b, strict=True)))


def test_a_short_night_has_exactly_scipys_average_linkage():
    vectors, _ = blobs(MOST_GROUPS)
    tree, exact = grown(vectors), hierarchy.linkage(pdist(vectors, "sqeuclidean"), "average")
    np.testing.assert_array_equal(tree[:, [0, 1, 3]], exact[:, [0, 1, 3]])
    np.testing.assert_allclose(tree[:, 2] ** 2, exact[:, 2], rtol=1e-4)


def test_a_long_night_has_the_same_main_branches_as_the_exact_tree():
    vectors, kinds = blobs(3000)
    tree, exact = grown(vectors), hierarchy.linkage(pdist(vectors, "sqeuclidean"), "average")
    assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
    assert same_partition(cut_tree(tree, 4), kinds)
    np.testing.assert_allclose(tree[-3:, 2] ** 2, exact[-3:, 2], rtol=1e-4)


def test_the_tree_is_the_same_however_it_was_fed_and_read():
    vectors, _ = blobs(800)
    tree = GrowingTree(4)
    for part in np.split(vectors, [0, 1, 2, 299, 300, 451, 700]):
        tree.add(part)
        tree.linkage()
    np.testing.assert_array_equal(tree.linkage(), grown(vectors))


def test_a_hundred_hours_of_one_unchanging_sound_make_a_tree():
    tree = grown(np.zeros((36_000, 2)))
    assert tree.shape == (35_999, 4) and tree[-1, 3] == 36_000 and not tree[:, 2].any()
    assert not cut_tree(tree, 1).any()


@pytest.mark.parametrize("count", [1, 2, 7, 50, 60])
def test_a_cut_is_scipys_cut(count):
    tree = grown(blobs(50)[0])
    assert same_partition(cut_tree(tree, count), hierarchy.fcluster(tree, count, "maxclust"))
