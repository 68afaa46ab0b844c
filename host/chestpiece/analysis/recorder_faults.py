"""Recognise a recorder that spoils the sound, by what no heart does."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import soxr

from chestpiece.analysis.chunk import CORE_CLIPS, Chunk
from chestpiece.analysis.heart import Beats, Fault, segment
from chestpiece.analysis.heart.timing import amplitudes
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.series import percentile
from chestpiece.samples import RATE_HZ, Floats, Samples

EXCERPT_S, SAMPLED_CHUNKS = 30, 4  # these faults last all night, so the first few chunks and then one in four will do
FEWEST_BEATS, SHORTEST_EXCERPT_S = 10, 20

# Shares of the time, each beat weighted by its confidence.
FOLLOWED, PLAINLY_FOLLOWED, LEAST_GAIN = 0.55, 0.85, 0.05
ADULT_SYSTOLE_S = (0.25, 0.42)  # a heart that is truly slow has less at twice its speed

LEAST_S2 = 1.5  # times the background

THRESHOLDS = np.geomspace(0.03, 0.6, 72)  # of the loudest sample: a recorder's own lies near one of them
SHORTEST_QUIET_S, SAME_LENGTH_S = 0.08, 0.001
LEAST_CAPPED_SHARE = 0.5  # of the beats, beyond what chance gives at one of so many thresholds
LEAST_CAPPED_EXCESS = 0.2  # of the same, over the intervals that are as alike, as a paced heart's all are

USUAL_BEATS, FEWEST_INTERVALS = 15, 100
SHORT, ORDINARY = 0.1, 0.08  # from the usual interval
LEAST_SHORT_OF_ODD = 0.5  # a truly irregular heart has as many long intervals
CUT_AMPLITUDE, CUT_SYSTOLE_S = 0.5, 0.06
FEWEST_CUT, LEAST_CUT_OF_ALL, LEAST_CUT_OF_SHORT, LEAST_CUT_EXCESS = 4, 0.003, 0.25, 3

UPPER_BANDS = slice(5, None)  # from 178 Hz, where the background is louder than the heart
AFTER_S1, AFTER_S2, BEFORE_S1 = slice(1, 6), slice(10, 15), slice(16, 19)  # of `screening.PHASES`
LEAST_DIP_AFTER_S1_DB, LEAST_DIP_AFTER_S2_DB = 6, 2.5  # under 1% of the corpus's recordings of people have both


def faults_in_chunk(chunk: Chunk, beats: Beats) -> list[Fault] | None:
    """None if the chunk is not among those that are sampled."""
    number = (chunk.first_clip + chunk.core.start) // CORE_CLIPS
    if number > SAMPLED_CHUNKS and number % SAMPLED_CHUNKS:
        return None
    start_s, end_s = chunk.core_span_s
    end_s = min(end_s, start_s + EXCERPT_S)
    excerpt = chunk.samples[round((start_s - chunk.start_s) * RATE_HZ) : round((end_s - chunk.start_s) * RATE_HZ)]
    beats = beats.between(start_s, end_s)
    if _followed_share(beats, excerpt) >= FOLLOWED and _skips_silence(
        excerpt, beats.interval_s[np.isfinite(beats.interval_s)]
    ):
        return [Fault.SKIPPED_SILENCE]
    if end_s - start_s >= SHORTEST_EXCERPT_S and _is_half_speed(excerpt, beats):
        return [Fault.HALF_SPEED]
    return []


def faults_of_most(chunk_faults: Sequence[list[Fault] | None]) -> list[Fault]:
    sampled = [faults for faults in chunk_faults if faults is not None]
    counts = Counter(fault for faults in sampled for fault in faults)
    return [fault for fault, count in counts.items() if 2 * count > len(sampled)]


def drops_buffers(beats: Beats) -> bool:
    """A lost buffer shortens one interval, and no pause follows. Often it cuts into the beat that opens that interval,
    which a premature beat leaves whole."""
    intervals_s = beats.heard_interval_s
    known = np.isfinite(intervals_s)
    if known.sum() < FEWEST_INTERVALS:
        return False
    off = intervals_s / np.interp(beats.s1_s, beats.s1_s[known], running_median(intervals_s[known], USUAL_BEATS)) - 1
    opens_short = (off[:-2] < ORDINARY) & (off[1:-1] < -SHORT) & (off[2:] < ORDINARY)
    s1, s2, systole_s = np.nan_to_num([beats.s1_amplitude, beats.s2_amplitude, beats.s2_s - beats.s1_s])
    cut = np.abs(systole_s - running_median(systole_s, USUAL_BEATS)) > CUT_SYSTOLE_S
    for sound in (s1, s2):
        cut |= sound < CUT_AMPLITUDE * running_median(sound, USUAL_BEATS)
    least_share = max(LEAST_CUT_OF_SHORT, LEAST_CUT_EXCESS * cut[:-2][~opens_short].mean())
    if opens_short.sum() < LEAST_SHORT_OF_ODD * np.sum(np.abs(off) > SHORT):
        return False
    count = np.sum(cut[:-2] & opens_short)
    return bool(count >= max(FEWEST_CUT, LEAST_CUT_OF_ALL * known.sum(), least_share * opens_short.sum()))


def has_automatic_gain(beat_levels_db: Floats) -> bool:
    """A heart sound dies away into the background. Only a gain that follows it takes the level below that."""
    levels_db = np.median(beat_levels_db[:, UPPER_BANDS], axis=1)
    after_s1, after_s2 = (levels_db[BEFORE_S1].mean() - levels_db[phases].min() for phases in (AFTER_S1, AFTER_S2))
    return bool(after_s1 >= LEAST_DIP_AFTER_S1_DB and after_s2 >= LEAST_DIP_AFTER_S2_DB)


def _followed_share(beats: Beats, samples: Samples) -> float:
    return float(np.nansum(beats.interval_s * beats.confidence)) * RATE_HZ / len(samples)


def _has_second_sounds(beats: Beats, samples: Samples) -> bool:
    background = percentile(amplitudes(samples, np.arange(0.1, len(samples) / RATE_HZ - 0.1, 0.17)), 20)
    return bool(np.sum(beats.s2_amplitude > LEAST_S2 * background) > len(beats) / 4)


def _is_half_speed(samples: Samples, beats: Beats) -> bool:
    """At half speed, S1 and S2 are either not followed, or pass for bigeminy in which no beat has an S2."""
    followed_share = _followed_share(beats, samples) if _has_second_sounds(beats, samples) else 0
    if followed_share > PLAINLY_FOLLOWED + LEAST_GAIN:
        return False
    beats = segment(quick := soxr.resample(samples, 2 * RATE_HZ, RATE_HZ))
    if _followed_share(beats, quick) < max(PLAINLY_FOLLOWED, followed_share + LEAST_GAIN):
        return False
    systole_s = np.nanmedian(beats.s2_s - beats.s1_s)
    return bool(ADULT_SYSTOLE_S[0] <= systole_s <= ADULT_SYSTOLE_S[1]) and _has_second_sounds(beats, quick)


def _skips_silence(samples: Samples, intervals_s: Floats) -> bool:
    """Whether the longest quiet stretches are alike to the millisecond, while the intervals between beats are not."""
    if len(intervals_s) < FEWEST_BEATS:
        return False
    count, levels, loud = len(intervals_s), np.abs(samples), np.arange(len(samples))
    alike = _most_alike(np.sort(intervals_s), 2 * SAME_LENGTH_S)
    fewest_capped = max(LEAST_CAPPED_SHARE * count + count**0.5, alike + LEAST_CAPPED_EXCESS * count)
    for threshold in THRESHOLDS * levels.max():
        loud = loud[levels[loud] > threshold]
        quiet_s = np.diff(loud) / RATE_HZ
        if _most_alike(np.sort(quiet_s[quiet_s >= SHORTEST_QUIET_S])[-count:], SAME_LENGTH_S) >= fewest_capped:
            return True
    return False


def _most_alike(ranked_s: Floats, within_s: float) -> int:
    """The most of these lengths that lie so near to one of them."""
    stops = np.searchsorted(ranked_s, ranked_s + within_s, "right")
    return int((stops - np.searchsorted(ranked_s, ranked_s - within_s)).max(initial=0))
