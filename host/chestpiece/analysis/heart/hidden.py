"""Put right the beats that could not be heard: count those under a snore, and drop those made up in a pause.

The decoder holds each cycle against the one before, so among unheard beats it can drift into one too many or too
few. The beats that are heard around them know the rate better.
"""

from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart.bands import FRAME_S
from chestpiece.analysis.heart.beats import HEARD_CONFIDENCE, Marks
from chestpiece.analysis.heart.decoder import CYCLE_FRAMES
from chestpiece.analysis.heart.timing import amplitudes
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.series import zero_padded
from chestpiece.samples import Floats, Samples

# Chosen on the development folds.
FEWEST_HEARD = 3
NEIGHBOURS = 11  # beats
MANY_HIDDEN = 3  # among those
VOTES, HEARD_VOTES = 31, 2  # in the median that gives the usual cycle
ODD_CHANGE = 0.2  # from the usual cycle
RACING_CYCLE_S = 0.55
LONGEST_HIDDEN_S = 6.5  # from one heard beat to the next
SILENT_SHARE = 0.25  # of the amplitude of the heard S1s around
MUFFLED_SHARE = 0.1  # the same for a beat that seems heard, or comes on time: a deep breath can muffle it that much
COVERING_RATIO = 1.5  # to that amplitude
CERTAIN = 0.7  # a beat with this confidence is kept, however faint
ROOM_CYCLES = 1.5  # heard beats any closer have none hidden between them
STRAY_CYCLES = 0.3  # from an even spacing: hidden beats that lie further off are laid anew


def mend(samples: Samples, marks: Marks) -> Marks:
    heard = marks.confidence >= HEARD_CONFIDENCE
    if min(heard.sum(), marks.follows.sum()) < FEWEST_HEARD:
        return marks
    return _without_strays(_recounted(samples, marks, heard))


def _usual_cycles_s(marks: Marks) -> Floats:
    """At each beat. An interval between two heard beats has several votes."""
    heard = marks.confidence >= HEARD_CONFIDENCE
    votes = marks.follows[1:] * np.where(heard[:-1] & heard[1:], HEARD_VOTES, 1)
    voters = np.repeat(np.arange(len(votes)), votes)
    return np.interp(marks.s1_s, marks.s1_s[voters], running_median(np.diff(marks.s1_s)[voters], VOTES))


def _without_strays(marks: Marks) -> Marks:
    """Among hidden beats, an odd interval is a misplaced or missed beat far more often than an odd rhythm."""
    if not marks.follows.any():
        return marks
    hidden = marks.confidence < HEARD_CONFIDENCE
    among = np.convolve(hidden, np.ones(NEIGHBOURS))[NEIGHBOURS // 2 :][: len(hidden)] >= MANY_HIDDEN
    usual_s = _usual_cycles_s(marks)
    cycles = np.diff(marks.s1_s, prepend=np.nan) / usual_s
    odd = np.abs(cycles - 1) > ODD_CHANGE
    # A racing heart seldom drops one beat out of an even rhythm, but a deep breath often muffles one.
    skipped = (usual_s < RACING_CYCLE_S) & (np.abs(cycles - 2) < ODD_CHANGE) & ~np.roll(odd, 1) & ~np.roll(odd, -1)
    strays = (among & odd) | (hidden & (cycles > ROOM_CYCLES)) | skipped
    return replace(marks, follows=marks.follows & ~strays)


def _recounted(samples: Samples, marks: Marks, heard: NDArray[np.bool_]) -> Marks:
    loudness = amplitudes(samples, marks.s1_s)
    usual = np.interp(marks.s1_s, marks.s1_s[heard], running_median(loudness[heard], NEIGHBOURS))
    cycles_s = _usual_cycles_s(marks)
    on_time = heard[:-2] & heard[2:] & (np.abs(np.diff(marks.s1_s, 2)) < ODD_CHANGE * cycles_s[1:-1])
    on_time &= marks.s1_s[2:] - marks.s1_s[:-2] < 2 * (1 + ODD_CHANGE) * cycles_s[1:-1]
    least_shares = np.where(heard | zero_padded(on_time, 1, 1), MUFFLED_SHARE, SILENT_SHARE)
    silent = (marks.confidence < CERTAIN) & (loudness < least_shares * usual)
    heard = heard & ~silent
    kept, follows, sources, times_s = ~silent, marks.follows.copy(), [], []
    anchors = np.flatnonzero(heard)
    has_room = np.diff(marks.s1_s[anchors]) > ROOM_CYCLES * cycles_s[anchors[:-1]]
    for first, last in np.column_stack([anchors[:-1], anchors[1:]])[has_room]:
        found_s, cycle_s = marks.s1_s[first : last + 1], (cycles_s[first] + cycles_s[last]) / 2
        even_s = _even_times(found_s, cycle_s, follows[first + 1 : last + 1].all())
        # Where the decoder found no beat at all, only a sound louder than S1 can have hidden one.
        cover = usual[first] * (SILENT_SHARE if kept[first + 1 : last].any() else COVERING_RATIO)
        if even_s is not None and (amplitudes(samples, even_s) >= cover).all():
            kept[first + 1 : last], follows[first + 1 : last + 1] = False, True
            sources += [first] * len(even_s)
            times_s += even_s.tolist()
    return _rebuilt(
        replace(marks, follows=follows), np.flatnonzero(kept), np.array(sources, np.intp), np.array(times_s)
    )


def _even_times(found_s: Floats, cycle_s: float, unbroken: np.bool_) -> Floats | None:
    """Where beats at the usual rate would lie between the first and last of `found_s`, unless those found will do."""
    span_s = found_s[-1] - found_s[0]
    even_s = np.linspace(found_s[0], found_s[-1], round(span_s / cycle_s) + 1)
    if span_s > LONGEST_HIDDEN_S or len(even_s) < 3:
        return None
    if unbroken and len(found_s) == 3 == len(even_s):  # one doubtful beat may well be a premature one
        return None
    if unbroken and len(found_s) == len(even_s) and np.abs(found_s - even_s).max() < STRAY_CYCLES * cycle_s:
        return None
    return even_s[1:-1]


def _rebuilt(marks: Marks, kept: NDArray[np.intp], sources: NDArray[np.intp], times_s: Floats) -> Marks:
    """The kept beats, and at each of `times_s` a copy of one of `sources` that has no confidence."""
    s1_s = np.r_[marks.s1_s[kept], times_s]
    order = np.argsort(s1_s)
    s1_s, chosen, new = s1_s[order], np.r_[kept, sources][order], order >= len(kept)
    copied = Marks(*(getattr(marks, field.name)[chosen] for field in fields(Marks)))
    same_chain = np.diff(np.cumsum(~marks.follows)[chosen], prepend=0) == 0
    return replace(
        copied,
        s1_s=s1_s,
        s2_s=copied.s2_s + s1_s - copied.s1_s,
        follows=same_chain & (np.diff(s1_s, prepend=0) <= (CYCLE_FRAMES[1] + 1) * FRAME_S),
        confidence=np.where(new, 0, copied.confidence),
    )
