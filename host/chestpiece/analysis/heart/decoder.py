"""The most likely sequence of S1, systole, S2 and diastole: a hidden semi-Markov model, decoded beat by beat.

Departures from Springer et al. 2016:
- No heart rate is estimated beforehand, which is where half and double rates come from. The length of a
  cycle is judged against the cycle before it, with a heavy tail, so clear sounds overrule the rhythm.
- A fifth state, the dropout, covers audio in which no beats can be followed.
- An S1 may lie only where its probability peaks. Viterbi then steps over a few candidates a second
  rather than over fifty frames, which makes NumPy fast enough.
- S1 and S2 have their usual widths during the search, and their own widths are read off afterwards.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart.bands import FRAME_S
from chestpiece.analysis.heart.phases import Phase
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import zero_padded
from chestpiece.samples import Floats

Indices = NDArray[np.intp]

HALF_SOUND_FRAMES = 2  # a sound spans its middle frame and this many on each side: 100 ms
SYSTOLE_FRAMES = np.arange(6, 27)  # from the middle of S1 to the middle of S2: 0.12 to 0.52 s
CYCLE_FRAMES = (13, 150)  # 230 beats a minute, to a pause of 3 s
LOOK_BACK = 10  # candidates among which a beat's predecessor is sought
SYSTOLE_NEIGHBOURS = 11
IRREGULAR_SHARE = 0.1  # of cycles: the weight of the heavy tail
IRREGULAR_SPREAD = 0.35  # mean |log ratio| of successive cycles there, wide enough for a premature beat and its pause

# Chosen on the development folds.
CANDIDATE_PROBABILITY = 0.01
SHOULDER_FRAMES, SHOULDER_SHARE = 8, 0.6  # a peak this near a far higher one would only let the rhythm move the beat
FRAME_WEIGHT = 0.35  # neighbouring frames are far from independent evidence
PROBABILITY_FLOOR = 0.003
DROPOUT_PROBABILITY = 0.05  # beats are followed while their phases are, on average, more probable than this
BEAT_BONUS = 3.0  # in nats; offsets what each beat pays to the priors, which would otherwise favour slow rates
DROPOUT_COST = 24.0  # in nats; more than a premature beat and its pause cost, or they would be left as dropouts


@dataclass(frozen=True)
class Cycles:
    """The middle frames of each beat's sounds. An S2 may lie past the last frame."""

    s1: Indices
    s2: Indices
    follows: NDArray[np.bool_]
    """Whether the beat directly follows the one before, with no dropout between them."""


def decode(probabilities: Frames, model: Arrays) -> Cycles:
    at = _candidates(probabilities[Phase.S1])
    sums = _evidence(probabilities)
    gains = _beat_gains(sums, at)
    before = np.arange(len(at))[:, None] - np.arange(LOOK_BACK, 0, -1)
    lengths = np.where(before >= 0, at[:, None] - at[before.clip(0)], 0).clip(0, CYCLE_FRAMES[1] + 1)
    systole_priors = _systole_priors(model)
    cycles = (gains[before.clip(0)] + systole_priors[lengths]).max(axis=2)
    steps = cycles[:, :, None] + _rhythm_priors(lengths, before, model)

    dropout = sums[Phase.NO_HEART]
    ends = at + SYSTOLE_FRAMES[gains.argmax(axis=1)] + HALF_SOUND_FRAMES + 1
    opening = dropout[at] - DROPOUT_COST
    closing = gains.max(axis=1) - dropout[ends + HALF_SOUND_FRAMES]
    free = np.searchsorted(at, at - SYSTOLE_FRAMES[-1])
    path, follows = _viterbi(steps, opening, closing, free)

    scores = gains[path]
    scores[:-1][follows[1:]] += systole_priors[np.diff(at[path])[follows[1:]]]
    return Cycles(at[path], at[path] + _systoles(scores), follows)


def _systoles(scores: Floats) -> Indices:
    """Systole hardly changes from beat to beat, so where S2 is faint or has a rival, the neighbours decide."""
    usual = running_median(scores.argmax(axis=1), SYSTOLE_NEIGHBOURS)
    strays = np.arange(len(SYSTOLE_FRAMES)) - usual[:, None]
    return np.asarray(SYSTOLE_FRAMES[(scores - 2 * np.log1p(strays**2)).argmax(axis=1)])


def _candidates(s1: Frames) -> Indices:
    smooth = np.convolve(zero_padded(s1, 3, 3), [1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9], "valid")
    middle = smooth[1:-1]
    peaks = np.flatnonzero((middle > smooth[:-2]) & (middle >= smooth[2:]) & (middle > CANDIDATE_PROBABILITY))
    around = zero_padded(middle, SHOULDER_FRAMES, SHOULDER_FRAMES)[peaks[:, None] + np.arange(2 * SHOULDER_FRAMES + 1)]
    return np.asarray(peaks[middle[peaks] > SHOULDER_SHARE * around.max(axis=1)])


