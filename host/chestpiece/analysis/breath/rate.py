"""Breaths a minute, from the sound.

Autocorrelation measures the period finely, but it peaks at half a breath too, and at two. The network's coarse opinion
of the period chooses among the peaks. If the sounds then prove to alternate, each pair is one breath: an inhalation and
its exhalation. Last, unless the breathing is very even, `counting` times the inhalations at that pace.
"""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.counting import count_breaths
from chestpiece.analysis.breath.features import UPPER_BANDS
from chestpiece.analysis.breath.model import FrameProbabilities, Output
from chestpiece.analysis.breath.repeats import PERIODS_S
from chestpiece.analysis.breath.spectra import CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.fourier import lag_sums, power_of, spectrum_of
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import percentile
from chestpiece.samples import Floats

WINDOW_FRAMES = 3 * CLIP_FRAMES
LAGS = np.arange(round(PERIODS_S[0] * FRAME_HZ) - 1, round(PERIODS_S[-1] * FRAME_HZ) + 2)
TO_LAGS = np.array([np.interp(np.log(LAGS / FRAME_HZ), np.log(PERIODS_S), row) for row in np.eye(len(PERIODS_S))])
TRANSFORM_FRAMES = 400  # a window and the longest lag, so that nothing wraps round
LEAST_BREATHING = 0.5  # the share of a clip that must hold audible breathing
LEAST_BREATHS = 2.0
DISTURBANCE_CLIPS, SAME_PACE = 3, 0.25
SAME_AS_PULSE = 0.12
LEAST_CORRELATION, EVEN_CORRELATION = 0.1, 0.75
OPINION_WEIGHT = 0.25  # the likeness that a period must gain to make up for being 1/e as likely
MOST_CORRELATION = 0.9  # above it, differences say more of the frame grid than of the breaths
RATE_BANDS = (3, 5, 7, 9, 11, 13)  # merged in twos from 85 Hz
POOLED_CLIPS = 3  # each way
PAIR_RANGE = (1.6, 2.7)  # periods; an inhalation takes from about 0.4 of its breath to a half
PAIR_OPINION_WEIGHT = 0.04  # the network hears too few breaths at once to see a slight alternation
PAIR_MARGIN = 0.2  # of likeness, over the root of the number of breaths
SLOWEST_HEART_HZ, LEAST_SLOW_SHARE = 0.6, 0.1  # nearly all real lung recordings have more
ABRUPT_DB, LEAST_ABRUPT_SLOW_SHARE = 7, 0.6  # from one frame to the next
LEAST_CLARITY = 0.4  # of sounds that could be a murmur's, in which the network seldom finds plain inhalations


def is_countable(outputs: Frames) -> bool:
    """Whether breathing fills most of these frames, and noise does not: noise has rhythms of its own."""
    breathing = np.sum(outputs[:, Output.BREATHING] > 0.5)
    return bool(breathing > LEAST_BREATHING * len(outputs) and outputs[:, Output.NOISE].mean() < 0.5)


def clip_rates(probabilities: FrameProbabilities, clips: range) -> Floats:
    """A rate for each of `clips`, judged with the clips around it. NaN unless breaths are heard and repeat."""
    outputs, rates = probabilities.outputs, np.full(len(clips), np.nan)
    starts = np.arange(0, len(outputs), CLIP_FRAMES)
    countable = np.flatnonzero([is_countable(outputs[start : start + CLIP_FRAMES]) for start in starts])
    if not len(countable):
        return rates
    frames = (countable[:, None] - 1) * CLIP_FRAMES + np.arange(WINDOW_FRAMES)
    inside = (frames >= 0) & (frames < len(outputs))
    frames = frames.clip(0, len(outputs) - 1)
    windows = outputs[frames]
    breathing = inside & (windows[..., Output.BREATHING] > 0.5)
    correlation = _autocorrelation(windows[..., Output.INHALE], probabilities.levels_db, frames, breathing)
    periods = (breathing[:, None] @ windows[..., Output.PERIODS :])[:, 0] / breathing.sum(axis=1, keepdims=True)
    opinion = np.log(periods @ TO_LAGS + 1e-4)
    lags = _chosen_lags(correlation, opinion, countable, breathing.sum(axis=1))
    slow = _slow_shares(probabilities.with_heart_db[frames], inside, LAGS[lags])
    for row, (clip, best) in enumerate(zip(countable, lags, strict=True)):
        repeats = correlation[row, best] >= LEAST_CORRELATION and breathing[row].sum() >= LEAST_BREATHS * LAGS[best]
        if clip not in clips or not repeats:
            continue
        period = LAGS[best] + _vertex(*correlation[row, best - 1 : best + 2])
        is_even, could_be_murmur = correlation[row, best] >= EVEN_CORRELATION, slow[row] < LEAST_SLOW_SHARE
        if LEAST_SLOW_SHARE <= slow[row] < LEAST_ABRUPT_SLOW_SHARE:  # an irregular murmur has slow swings too
            could_be_murmur = _abruptness_db(probabilities.levels_db[frames[row, inside[row]]]) >= ABRUPT_DB
        if could_be_murmur or not is_even:
            count = count_breaths(windows[row, inside[row], Output.INHALE], breathing[row, inside[row]], period)
            if could_be_murmur and count.clarity < LEAST_CLARITY:
                continue
            period = period if is_even else count.period
        rates[clip - clips.start] = 60 * FRAME_HZ / period
    return rates


