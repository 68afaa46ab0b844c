"""Intervals of 3 s or more without a beat.

Nearly every stretch without beats is the recording's doing, not the heart's. So one counts only where the sound
confirms it: plain beats before and after, and between them the same background as in any diastole.
"""

import numpy as np

from chestpiece.analysis.activity import runs
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.heart.timing import amplitudes, excerpts
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.rhythm.spans import contains
from chestpiece.analysis.series import percentile
from chestpiece.samples import CLIP_S, RATE_HZ, Floats

SHORTEST_S = 3.0
LONGEST_S = CLIP_S
"""A whole clip without a beat cannot be told from a chest piece that has come off."""
STEP_S = 0.05
BEFORE_S = 4.0  # of sound before the last beat, which show the usual background
BEAT_S = 0.65  # from S1 until the last of a beat's sounds has left the measuring window
ONSET_S = 0.3  # an S1, with any S4, is in that window up to this long before its middle
NEIGHBOURS = 3  # beats on either side, which must be plain and alike
USUAL_BEATS = 21  # whose median is the usual loudness of S1
LEAST_CONFIDENCE = 0.7
# Ratios of amplitude.
LEAST_CONTRAST = 3.0  # of S1 to the background: under it, a faint beat could hide
LOUDEST_OF_S1 = 0.3
BACKGROUND_RANGE = (0.3, 3.0)
NEGLIGIBLE_OF_S1 = 0.1
MOST_HISS_RISE = 2.0
MOST_S1_CHANGE = 2.0


def quiet_spans(chunk: Chunk, beats: Beats) -> Floats:
    """From each beat that no other is known to follow soon, to the end of the undisturbed quiet after it.

    The next beat may belong to the next chunk, so `find_long_intervals` has the last word.
    """
    beats, spans = _audible(beats), []
    for beat in np.flatnonzero(np.diff(beats.s1_s, append=np.inf) >= SHORTEST_S):
        s1_amplitude = float(np.median(beats.s1_amplitude[max(0, beat + 1 - NEIGHBOURS) : beat + 1]))
        quiet_s = _quiet_s(chunk, beats.s1_s[beat] - chunk.start_s, s1_amplitude)
        if quiet_s >= SHORTEST_S - ONSET_S:
            spans.append((beats.s1_s[beat], beats.s1_s[beat] + quiet_s))
    return np.reshape(spans, (-1, 2))


def find_long_intervals(beats: Beats, quiet_s: Floats) -> Floats:
    """From S1 to S1, where the quiet lasts until the next beat and the beats go on as they were."""
    beats = _audible(beats)
    between_s = np.diff(beats.s1_s)
    found = []
    for beat in np.flatnonzero((between_s >= SHORTEST_S) & (between_s <= LONGEST_S)):
        start_s, end_s = beats.s1_s[beat : beat + 2]
        if contains(quiet_s, np.array([start_s, end_s - ONSET_S])).all() and _plain_around(beats, int(beat)):
            found.append((start_s, end_s))
    return np.reshape(found, (-1, 2))


def _audible(beats: Beats) -> Beats:
    """The segmenter expects a rhythm, and may bridge a pause with doubtful beats that made no sound."""
    faint = beats.s1_amplitude < LOUDEST_OF_S1 * running_median(beats.s1_amplitude, USUAL_BEATS)
    return beats.select(~faint | (beats.confidence >= LEAST_CONFIDENCE))


def _plain_around(beats: Beats, beat: int) -> bool:
    if not NEIGHBOURS - 1 <= beat < len(beats) - NEIGHBOURS:
        return False
    around = slice(beat + 1 - NEIGHBOURS, beat + 1 + NEIGHBOURS)
    before, after = np.median(beats.s1_amplitude[around].reshape(2, -1), axis=1)
    sure = np.median(beats.confidence[around].reshape(2, -1), axis=1).min() >= LEAST_CONFIDENCE
    return bool(sure and max(before, after) <= MOST_S1_CHANGE * min(before, after))


def _quiet_s(chunk: Chunk, at_s: float, s1_amplitude: float) -> float:
    """For how long after the S1 at `at_s` nothing is heard but the usual background."""
    offsets_s = np.arange(-BEFORE_S, LONGEST_S, STEP_S)
    offsets_s = offsets_s[(at_s + offsets_s >= 0) & (at_s + offsets_s < len(chunk.samples) / RATE_HZ - STEP_S)]
    before, after = offsets_s < 0, offsets_s >= BEAT_S
    if not before.any():
        return 0.0
    levels = amplitudes(chunk.samples, at_s + offsets_s)
    background = percentile(levels[before], 10)
    loudest = min(LOUDEST_OF_S1 * s1_amplitude, max(BACKGROUND_RANGE[1] * background, NEGLIGIBLE_OF_S1 * s1_amplitude))
    quiet = runs(((levels <= loudest) & (levels >= BACKGROUND_RANGE[0] * background))[after])
    if s1_amplitude < LEAST_CONTRAST * background or not len(quiet) or quiet[0, 0] > 0:
        return 0.0
    within_s = offsets_s[after][: quiet[0, 1]]
    if chunk.missing[round(at_s * RATE_HZ) : round((at_s + within_s[-1] + ONSET_S) * RATE_HZ)].any():
        return 0.0
    # An open rim lets in the room's higher sounds, which the heart's band does not show.
    usual, now = (_hiss(chunk, at_s + each) for each in (offsets_s[before], within_s))
    return float(within_s[-1]) if now <= MOST_HISS_RISE * usual else 0.0


def _hiss(chunk: Chunk, times_s: Floats) -> float:
    """The level of the high frequencies in the quieter moments, which breaths leave alone."""
    steps = excerpts(chunk.samples, times_s, round(STEP_S * RATE_HZ))
    return float(percentile(np.diff(steps, 2).std(axis=1), 25))
