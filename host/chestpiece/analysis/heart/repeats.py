"""The heart repeats itself and noise does not, so the median over similar moments keeps the one and drops the other.

No beats need be known, and a match that lies two beats away serves as well as one that lies one away.
"""

import numpy as np

from chestpiece.analysis.network import Frames

BLOCK_FRAMES = 50  # moments are matched a second at a time,
CONTEXT_FRAMES = 25  # together with this much on either side,
REACH_FRAMES = 250  # against everything within five seconds
APART_FRAMES = 12  # less than the shortest cycle
MATCHES = 4


def repeating_part(contrasts: Frames, start: int, stop: int) -> Frames:
    """For each frame from `start` to `stop`, the median of itself and the frames with the most similar surroundings."""
    similar = []
    for first in range(start, stop, BLOCK_FRAMES):
        low, high = max(0, first - CONTEXT_FRAMES), min(len(contrasts), first + BLOCK_FRAMES + CONTEXT_FRAMES)
        origin = max(0, low - REACH_FRAMES)
        likeness = _likeness(contrasts[low:high], contrasts[origin : high + REACH_FRAMES])
        chosen = [low - origin]
        for _ in range(MATCHES):
            likeness[max(0, chosen[-1] - APART_FRAMES) : chosen[-1] + APART_FRAMES + 1] = 0
            best = int(likeness.argmax())
            chosen.append(best if likeness[best] > 0 else chosen[0])
        similar.append(np.add.outer(chosen, np.arange(first, min(stop, first + BLOCK_FRAMES)) - chosen[0]))
    return np.asarray(np.sort(contrasts.take(np.hstack(similar), axis=0), axis=0)[MATCHES // 2])


def _likeness(piece: Frames, around: Frames) -> Frames:
    """Proportional to the correlation of `piece` with the frames that begin at each frame of `around`."""
    count, starts = len(piece), len(around) - len(piece) + 1
    # Read in rows that are one longer, the diagonals of the products become columns.
    products = np.empty(count * (len(around) + 1), np.float32)
    np.matmul(piece - piece.mean(axis=0), around.T, out=products[:-count].reshape(count, -1))
    sums = products.reshape(count, -1)[:, :starts].sum(axis=0)
    powers = np.append(0, np.einsum("ij,ij->i", around, around)).cumsum()
    return np.asarray(sums / np.sqrt(powers[count:] - powers[:starts] + 1e-6))