def is_pulse(rates: Floats | float, heart_rates_bpm: Floats | float) -> NDArray[np.bool_]:
    """A murmur comes and goes like a quick breath, but with every beat."""
    return np.asarray(np.abs(rates / heart_rates_bpm - 1) < SAME_AS_PULSE)


def without_disturbances(rates: Floats, clip_has_heart: NDArray[np.bool_]) -> Floats:
    """Turning over can rustle in a rhythm. So a rate must agree with one nearby, and with a heart clip's amid those."""
    shifts = [shift for shift in range(-DISTURBANCE_CLIPS, DISTURBANCE_CLIPS + 1) if shift]
    near = DISTURBANCE_CLIPS + np.arange(len(rates))[:, None] + shifts
    with_heart = np.pad(clip_has_heart, DISTURBANCE_CLIPS)[near]
    agreeing = np.abs(np.pad(rates, DISTURBANCE_CLIPS)[near] / rates[:, None] - 1) < SAME_PACE
    borne_out = np.where(
        with_heart.sum(axis=1) >= DISTURBANCE_CLIPS,
        np.any(agreeing & with_heart, axis=1),
        agreeing.any(axis=1) | (len(rates) <= len(shifts)),
    )
    return np.where(borne_out, rates, np.nan)


def _chosen_lags(
    correlation: Floats, opinion: Floats, clips: NDArray[np.intp], heard_frames: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each window, an index into LAGS. One breath is no more like the next but one than like the next."""
    likeness = -np.log(1 - np.minimum(correlation, MOST_CORRELATION))
    near = np.abs(clips - clips[:, None]) <= POOLED_CLIPS
    first = 1 + np.argmax((likeness + OPINION_WEIGHT * opinion)[:, 1:-1], axis=1)
    pooled = near @ _crests(likeness + PAIR_OPINION_WEIGHT * opinion) / near.sum(axis=1, keepdims=True)
    ratios, rows = LAGS / LAGS[first, None], np.arange(len(clips))
    pairs = (ratios > PAIR_RANGE[0]) & (ratios < PAIR_RANGE[1]) & (heard_frames[:, None] >= LEAST_BREATHS * LAGS)
    pair = 1 + np.argmax(np.where(pairs, likeness + pooled, -np.inf)[:, 1:-1], axis=1)
    cycles = near @ heard_frames / (WINDOW_FRAMES / CLIP_FRAMES) / LAGS[pair]
    alternates = pooled[rows, pair] - pooled[rows, first] > PAIR_MARGIN / np.sqrt(cycles)
    alternates &= correlation[rows, pair] > correlation[rows, first]
    return np.asarray(np.where(alternates & pairs[rows, pair], pair, first))


def _crests(by_lag: Floats) -> Floats:
    """The highest value within two lags, since the pace drifts from one window to the next."""
    padded = np.pad(by_lag, ((0, 0), (2, 2)), "edge")
    return np.asarray(np.max([padded[:, shift : shift + len(LAGS)] for shift in range(5)], axis=0))


def _slow_shares(level_db: Frames, inside: NDArray[np.bool_], lags: NDArray[np.intp]) -> Floats:
    """How much of each window's swing in level is as slow as its breaths. A murmur's is all at the heart's pace."""
    power = power_of(spectrum_of(_centred(level_db, inside), WINDOW_FRAMES))
    hz = np.fft.rfftfreq(WINDOW_FRAMES, 1 / FRAME_HZ)
    power *= hz > 1 / PERIODS_S[-1]
    slow = hz < np.maximum(SLOWEST_HEART_HZ, 1.2 * FRAME_HZ / lags[:, None])
    return np.asarray((power * slow).sum(axis=1) / (power.sum(axis=1) + 1e-9))


def _abruptness_db(levels_db: Frames) -> float:
    return float(percentile(np.abs(np.diff(levels_db[:, UPPER_BANDS].mean(axis=1))), 90))


def _autocorrelation(inward: Frames, levels_db: Frames, frames: NDArray[np.intp], known: NDArray[np.bool_]) -> Floats:
    """(windows, LAGS), from the known frames: the mean for the inhalations, the bands, their colour and their mean."""
    bands = np.add.reduceat(levels_db, RATE_BANDS, axis=1).T[:, frames]
    tracks = _centred(np.concatenate([[inward, bands.mean(axis=0)], bands]), known)
    power = power_of(spectrum_of(np.concatenate([[known], tracks], dtype=np.float32), TRANSFORM_FRAMES))
    in_bands = power[3:].mean(axis=0)
    pairs, *sums = lag_sums(np.stack([power[0], power[1], in_bands, in_bands - power[2], power[2]]), TRANSFORM_FRAMES)
    # A lag that few pairs of frames span is shrunk towards zero.
    spanned = np.maximum(pairs[:, LAGS] / pairs[:, :1], 0.5)
    return np.asarray(
        np.mean([each[:, LAGS] / (each[:, :1] + 1e-6 * TRANSFORM_FRAMES) for each in sums], axis=0) / spanned
    )


def _centred(tracks: Frames, known: NDArray[np.bool_]) -> Frames:
    """Along the last axis, and zero where not known."""
    weights = known.astype(np.float32)
    means = (tracks * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
    return np.asarray((tracks - means) * weights)


def _vertex(before: float, here: float, after: float) -> float:
    """How far from the middle point the parabola through three points peaks."""
    curvature = before - 2 * here + after
    return float(np.clip((before - after) / (2 * curvature), -1, 1)) if curvature < 0 else 0.0
