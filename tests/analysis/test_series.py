import numpy as np
import pytest

from chestpiece.analysis.series import moving_sum, percentile, pooling


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_percentiles_are_numpys(count):
    values = np.random.default_rng(count).normal(size=(count, 3))
    for percent in 0, 10, 50, 75, 100:
        np.testing.assert_allclose(percentile(values, percent), np.percentile(values, percent, axis=0))


@pytest.mark.parametrize("count", [0, 1, 9, 100])
def test_a_moving_sum_of_any_length_counts_nothing_past_the_ends(count):
    values = np.random.default_rng(count).integers(0, 9, (count, 2))
    for reach in range(45):
        sums = [values[max(0, at - reach) : at + reach + 1].sum(axis=0).tolist() for at in range(count)]
        assert moving_sum(values, 2 * reach + 1).tolist() == sums


def test_a_loud_moment_leaves_no_error_in_the_sums_after_it():
    assert moving_sum(np.float32([1e20, 1, 1, 1, 1]), 3)[2:].tolist() == [3, 3, 2]


def test_pooling_sums_from_each_start_to_the_next():
    assert (pooling((1, 3), 6) @ np.arange(1, 7)).tolist() == [5, 15]
