"""Single breath sounds and snores, as (n, 2) arrays of start and end seconds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import peaks_within, runs
from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.spectra import FRAME_HZ
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import moving_sum
from chestpiece.samples import Floats

SHORTEST_FRAMES = 3
INWARD = 0.4  # the probability of inhalation from which a frame may belong to one: its share of a cycle
TURN_REACH_FRAMES = np.array([0, FRAME_HZ // 2])  # from the end of an inhalation to the sound of its exhalation
EXHALE_WITHIN_S = 2.5  # of the end of its inhalation; slow breathers hold their breath in between
NEXT_SNORE_WITHIN_S = 15.0  # snores come breath after breath; a lone one is more likely a grunt or a creak
POSSIBLE_SNORE, SURE_SNORING = 0.3, 0.75  # the probability of a frame; and the mean peak of the sounds in a bout
BOUT_REACH_FRAMES = np.array([-30, 30]) * FRAME_HZ
NOISE_REACH_FRAMES = np.array([-4, 4]) * FRAME_HZ  # amid noise, a snore is more likely a swell of that noise


def sounding(outputs: Frames) -> NDArray[np.bool_]:
    """The frames that hold the sound of a breath, snores included."""
    return _closed((outputs[:, Output.SOUND] > 0.5) & (outputs[:, Output.BREATHING] > 0.5))


def find_breaths(outputs: Frames) -> dict[str, Floats]:
    """By kind: `inhale`, `exhale`, and `breath` for one that is no inhalation and follows none."""
    sound = sounding(outputs)
    inward = moving_sum(outputs[:, Output.INHALE].astype(float), 3) > 3 * INWARD
    # An inhalation starts too softly to hear, and may show only by the exhalation that follows it.
    rising = runs(inward & (outputs[:, Output.BREATHING] > 0.5))
    rising = rising[_means(sound, (rising + TURN_REACH_FRAMES).clip(0, len(sound))) > 0]
    # An exhalation can follow with no silence before it, so a sound also ends where the phase turns.
    spans = _lasting(np.concatenate([rising, runs(sound & ~inward)]))
    spans = spans[np.argsort(spans[:, 0])]
    spans_s = spans / FRAME_HZ
    inhale = _means(outputs[:, Output.INHALE], spans) > 0.5
    exhale = np.zeros_like(inhale)
    exhale[1:] = inhale[:-1] & ~inhale[1:] & (spans_s[1:, 0] - spans_s[:-1, 1] <= EXHALE_WITHIN_S)
    return {"inhale": spans_s[inhale], "exhale": spans_s[exhale], "breath": _joined(spans_s[~inhale & ~exhale])}


def find_snores(outputs: Frames) -> Floats:
    """One breath can sound like a snore, and one snore like a breath, so each is judged with those around it."""
    spans = _lasting(runs(_closed((outputs[:, Output.SNORE] > POSSIBLE_SNORE) & (outputs[:, Output.BREATHING] > 0.5))))
    around = (spans.mean(axis=1, keepdims=True).astype(int) + NOISE_REACH_FRAMES).clip(0, len(outputs))
    spans = spans[_means(outputs[:, Output.NOISE], around) < 0.5]
    bouts = np.searchsorted(spans[:, 0], spans[:, :1] + BOUT_REACH_FRAMES)
    peaks = peaks_within(outputs[:, Output.SNORE], spans)
    # One doubtful sound is added to each bout, so that a few sounds must be plainer than many.
    counts = bouts[:, 1] - bouts[:, 0]
    spans_s = spans[(counts * _means(peaks, bouts) + POSSIBLE_SNORE) / (counts + 1) > SURE_SNORING] / FRAME_HZ
    close = np.diff(spans_s[:, 0], prepend=-np.inf, append=np.inf) <= NEXT_SNORE_WITHIN_S
    return np.asarray(spans_s[close[:-1] | close[1:]])


def _closed(active: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With dips of one frame filled, such as a heart sound leaves."""
    closed = active.copy()
    closed[1:-1] |= active[:-2] & active[2:]
    return closed


def _lasting(spans: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.asarray(spans[spans[:, 1] - spans[:, 0] >= SHORTEST_FRAMES])


def _joined(spans_s: Floats) -> Floats:
    """With spans that touch made one."""
    edges, counts = np.unique(spans_s, return_counts=True)
    return np.asarray(edges[counts == 1].reshape(-1, 2))


def _means(values: NDArray[Any], spans: NDArray[np.intp]) -> Floats:
    totals = np.r_[0, np.cumsum(values, dtype=np.float64)]
    return np.asarray((totals[spans[:, 1]] - totals[spans[:, 0]]) / (spans[:, 1] - spans[:, 0]))
