"""Where the phases are in doubt, a second network corrects them by the waveforms of this heart's own S1 and S2."""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import peaks_within, runs
from chestpiece.analysis.heart.phases import Phase, shares_of
from chestpiece.analysis.heart.templates import likeness
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames, Network
from chestpiece.samples import Samples

NETWORK_NAME = "correction"
# Chosen on the development folds.
POSSIBLE_SOUND, SURE_SOUND = 0.12, 0.85
MENDED_FRAMES, HEEDED_FRAMES = 60, 130  # around a doubt: those that are corrected, and those that the network hears
POSSIBLE_S2 = 0.2
BEAT_FRAMES = 20  # from the end of S1, until its S2 is over


def corrected(samples: Samples, contrasts: Frames, probabilities: Frames, model: Arrays) -> Frames:
    """While the first network is being fitted there is no second one, and nothing is corrected."""
    doubts = _doubts(probabilities)
    if not len(doubts) or f"{NETWORK_NAME}.dilations" not in model:
        return probabilities
    mended, heeded = (_around(doubts, reach, len(contrasts)) for reach in (MENDED_FRAMES, HEEDED_FRAMES))
    inputs, better = correction_inputs(samples, contrasts, probabilities, heeded), probabilities.copy()
    better[:, mended] = shares_of(Network.from_arrays(model, NETWORK_NAME).log_odds(inputs))[:, mended[heeded]]
    for start, stop in _odd_beats(probabilities, better):
        better[:, start : stop + BEAT_FRAMES] = probabilities[:, start : stop + BEAT_FRAMES]
    return better


def correction_inputs(samples: Samples, contrasts: Frames, probabilities: Frames, wanted: NDArray[np.bool_]) -> Frames:
    """A row for each wanted frame."""
    opinion = np.log(probabilities[:, wanted] + np.float32(0.003)) / 2 + 1
    return np.vstack([opinion, likeness(samples, probabilities[[Phase.S1, Phase.S2]], wanted), contrasts[wanted].T]).T


def _doubts(probabilities: Frames) -> NDArray[np.intp]:
    """The spans of frames that may hold a sound, and hold no sure S1 or S2."""
    s1, s2 = probabilities[Phase.S1], probabilities[Phase.S2]
    spans = runs(s1 + s2 > POSSIBLE_SOUND)
    return np.asarray(spans[peaks_within(np.maximum(s1, s2), spans) < SURE_SOUND])


def _odd_beats(first: Frames, better: Frames) -> NDArray[np.intp]:
    """The sure S1s that the correction doubts, but not as S2s. A ventricular beat's is like no other, and is a beat."""
    spans = runs(first[Phase.S1] > 0.5)
    was_s1, is_s1, is_s2 = (peaks_within(row, spans) for row in (first[Phase.S1], better[Phase.S1], better[Phase.S2]))
    return np.asarray(spans[(was_s1 > SURE_SOUND) & (is_s1 < SURE_SOUND) & (is_s2 < POSSIBLE_S2)])


def _around(spans: NDArray[np.intp], reach: int, count: int) -> NDArray[np.bool_]:
    widened = np.add(spans, [-reach, reach]).clip(0, count)
    starts, stops = (np.bincount(edges, minlength=count + 1) for edges in widened.T)
    return np.asarray(np.cumsum(starts - stops)[:count] > 0)
