"""Pauses in breathing: silences that nothing but a missing breath explains."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis.activity import peaks_within, runs
from chestpiece.analysis.breath.model import FrameProbabilities, Output
from chestpiece.analysis.breath.sounds import SHORTEST_FRAMES, sounding
from chestpiece.analysis.breath.spectra import ABOVE_HEART, CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import median, moving_sum, percentile
from chestpiece.samples import CLIP_S, Floats

SHORTEST_S, LONGEST_S = 10, 120  # ten seconds is the usual clinical floor for an apnea
FLANK_FRAMES = 8 * FRAME_HZ  # holds the last two breaths before a pause, or the first two after it
LEAST_FLANK_BREATHING, LEAST_FAINT_FLANK_BREATHING = 0.65, 0.85  # the mean probability over each flank
LEAST_MARGIN_DB = 12.0  # of those breaths over the silence: with less, a slightly softer breath would go unheard
LOUD_PERCENTILE, LEAST_DROP_DB = 90, 6  # from the loud moments of a flank to those of the pause
APNEA_DROP_DB = 20  # to a tenth of the amplitude: whatever breathing is left then does not count
FAINTER_ONE_IN = 8  # beats
NEGLIGIBLE_DB = 12  # under the breaths around it; regular breaths this soft still count, as faint breathing
LONE_FRAMES, NEGLIGIBLE_IF_LONE_DB = 5 * FRAME_HZ, 4  # with no other sound this near, a soft one is more likely a creak
USUAL_SOUNDS = 5  # the median of so many leaves out a gasp or two, beside which plain breaths would be negligible
BOUT_FRAMES, SHORTEST_BOUT_FRAMES = 10 * FRAME_HZ, 5 * FRAME_HZ  # beside a pause, and the span of its sounds
SAME_BREATH_FRAMES = FRAME_HZ  # from a snore to its exhalation
MOST_FAINT_BREATHING = 0.3  # the mean probability in a pause; with more, breathing went on and merely became quiet
SHEER_DB, SURE_BREATHING = 13, 0.8  # after so sheer a drop, what is merely likely to be breathing is likelier a murmur
FADE_FRAMES, FADE_DB = 30 * FRAME_HZ, 6
MOST_NOISE = 0.4  # the share of a pause
EDGE_FRAMES = 2 * FRAME_HZ  # at each end of a pause, where the tail of a breath can pass for noise
LONGEST_BEATLESS_S, MOST_BEATLESS = 4.0, 0.4  # or that share of the pause
LONGEST_AFTER_MOVEMENT_S = 70  # turning over can also just take the breathing out of earshot
MOVEMENT_FRAMES = (10, 20 * FRAME_HZ)  # longer than a creak, and no longer than an arousal
LEAST_MOVEMENT_NOISE, LEAST_BREATHS_AROUND = 0.3, 4
MOVEMENT_WITHIN_DB = 8  # of the usual peak of the breaths around it
QUIET_REACH_CLIPS = LONGEST_S // CLIP_S


class _Flanks(NamedTuple):
    """An entry a frame. A movement counts as a sound."""

    sound: NDArray[np.bool_]
    breathing: Frames
    near_movement: NDArray[np.bool_]


def find_pauses(probabilities: FrameProbabilities, beats: Beats, clip_has_heart: NDArray[np.bool_]) -> Floats:
    """(n, 2) seconds, from the end of one breath to the start of the next, or of the movement that hides it."""
    outputs, sound = probabilities.outputs, sounding(probabilities.outputs)
    loudness_db = loudness_of(probabilities.levels_db)
    breaths, peaks_db = _full_breaths(sound, loudness_db)
    if len(breaths) < 2:
        return np.empty((0, 2))
    movement = _movements(outputs, loudness_db, breaths, peaks_db)
    busy = movement.copy()
    for start, end in breaths:
        busy[start:end] = True
    flanks = _Flanks(sound | movement, outputs[:, Output.BREATHING], moving_sum(movement, FLANK_FRAMES + 1) > 0)
    pauses = [
        (start, end)
        for start, end in runs(~busy)
        if SHORTEST_S <= (end - start) / FRAME_HZ <= (LONGEST_AFTER_MOVEMENT_S if movement[start - 1] else LONGEST_S)
        and breaths[0, 0] < start < end < breaths[-1, 1]
        and probabilities.received[start:end].all()
        and _heart_goes_on(beats, clip_has_heart, start, end)
        and np.mean(outputs[start + EDGE_FRAMES : end - EDGE_FRAMES, Output.NOISE] > 0.5) <= MOST_NOISE
        and _is_silent(
            outputs[start:end, Output.BREATHING],
            _is_lone(busy[max(0, start - BOUT_FRAMES) : start]) or _is_lone(busy[end : end + BOUT_FRAMES]),
            _fades(loudness_db[start::-1]) and _fades(loudness_db[end:]),
            *_contrasts_db(probabilities.levels_db, flanks, beats, start, end),
        )
    ]
    return np.reshape(pauses, (-1, 2)) / FRAME_HZ


def audible_frames(probabilities: FrameProbabilities, clip_has_heart: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where a pause would have shown: the heart is heard, and breathing plainly so."""
    plain = np.repeat(clip_has_heart & _stands_out(probabilities, clip_has_heart), CLIP_FRAMES)
    return np.asarray((probabilities.outputs[:, Output.BREATHING] > 0.5) & plain[: len(probabilities.outputs)])