def _evidence(probabilities: Frames) -> Floats:
    """Running sums of each phase's log odds against diastole. Column i sums the frames before i - HALF_SOUND_FRAMES."""
    logs = np.log(probabilities + np.float32(PROBABILITY_FLOOR))
    logs[Phase.NO_HEART] = np.maximum(np.log(probabilities[Phase.NO_HEART] + DROPOUT_PROBABILITY), logs[Phase.DIASTOLE])
    margins = (HALF_SOUND_FRAMES + 1, SYSTOLE_FRAMES[-1] + HALF_SOUND_FRAMES + 1)
    return zero_padded(FRAME_WEIGHT * (logs - logs[Phase.DIASTOLE]), *margins).cumsum(axis=1, dtype=float)


def _beat_gains(sums: Floats, at: Indices) -> Floats:
    """The evidence for a beat at each candidate (rows) with each length of systole (columns)."""
    width = 2 * HALF_SOUND_FRAMES + 1
    s1, s2 = at[:, None], at[:, None] + SYSTOLE_FRAMES
    spans = ((Phase.S1, s1, s1 + width), (Phase.SYSTOLE, s1 + width, s2), (Phase.S2, s2, s2 + width))
    return np.asarray(BEAT_BONUS + sum(sums[phase][end] - sums[phase][start] for phase, start, end in spans))


def _systole_priors(model: Arrays) -> Floats:
    """The log prior of each systole (columns) in a cycle of each length in frames (rows)."""
    slope, intercept, spread = model["systole"]
    lengths = np.arange(CYCLE_FRAMES[1] + 2)[:, None]
    usual = intercept + slope * np.log(np.clip(lengths * FRAME_S, FRAME_S, 1.2))  # a pause does not lengthen systole
    priors = -np.log1p(((np.log(SYSTOLE_FRAMES * FRAME_S) - usual) / spread) ** 2 / 3) * 2  # Student's t, 3 degrees
    fits = (lengths >= CYCLE_FRAMES[0]) & (lengths <= CYCLE_FRAMES[1])
    return np.where(fits & (lengths > SYSTOLE_FRAMES + 2 * HALF_SOUND_FRAMES), priors, -np.inf)


def _rhythm_priors(lengths: Indices, before: Indices, model: Arrays) -> Floats:
    """The log prior of each cycle given each that may precede it. The last column stands for a dropout."""
    logs = np.log(np.maximum(lengths, 1), dtype=np.float32)
    change = np.abs(logs[:, :, None] - logs[before.clip(0)])
    spread = float(model["rhythm_spread"])
    tail = float(np.log(IRREGULAR_SHARE / IRREGULAR_SPREAD * spread / (1 - IRREGULAR_SHARE)))
    priors = np.zeros((len(lengths), LOOK_BACK, LOOK_BACK + 1))
    priors[:, :, :-1] = np.maximum(-change / spread, tail - change / IRREGULAR_SPREAD)
    return priors


def _viterbi(steps: Floats, opening: Floats, closing: Floats, free: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """The best candidates, and whether each follows the last.

    A state is a candidate together with its predecessor, or with a dropout. A chain of beats gains `opening` at its
    first candidate and `closing` at its last, and may follow a chain that ended among the first `free` candidates.
    """
    best = np.full((LOOK_BACK + len(steps), LOOK_BACK + 1), -np.inf)
    ended = [(0.0, -1)]  # the best score with all chains closed, and its last beat, for each count of candidates
    for i, (step, start, end, count) in enumerate(
        zip(steps, opening.tolist(), closing.tolist(), free.tolist(), strict=True)
    ):
        row = best[LOOK_BACK + i]
        np.maximum.reduce(best[i : i + LOOK_BACK] + step, axis=1, out=row[:-1])
        row[-1] = ended[count][0] + start
        ended.append(max(ended[-1], (row.item(row.argmax()) + end, i)))

    path, follows, i = [], [], ended[-1][1]
    while i >= 0:
        state = int(best[LOOK_BACK + i].argmax())
        while state < LOOK_BACK:
            path.append(i)
            follows.append(True)
            i, state = i - LOOK_BACK + state, int((best[i + state] + steps[i, state]).argmax())
        path.append(i)
        follows.append(False)
        i = ended[free[i]][1]
    return np.array(path[::-1], np.intp), np.array(follows[::-1], bool)
