"""Keep an S3 from passing for an S1."""

import numpy as np

from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.phases import Phase
from chestpiece.analysis.heart.variability import irregular
from chestpiece.analysis.network import Frames

S3_FRAMES = (4, 14)  # after the middle of S2: up to 0.21 s, and half a sound
CYCLE_FRAMES = (27, 58)  # 110 to 52 a minute; S2s further apart may have a premature beat between each two
SHORTEST_SYSTOLE_FRAMES = 7
PLAIN, FAINT = 0.8, 0.7  # probabilities


def disown_third_sounds(probabilities: Frames) -> None:
    """Gives the probability of an S1 to diastole, wherever the sound is an S3.

    The network hears a loud S3 as a premature beat without an S2, which sounds just the same. But a premature beat is
    followed by a pause, whereas the S2s around an S3 keep an ordinary, even pace.
    """
    s1, s2 = probabilities[Phase.S1], probabilities[Phase.S2]
    spans = runs(s2 > FAINT)
    if len(spans) < 3:
        return
    middles, plain = spans.sum(axis=1) // 2, np.maximum.reduceat(s2, spans[:, 0]) > PLAIN
    cycles = np.diff(middles)
    ordinary = (cycles >= CYCLE_FRAMES[0]) & (cycles <= CYCLE_FRAMES[1]) & ~irregular(cycles.astype(float))
    chosen = np.flatnonzero(ordinary & plain[:-1] & plain[1:])
    starts, stops = (middles[chosen] + frames for frames in S3_FRAMES)
    edges = np.column_stack([starts, stops, middles[chosen + 1] - SHORTEST_SYSTOLE_FRAMES]).ravel()
    early, late, _ = np.maximum.reduceat(s1, edges).reshape(-1, 3).T
    # The cycle's true S1 must follow, well apart from the first.
    starts = starts[(early > 1 - PLAIN) & (late > PLAIN) & (s1[stops] < 1 - PLAIN)]
    if len(starts) > len(cycles) / 2:  # the last S2 has no cycle to be judged by
        starts = np.append(starts, middles[plain][-1] + S3_FRAMES[0])
    for start in starts:
        span = slice(start, start + S3_FRAMES[1] - S3_FRAMES[0] + 1)
        probabilities[Phase.DIASTOLE, span] += s1[span]
        s1[span] = 0
