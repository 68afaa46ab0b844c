"""S3 and S4: low sounds that recur at a fixed distance after S2, or before S1.

Nothing here is fitted to the sound of a gallop. Places and pitches are the textbook ones, each sound is judged
against the same heart's S1 and S2, and the limits were set by how seldom normal recordings pass them.
"""

from dataclasses import astuple, dataclass, replace
from functools import cache

import numpy as np

from chestpiece.analysis.heart.beats import Marks
from chestpiece.analysis.heart.timing import excerpts
from chestpiece.samples import RATE_HZ, Floats, Samples

# Centre in Hz and spread in seconds. S4 lies at 10-50 Hz and S3 at 27-70 Hz (Mayorga et al. 2019, table 1), but a
# microphone without bass hears only their upper edge. The last band is for comparison: a gallop is weak there.
BANDS = ((38, 0.012), (70, 0.010), (140, 0.008))
STEP_S = 0.01
DISTANCES_S = np.arange(-5, 29) * STEP_S  # from the middle of S1 or S2, into diastole
PARENT_STEPS = 11  # the first distances, within which the peak of S1 or S2 itself lies
MARGIN_S = 0.04  # beyond the outermost distances, for the filters
FILTER_PARTS = 9
S3_AFTER_S2_S = (0.10, 0.21)  # peak to peak; the parts of a split S2 and an opening snap lie closer
S4_BEFORE_S1_S = (0.07, 0.18)  # the parts of a split S1 lie closer
CLEARANCE_S = 0.09  # from the sound at the other end of diastole

FEWEST_BEATS, MOST_BEATS = 5, 60  # in a group that is judged together
LEAST_RISE = 1.8  # over diastole's background
LEAST_DIP = 1.4  # a sound of its own is parted from its neighbours by dips
CHANCE = 1.0  # a median of n envelopes strays by about this over the root of n
LEAST_LOUDNESS = 0.35  # against S1 and S2 in the same band
PLAIN_RISE, LEAST_PLAIN_LOUDNESS = 4, 0.2  # a sound that far over the background may be this soft
HIGHEST_PITCH = 1.2  # its share of the comparison band, against that of S1 or S2
RECURRENCE = 0.6  # the share of beats in which it must be heard

LOUDER, HIGHER = 1.5, 2  # in the highest band; and in the ratio of that band to the lowest
SYSTOLE_S = (0.17, 0.45)
REREAD_BEATS, FEWEST_MISREAD = 11, 4
MISREAD_SHARE = 0.25  # of all the beats: with so many, a short run of them is no chance either


@dataclass(frozen=True)
class _Side:
    """One end of diastole."""

    times_s: Floats
    direction: int
    window_s: tuple[float, float]
    room_s: Floats
    """The length of diastole at each time."""


