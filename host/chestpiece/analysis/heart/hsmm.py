"""The default way to mark heart sounds: the phase network and its correction, then the semi-Markov decoder."""

import numpy as np

from chestpiece.analysis.heart.bands import FRAME_S, band_powers, contrasts
from chestpiece.analysis.heart.beats import Marks
from chestpiece.analysis.heart.correction import corrected
from chestpiece.analysis.heart.decoder import HALF_SOUND_FRAMES, SYSTOLE_FRAMES, Indices, decode
from chestpiece.analysis.heart.fast import with_fast_beats
from chestpiece.analysis.heart.gallops import reread_gallops
from chestpiece.analysis.heart.hidden import mend
from chestpiece.analysis.heart.phases import Phase, phase_probabilities
from chestpiece.analysis.heart.third_sounds import disown_third_sounds
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import zero_padded
from chestpiece.samples import RATE_HZ, Floats, Samples

SOUND_REACH_FRAMES = 5  # from a sound's middle: none lasts more than 0.2 s
SHORTEST_SOUND_S = 0.04


def mark(samples: Samples, model: Arrays) -> Marks:
    def mark_slowed(slowed: Samples) -> Marks:
        return _mark(slowed, contrasts(band_powers(slowed)), model, may_be_halved=False)

    heard = contrasts(band_powers(samples))
    marks = reread_gallops(samples, _mark(samples, heard, model, may_be_halved=True))
    return with_fast_beats(samples, heard, marks, mark_slowed)


def _mark(samples: Samples, heard: Frames, model: Arrays, may_be_halved: bool) -> Marks:
    probabilities = phase_probabilities(heard, model)
    disown_third_sounds(probabilities)  # before they become part of the template of S1
    probabilities = corrected(samples, heard, probabilities, model)
    disown_third_sounds(probabilities)
    cycles = decode(probabilities, model)
    s1, s1_width, height = _extents(probabilities[Phase.S1], cycles.s1)
    s2, s2_width, _ = _extents(probabilities[Phase.S2], cycles.s2)
    s2[s2 > len(samples) / RATE_HZ - FRAME_S] = np.nan
    confidence = (height - may_be_halved * cycles.follows * _rivals(probabilities[Phase.S1], cycles.s1)).clip(0)
    return mend(samples, Marks(s1, s1_width, s2, s2_width, cycles.follows, confidence))


def _rivals(s1: Frames, middles: Indices) -> Floats:
    """The highest probability of an S1 between each beat and the one before. It is high where a rate is halved."""
    if not len(middles):
        return np.empty(0)
    unused = np.append(s1, 0)
    unused[(middles[:, None] + np.arange(-SOUND_REACH_FRAMES, SOUND_REACH_FRAMES + 1)).clip(0, len(s1))] = 0
    return np.roll(np.maximum.reduceat(unused, middles), 1).astype(float)


def _extents(probabilities: Frames, middles: Indices) -> tuple[Floats, Floats, Floats]:
    """The middle and width in seconds, and the height, of the rise in probability around each frame."""
    offsets = np.arange(-SOUND_REACH_FRAMES, SOUND_REACH_FRAMES + 1)
    padded = zero_padded(probabilities, SOUND_REACH_FRAMES, SOUND_REACH_FRAMES + SYSTOLE_FRAMES[-1])
    # A sound too faint to raise the probability keeps the decoder's place and width.
    weights = padded[middles[:, None] + SOUND_REACH_FRAMES + offsets] + 0.01 * (np.abs(offsets) <= HALF_SOUND_FRAMES)
    mass, height = weights.sum(axis=1), weights.max(axis=1)
    centres = middles + 0.5 + weights @ offsets / mass
    return centres * FRAME_S, np.maximum(mass / height * FRAME_S, SHORTEST_SOUND_S), np.minimum(height, 1)
