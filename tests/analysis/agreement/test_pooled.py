import numpy as np
import pytest
from scipy import stats

from chestpiece.analysis.agreement.pooled import repeated_limits, resampled_interval

# Bland and Altman (2007), table 1: the ejection fraction of 12 subjects by two methods, in pairs.
PUBLISHED = """7.83 6.57 7.42 5.62 7.89 6.90 7.12 6.57 7.88 6.35
6.16 4.06 7.26 4.29 6.71 4.26 6.54 4.09
4.75 4.71 5.24 5.50 4.86 5.08 4.78 5.02 6.05 6.01 5.42 5.67
4.21 4.14 3.61 4.20 3.72 4.61 3.87 4.68 3.92 5.04
3.13 3.03 2.98 2.86 2.85 2.77 3.17 2.46 3.09 2.32 3.12 2.43
5.92 5.90 6.42 5.81 5.92 5.70 6.27 5.76
7.13 5.09 6.62 4.63 6.58 4.61 6.93 5.09
4.54 4.72 4.81 4.61 5.11 4.36 5.29 4.20 5.39 4.36 5.57 4.20
4.48 3.17 4.92 3.12 3.97 2.96
4.22 4.35 4.65 4.62 4.74 3.16 4.44 3.53 4.50 3.53
6.78 7.20 6.07 6.09 6.52 7.00 6.42 7.10 6.41 7.40 5.76 6.80
5.06 4.50 4.72 4.20 4.90 3.80 4.80 3.80 4.90 4.20 5.10 4.50"""


def test_limits_for_repeated_measurements_are_those_of_the_published_example():
    pairs = [np.array(line.split(), float).reshape(-1, 2) for line in PUBLISHED.splitlines()]
    limits = repeated_limits(np.concatenate(pairs) @ [1, -1], np.repeat(range(12), list(map(len, pairs))))
    assert limits == {"pairs": 60, "participants": 12, "bias": 0.602, "lower_limit": -1.339, "upper_limit": 2.544}


def test_with_one_night_each_the_limits_are_the_plain_ones_and_one_participant_has_none():
    differences = np.array([1.0, 2, 4, 9])
    assert repeated_limits(differences, range(4))["upper_limit"] == round(4 + 1.96 * differences.std(ddof=1), 3)
    assert repeated_limits(differences, [0] * 4)["upper_limit"] is None


def test_the_interval_of_a_share_is_scipy_s_bootstrap_of_the_participants():
    rng = np.random.default_rng(1)
    wholes = rng.integers(5, 200, 30).astype(float)
    parts = np.round(wholes * rng.uniform(0.3, 1, 30))
    theirs = stats.bootstrap(
        (parts, wholes),
        lambda a, b, axis: a.sum(axis) / b.sum(axis),
        paired=True,
        method="percentile",
        random_state=rng,
    )
    assert resampled_interval(parts, wholes) == pytest.approx(theirs.confidence_interval, abs=0.005)
    assert resampled_interval(parts[:1], wholes[:1]) is None