def _stands_out(probabilities: FrameProbabilities, clip_has_heart: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The clips whose loud moments lie LEAST_MARGIN_DB above the quiet ones around them, in some band."""
    count = len(clip_has_heart)
    if not len(probabilities.levels_db):
        return np.zeros(count, bool)
    frames = np.arange(0, count * CLIP_FRAMES, CLIP_FRAMES // 25).reshape(count, 25)
    ranked_db = np.sort(probabilities.levels_db.take(frames, axis=0, mode="clip").astype(np.float32), axis=1)
    whole = clip_has_heart & probabilities.received.take(frames, mode="clip").all(axis=1)
    quiet_db = np.pad(np.where(whole[:, None], ranked_db[:, 8], np.inf), ((QUIET_REACH_CLIPS,) * 2, (0, 0)), "edge")
    floor_db = sliding_window_view(quiet_db, 2 * QUIET_REACH_CLIPS + 1, axis=0).min(axis=-1)
    return np.asarray((ranked_db[:, -4] - floor_db).max(axis=1) >= LEAST_MARGIN_DB)


def loudness_of(levels_db: Frames) -> Frames:
    """Midway between the mean band and the loudest, so that a deep snore counts as well as a broad hiss."""
    bands = levels_db[:, ABOVE_HEART]
    return np.asarray((bands.mean(axis=1, dtype=np.float32) + bands.max(axis=1)) / 2)


def _full_breaths(sound: NDArray[np.bool_], loudness_db: Frames) -> tuple[NDArray[np.intp], Frames]:
    """The breath sounds in frames, and their peaks, but for those negligible beside both earlier and later ones."""
    spans = runs(sound)
    spans = spans[spans[:, 1] - spans[:, 0] >= SHORTEST_FRAMES]
    if not len(spans):
        return spans, np.empty(0, np.float32)
    peaks = peaks_within(loudness_db, spans)
    firsts, lasts = (np.searchsorted(spans[:, 0], spans[:, 0] + sign * LONGEST_S * FRAME_HZ) for sign in (-1, 1))
    usual = np.minimum(peaks, running_median(peaks, USUAL_SOUNDS))
    own = np.arange(len(spans))
    around = np.minimum(peaks_within(usual, np.c_[firsts, own + 1]), peaks_within(usual, np.c_[own, lasts]))
    apart = np.r_[True, spans[1:, 0] - spans[:-1, 1] > LONE_FRAMES, True]
    full = peaks > around - np.where(apart[:-1] & apart[1:], NEGLIGIBLE_IF_LONE_DB, NEGLIGIBLE_DB)
    # The exhalation after a snore is faint beside it, and is still part of that breath.
    full[1:] |= full[:-1] & (spans[1:, 0] - spans[:-1, 1] <= SAME_BREATH_FRAMES)
    return spans[full], peaks[full]


def _movements(outputs: Frames, loudness_db: Frames, breaths: NDArray[np.intp], peaks_db: Frames) -> NDArray[np.bool_]:
    """The frames of brief noises that are loud enough to hide a breath, or to be a gasp, amid audible breathing."""
    movement = np.zeros(len(outputs), bool)
    for start, end in runs(moving_sum(outputs[:, Output.NOISE] > LEAST_MOVEMENT_NOISE, 2 * FRAME_HZ + 1) > 0):
        first, last = np.searchsorted(breaths[:, 0], [start - LONGEST_S * FRAME_HZ, end + LONGEST_S * FRAME_HZ])
        if last - first >= LEAST_BREATHS_AROUND and end - start <= MOVEMENT_FRAMES[1]:
            loud = loudness_db[start:end] > median(peaks_db[first:last]) - MOVEMENT_WITHIN_DB
            movement[start:end] = loud & (loud.sum() >= MOVEMENT_FRAMES[0])
    return movement


def _is_lone(busy: NDArray[np.bool_]) -> bool:
    """Whether a flank holds just one short sound, such as a sigh amid breathing that is too quiet to hear."""
    return bool(np.ptp(np.flatnonzero(busy)) < SHORTEST_BOUT_FRAMES)


def _fades(outward_db: Frames) -> bool:
    """Whether the breaths beside a silence are far softer than those beyond. Frames run away from the silence."""
    near, far = outward_db[:FLANK_FRAMES], outward_db[FLANK_FRAMES:FADE_FRAMES]
    return bool(len(far) and percentile(far, LOUD_PERCENTILE) - percentile(near, LOUD_PERCENTILE) >= FADE_DB)


def _is_silent(breathing: Frames, beside_lone_sound: bool, fades: bool, margin_db: float, drop_db: float) -> bool:
    """Breathing that goes on softly, or ebbs away and creeps back, has only been too quiet."""
    sheer = drop_db >= SHEER_DB
    goes_on = breathing.mean() > (SURE_BREATHING if sheer else MOST_FAINT_BREATHING)
    edges = min(breathing[:FLANK_FRAMES].mean(), breathing[-FLANK_FRAMES:].mean())
    fades = fades or edges > (SURE_BREATHING if sheer else LEAST_FLANK_BREATHING)
    return margin_db >= LEAST_MARGIN_DB and (drop_db >= APNEA_DROP_DB or not (goes_on or fades or beside_lone_sound))


def _heart_goes_on(beats: Beats, clip_has_heart: NDArray[np.bool_], start: int, end: int) -> bool:
    """A loud snore or movement can cost a whole clip its beats, so a clip that the pause shares with one is excused."""
    first, last = start // CLIP_FRAMES, (end - 1) // CLIP_FRAMES
    start_s = max(start, (first + 1) * CLIP_FRAMES * (not clip_has_heart[first])) / FRAME_HZ
    end_s = (end if clip_has_heart[last] else last * CLIP_FRAMES) / FRAME_HZ
    if end_s - start_s < LONGEST_BEATLESS_S or not clip_has_heart[first + 1 : last].all():
        return False
    beatless_s = np.diff(np.r_[start_s, beats.between(start_s, end_s).s1_s, end_s]).max()
    return bool(beatless_s <= max(LONGEST_BEATLESS_S, MOST_BEATLESS * (end_s - start_s)))


def _contrasts_db(levels_db: Frames, flanks: _Flanks, beats: Beats, start: int, end: int) -> tuple[float, float]:
    """How far the fainter of the two flanking breaths would stand out in the silence, and over its loud moments.

    Each is in the best band.
    """
    silence_db, loud_db = median(levels_db[start:end]), percentile(levels_db[start:end], LOUD_PERCENTILE)
    # A snore adds to the beats under it, so those of a flank alone can overstate the heart.
    usual_db = _heart_db(beats, start - LONGEST_S * FRAME_HZ, end + LONGEST_S * FRAME_HZ, median)
    margins, drops = [], []
    for first, last in ((max(0, start - FLANK_FRAMES), start), (end, end + FLANK_FRAMES)):
        breath_db = levels_db[first:last][flanks.sound[first:last]]
        breathing = flanks.breathing[first:last]
        # A loud movement may hide breaths. But what is fainter than the chest's own rumble must plainly be breathing.
        if percentile(levels_db[first:last, ABOVE_HEART].max(axis=1), 95) < silence_db.max():
            if breathing.mean() < LEAST_FAINT_FLANK_BREATHING:
                return -np.inf, -np.inf
        elif np.maximum(breathing, flanks.near_movement[first:last]).mean() < LEAST_FLANK_BREATHING:
            return -np.inf, -np.inf
        # A murmur stands out from the silence too, but it does so all through the pause.
        drops.append(np.max(percentile(levels_db[first:last], LOUD_PERCENTILE) - loud_db))
        if drops[-1] < LEAST_DROP_DB:
            return -np.inf, -np.inf
        # If the heart fell with the breath, the piece has lifted, and a breath would be fainter by as much.
        heart_db = np.fmin(usual_db, _heart_db(beats, first, last, _fainter))
        lost_db = np.fmax(0, heart_db - _heart_db(beats, start, end, _fainter))
        margins.append(np.max(percentile(breath_db, 75) - silence_db) - 2 * lost_db)
    return float(min(margins)), float(min(drops))


def _fainter(amplitudes: Floats) -> float:
    """Not the very faintest, which may be a premature or misplaced beat."""
    return float(np.sort(amplitudes)[len(amplitudes) // FAINTER_ONE_IN])


def _heart_db(beats: Beats, start: int, end: int, of: Callable[[Floats], float]) -> float:
    amplitudes = beats.between(start / FRAME_HZ, end / FRAME_HZ).s1_amplitude
    return float(20 * np.log10(of(amplitudes) + 1e-12)) if len(amplitudes) else np.nan