def find_gallops(samples: Samples, s1_s: Floats, s2_s: Floats, diastoles_s: Floats) -> tuple[Floats, Floats]:
    """The time of each beat's S3 and S4, or NaN. `diastoles_s` run from each S2 to the next S1."""
    found = np.full((2, len(s1_s)), np.nan)
    sides = (
        _Side(s2_s, 1, S3_AFTER_S2_S, diastoles_s),
        _Side(s1_s, -1, S4_BEFORE_S1_S, np.append(np.nan, diastoles_s[:-1])),
    )
    whole = np.flatnonzero(np.isfinite(s2_s))
    if len(whole) < FEWEST_BEATS:
        return found[0], found[1]
    envelopes = [_envelopes(samples, side.times_s[whole], side.direction) for side in sides]
    for group in np.array_split(np.arange(len(whole)), -(-len(whole) // MOST_BEATS)):
        profiles = [np.sort(each[group], axis=0)[len(group) // 2] for each in envelopes]
        parents = np.array([profile[:, :PARENT_STEPS].max(axis=1) for profile in profiles])
        for times, side, each, profile in zip(found, sides, envelopes, profiles, strict=True):
            beats = whole[group]
            times[beats] = side.times_s[beats] + side.direction * _distances(
                each[group], profile, parents, side.window_s, side.room_s[beats]
            )
    # At fast rates both windows hold the same sound, which counts as an S3.
    found[1, 1:][np.abs(found[1, 1:] - found[0, :-1]) < MARGIN_S] = np.nan
    return found[0], found[1]


def reread_gallops(samples: Samples, marks: Marks) -> Marks:
    """A gallop's three sounds can be read one off: S2 as an S4, S3 as S1, and S1 as S2.

    A true S4 is softer and lower than its S1. So where the sound before "S1" is louder and higher, it is S2.
    """
    if len(marks.s1_s) <= FEWEST_BEATS:
        return marks
    envelopes = _envelopes(samples, marks.s1_s, -1)
    window = np.flatnonzero((S3_AFTER_S2_S[0] <= DISTANCES_S) & (S3_AFTER_S2_S[1] >= DISTANCES_S))
    at = window[envelopes[:, 1:, window].prod(axis=1).argmax(axis=1)]
    earlier, own = envelopes[np.arange(len(at)), :, at], envelopes[:, :, :PARENT_STEPS].max(axis=2)
    louder = (earlier[:, -1] > LOUDER * own[:, -1]) & (earlier.max(axis=1) > LEAST_LOUDNESS * own.max(axis=1))
    higher = earlier[:, -1] * own[:, 0] > HIGHER * own[:, -1] * earlier[:, 0]
    earlier_s = marks.s1_s - DISTANCES_S[at]
    systoles_s = earlier_s - np.roll(marks.s2_s, 1)
    fits = louder & higher & marks.follows & (systoles_s > SYSTOLE_S[0]) & (systoles_s < SYSTOLE_S[1])
    # Breaths and knocks are loud and high too, but do not keep their distance from beat to beat.
    fits &= np.abs(np.diff(at, prepend=at[0])) <= 2
    is_common = np.convolve(fits, np.ones(REREAD_BEATS))[REREAD_BEATS // 2 :][: len(fits)] >= FEWEST_MISREAD
    is_common |= fits.mean() >= MISREAD_SHARE
    misread = is_common & louder & higher & (fits | np.roll(fits, -1) | np.roll(fits, 1))
    if not misread.any():
        return marks
    # A beat is made anew of its own "S2" and of the sound before the next "S1", and is dropped without that.
    kept = ~misread | np.roll(fits, -1)
    reread = replace(
        marks,
        s1_s=np.where(misread, marks.s2_s, marks.s1_s),
        s2_s=np.where(misread, np.roll(earlier_s, -1), marks.s2_s),
        follows=marks.follows & np.roll(kept, 1) & (misread == np.roll(misread, 1)),
    )
    return Marks(*(each[kept] for each in astuple(reread)))


def _distances(
    envelopes: Samples, profile: Samples, parents: Samples, window_s: tuple[float, float], room_s: Floats
) -> Floats:
    """How far from its S1 or S2 the extra sound lies in each beat, or NaN."""
    nothing = np.full(len(envelopes), np.nan)
    rooms = np.sort(room_s[np.isfinite(room_s)])
    if not len(rooms):
        return nothing
    parent = int(profile[1:, :PARENT_STEPS].prod(axis=0).argmax())
    end = int(np.searchsorted(DISTANCES_S, rooms[len(rooms) // 2] - CLEARANCE_S / 2))
    first = parent + round(window_s[0] / STEP_S)
    last = min(parent + round(window_s[1] / STEP_S), end - 3)
    if first > last:
        return nothing
    chance = 1 + CHANCE / np.sqrt(len(envelopes))
    backgrounds = np.sort(profile[:, parent:end], axis=1)[:, (end - parent) // 5]
    for band in range(len(BANDS) - 1):
        levels, background = profile[band], backgrounds[band]
        inner = levels[first : last + 1]
        tops = (inner >= levels[first - 1 : last]) & (inner >= levels[first + 1 : last + 2])
        peak = first + int((inner * tops).argmax())
        dip = max(levels[parent:peak].min(), levels[peak:end].min())
        if not (tops.any() and levels[peak] > chance * max(LEAST_RISE * background, LEAST_DIP * dip)):
            continue
        own, others = _above(profile[:, peak], backgrounds), _above(parents, backgrounds)
        is_plain = levels[peak] > PLAIN_RISE * background
        loud = own[band] > (LEAST_PLAIN_LOUDNESS if is_plain else LEAST_LOUDNESS) * others[:, band].mean()
        low = (own[-1] * others[:, :-1].max(axis=1) <= HIGHEST_PITCH * own[:-1].max() * others[:, -1]).any()
        heard = envelopes[:, band, peak - 1 : peak + 2].max(axis=1) > np.sqrt(levels[peak] * background)
        heard &= ~(room_s < DISTANCES_S[peak] + CLEARANCE_S / 2)
        if loud and low and heard.mean() >= RECURRENCE and heard.sum() >= FEWEST_BEATS:
            return np.where(heard, DISTANCES_S[peak], np.nan)
    return nothing


def _above(levels: Samples, backgrounds: Samples) -> Samples:
    """Powers add, so the background is taken off in power."""
    return np.asarray(np.sqrt(np.maximum(levels**2 - backgrounds**2, 0)))


def _envelopes(samples: Samples, times_s: Floats, direction: int) -> Samples:
    """(beats, BANDS, DISTANCES_S)."""
    filters, start_s = _filters(direction)
    rows, responses = excerpts(samples, times_s + start_s, len(filters)), []
    for span, part in _banded(direction):
        responses.append(np.abs((rows[:, span] @ part).view(np.complex64)).reshape(len(rows), len(BANDS), -1))
    return np.concatenate(responses, axis=2)


@cache
def _banded(direction: int) -> list[tuple[slice, Samples]]:
    """The filters of a few distances at a time, and the rows in which they are not zero, which are few."""
    filters, _ = _filters(direction)
    parts = []
    for part in np.array_split(filters.reshape(len(filters), len(BANDS), -1, 2), FILTER_PARTS, axis=2):
        used = np.flatnonzero(part.any(axis=(1, 2, 3)))
        parts.append((slice(used[0], used[-1] + 1), part[used[0] : used[-1] + 1].reshape(-1, part[0].size)))
    return parts


@cache
def _filters(direction: int) -> tuple[Samples, float]:
    """Gabor filters as columns of real and imaginary parts, and the time of their first row."""
    centres = direction * DISTANCES_S
    times = np.arange(centres.min() - MARGIN_S, centres.max() + MARGIN_S, 1 / RATE_HZ)
    offsets, columns = times[:, None] - centres, []
    for centre_hz, spread_s in BANDS:
        bell = np.exp(-0.5 * (offsets / spread_s) ** 2) * (np.abs(offsets) < MARGIN_S)
        bell /= bell.sum(axis=0)
        wave = bell * np.exp(2j * np.pi * centre_hz * offsets)
        columns.append(wave - bell * wave.sum(axis=0))  # deaf to a constant offset
    return np.hstack(columns).astype(np.complex64).view(np.float32), float(times[0])
