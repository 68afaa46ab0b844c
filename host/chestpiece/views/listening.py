"""The order in which events are offered to the ear."""

import numpy as np

from chestpiece.samples import Floats

TYPICAL_COUNT = 2


def listening_order(events_s: Floats) -> list[int]:
    """Those nearest to the median length, and then the rest from the longest down.

    The longest are the likeliest to be false, so they must not be the first that somebody hears.
    """
    lengths_s = events_s[:, 1] - events_s[:, 0]
    longest = np.argsort(-lengths_s, kind="stable").tolist()
    median_s = np.median(lengths_s) if longest else 0
    typical = sorted(longest[1:], key=lambda at: abs(lengths_s[at] - median_s))[:TYPICAL_COUNT]
    return [*typical, *(at for at in longest if at not in typical)]
