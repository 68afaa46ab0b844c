"""Whether a figure differs between two groups of nights, and how many more nights would tell."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from chestpiece.samples import Floats

FEWEST_VALUES = 3  # in each group; two tell next to nothing of how nights vary
POWER = 0.8


class Change(NamedTuple):
    difference: float
    """Of the means."""
    low: float | None = None
    high: float | None = None
    """The 95% interval."""
    is_clear: bool = False
    more_values: int | None = None
    """Roughly how many more, over both groups, would make it clear. 0 if any difference is too small to matter."""


def between_groups(chosen: Floats, rest: Floats, alpha: float, least: float) -> Change:
    """Welch's t-test. `least` is the smallest difference that matters, and `alpha` the chance of a false claim.

    The test is made on logarithms, because a figure varies the more from night to night, the higher it is. A figure
    that happened not to vary is given a little spread, so that a few like nights prove nothing.
    """
    difference, counts = float(chosen.mean() - rest.mean()), np.array([len(chosen), len(rest)])
    if counts.min() < FEWEST_VALUES:
        return Change(difference, more_values=int((FEWEST_VALUES - counts).clip(0).sum()))
    variances = np.array([max(each.var(ddof=1), (least / 4) ** 2) for each in (chosen, rest)])
    errors = variances / counts
    freedom = errors.sum() ** 2 / (errors**2 / (counts - 1)).sum()
    low, high = stats.t.interval(0.95, freedom, difference, math.sqrt(errors.sum()))
    logs, floor = (
        [np.log(each + least) for each in (chosen, rest)],
        least / 4 / (max(chosen.mean(), rest.mean()) + least),
    )
    sides = [(each.mean(), max(each.std(ddof=1), floor), len(each)) for each in logs]
    p_value = stats.ttest_ind_from_stats(*sides[0], *sides[1], equal_var=False).pvalue
    more = (_needed(variances.sum(), max(abs(difference), least), alpha) - counts).clip(0).sum()
    return _judged(Change(difference, float(low), float(high)), p_value < alpha, least, int(more))


def within_people(differences: Floats, alpha: float, least: float) -> Change:
    """The paired t-test, on each person's own difference. One person's nights are not independent of each other."""
    difference, count = float(differences.mean()), len(differences)
    if count < FEWEST_VALUES:
        return Change(difference, more_values=FEWEST_VALUES - count)
    variance = max(differences.var(ddof=1), (least / 4) ** 2)
    error = math.sqrt(variance / count)
    low, high = stats.t.interval(0.95, count - 1, difference, error)
    is_significant = 2 * stats.t.sf(abs(difference) / error, count - 1) < alpha
    more = _needed(variance, max(abs(difference), least), alpha) - count
    return _judged(Change(difference, float(low), float(high)), is_significant, least, more)


def _needed(variance: float, difference: float, alpha: float) -> int:
    """In each group. The last term is Guenther's (1981) allowance for the t distribution."""
    z_alpha, z_power = stats.norm.isf(alpha / 2), stats.norm.ppf(POWER)
    return math.ceil(float((z_alpha + z_power) ** 2 * variance / difference**2 + z_alpha**2 / 4))


def _judged(change: Change, is_significant: bool, least: float, more: int) -> Change:
    assert change.low is not None and change.high is not None
    if is_significant and change.low * change.high > 0:
        return change._replace(is_clear=True)
    return change._replace(more_values=0 if max(-change.low, change.high) < least else max(more, 2))
