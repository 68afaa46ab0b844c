"""Twenty minutes with a run at 170 a minute from 900 s on, and two minutes of noise, analysed once for all tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.audio import from_array
from tests.analysis.heart.hearts import heart
from tests.analysis.rhythm.rhythms import sinus
from tests.results.nights import STARTED

LENGTH_S = 1200
FAST_S = (900, 1080)
NOISE_S = (480, 600)


@cache
def sound():
    s1_s = np.cumsum(sinus(2 * LENGTH_S))
    before, after = s1_s[s1_s < FAST_S[0]], s1_s[s1_s > FAST_S[1]]
    s1_s = np.concatenate([before, np.arange(before[-1] + 0.4, after[0] - 0.4, 60 / 170), after])
    x = heart(s1_s[s1_s < LENGTH_S - 0.5], LENGTH_S, hiss=0.0004)
    x[2000 * NOISE_S[0] : 2000 * NOISE_S[1]] = np.random.default_rng(0).normal(0, 0.1, 2000 * np.ptp(NOISE_S))
    return from_array(x, 2000)


@cache
def night():
    """It starts at 23:30:15."""
    return replace(analyze_blocks(sound().blocks()), clock=TimeOfDay(((0.0, STARTED),)))
