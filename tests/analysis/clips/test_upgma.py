import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster import hierarchy

from chestpiece.analysis.clips import upgma as module
from chestpiece.analysis.clips.upgma import upgma


@pytest.mark.parametrize("kept_bytes", [module.KEPT_BYTES, 0], ids=["a night", "too long to keep its distances"])
@pytest.mark.parametrize("count", [2, 3, 400])
def test_the_tree_equals_scipys(monkeypatch, kept_bytes, count):
    monkeypatch.setattr(module, "KEPT_BYTES", kept_bytes)
    rng = np.random.default_rng(count)
    points = rng.normal(size=(count, 13)) + 5 * rng.integers(4, size=(count, 1)) - 300
    assert np.allclose(upgma(points), hierarchy.linkage(points, "average"))


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=30))
def test_ties_and_duplicates_still_give_a_valid_tree(points):
    tree = upgma(np.array(points) / 3)
    assert hierarchy.is_valid_linkage(tree)
    assert tree[-1, 3] == len(points)


@pytest.mark.parametrize("count", [0, 1])
def test_fewer_than_two_points_have_no_merges(count):
    assert upgma(np.ones((count, 13))).shape == (0, 4)
