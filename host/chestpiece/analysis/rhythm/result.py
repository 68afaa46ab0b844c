"""What the night's rhythm was, and the figures that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.findings import Table
from chestpiece.analysis.heart.rate import SUSTAINED_MINUTES, sustained
from chestpiece.analysis.rhythm.episodes import SHORTEST_EPISODE_S
from chestpiece.analysis.rhythm.rate_episodes import RateEpisode, find_fast_episodes, find_slow_episodes, spans_of
from chestpiece.analysis.rhythm.spans import as_spans, contains, covered_s, lengths_s, merged, without
from chestpiece.samples import Floats

FEWEST_BIGEMINY_BEATS = 3  # premature ones, each after a single normal beat: the customary definition
SHORTEST_FOR_HOURLY_S = 300  # one beat in a shorter recording would pass for a dozen an hour or more
SAME_BEAT_S = 0.2  # a premature beat that a user marked is the nearest beat within this


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Times are seconds from the start of the night, and spans are (n, 2) arrays of start and end."""

    beats_s: Floats
    """The beats that were judged: those of the clips that have a heart rate."""
    intervals_s: Floats
    """The interval that ends at each of them. NaN after a dropout, or beside a beat that was not heard."""
    minute_rates_bpm: Floats
    episodes_s: Floats
    """Spans of a rhythm like atrial fibrillation. They reach across short dropouts."""
    premature_s: Floats
    """The span of each premature beat's S1."""
    long_intervals_s: Floats

    @cached_property
    def judged_s(self) -> Floats:
        """The spans over which the rhythm could be followed from beat to beat."""
        chains = runs(np.isfinite(self.intervals_s))
        first, last = chains[:, 0], chains[:, 1] - 1
        followed = np.column_stack([self.beats_s[first] - self.intervals_s[first], self.beats_s[last]])
        return merged(np.concatenate([followed, self.long_intervals_s]))

    @cached_property
    def is_premature(self) -> NDArray[np.bool_]:
        """For each of `beats_s`."""
        flags, marked_s = np.zeros(len(self.beats_s), bool), self.premature_s.mean(axis=1)
        if len(flags):
            nearest = np.searchsorted((self.beats_s[:-1] + self.beats_s[1:]) / 2, marked_s)
            flags[nearest[np.abs(self.beats_s[nearest] - marked_s) <= SAME_BEAT_S]] = True
        return flags

    @cached_property
    def bigeminy_s(self) -> Floats:
        """Runs in which every other beat is premature, from the first such beat to the last."""
        premature = np.flatnonzero(self.is_premature)
        dropouts = np.isnan(self.intervals_s).cumsum()[premature]
        chains = runs((np.diff(premature) == 2) & (np.diff(dropouts) == 0))
        return np.asarray(self.beats_s[premature[chains[chains[:, 1] - chains[:, 0] >= FEWEST_BIGEMINY_BEATS - 1]]])

    @cached_property
    def fast_episodes(self) -> list[RateEpisode]:
        return find_fast_episodes(self.beats_s, self.intervals_s)

    @cached_property
    def slow_episodes(self) -> list[RateEpisode]:
        return find_slow_episodes(self.beats_s, self.intervals_s)

    @property
    def other_than_sinus_s(self) -> Floats:
        """Spans of irregular rhythm, and the fast and slow episodes that began suddenly."""
        sudden = [each for each in (*self.fast_episodes, *self.slow_episodes) if each.sudden_onset]
        return merged(np.concatenate([self.episodes_s, spans_of(sudden)]))

    @property
    def sinus_intervals_s(self) -> Floats:
        """`intervals_s`, with NaN within `other_than_sinus_s` and on either side of a premature beat."""
        other = self.is_premature | contains(self.other_than_sinus_s, self.beats_s)
        other[1:] |= other[:-1].copy()
        return np.where(other, np.nan, self.intervals_s)

    def in_episode(self, times_s: Floats) -> NDArray[np.bool_]:
        return contains(self.episodes_s, times_s)

    def revised(self, events: Mapping[str, ArrayLike] | None = None, left_out_s: ArrayLike = ()) -> Self:
        """The rhythm as a user has corrected it.

        `events` may replace all spans of `irregular_rhythm`, `premature_beat` or `long_interval`; the other kinds
        follow from those. Whatever lies in the spans `left_out_s` is neither judged nor counted.
        """
        events, left_out = events or {}, merged(left_out_s)
        premature = as_spans(events.get("premature_beat", self.premature_s))
        long_intervals = as_spans(events.get("long_interval", self.long_intervals_s))
        cut = covered_s(left_out, np.column_stack([self.beats_s - np.nan_to_num(self.intervals_s), self.beats_s])) > 0
        kept = ~contains(left_out, self.beats_s)
        return replace(
            self,
            beats_s=self.beats_s[kept],
            intervals_s=np.where(cut, np.nan, self.intervals_s)[kept],
            minute_rates_bpm=np.where(covered_s(left_out, self._minutes_s) > 0, np.nan, self.minute_rates_bpm),
            episodes_s=without(merged(events.get("irregular_rhythm", self.episodes_s)), left_out),
            premature_s=premature[~contains(left_out, premature.mean(axis=1))],
            long_intervals_s=long_intervals[covered_s(left_out, long_intervals) == 0],
        )

    def clip_columns(self) -> Table:
        return {}

    def minute_columns(self) -> Table:
        minutes = self._minutes_s
        judged = covered_s(self.judged_s, minutes) > 0
        counts = lengths_s(np.searchsorted(self.premature_s.mean(axis=1), minutes).astype(float))
        return {
            "irregular_rhythm": np.where(judged & self._long_enough, covered_s(self.episodes_s, minutes) / 60, np.nan),
            "premature_beats": np.where(judged, counts, np.nan),
        }

    def events(self) -> Mapping[str, Floats]:
        return {
            "irregular_rhythm": self.episodes_s,
            "fast_episode": spans_of(self.fast_episodes),
            "slow_episode": spans_of(self.slow_episodes),
            "premature_beat": self.premature_s,
            "bigeminy": self.bigeminy_s,
            "long_interval": self.long_intervals_s,
            "slowest_rate": self._sustained_s(-1),
            "fastest_rate": self._sustained_s(1),
        }

    def summary(self) -> Mapping[str, Any]:
        judged_s = lengths_s(self.judged_s).sum()
        irregular_s = covered_s(self.judged_s, self.episodes_s).sum()
        other_s = judged_s - irregular_s  # within an episode no beat is early, as none is due
        episodes = {
            "irregular_rhythm_count": len(self.episodes_s),
            "irregular_rhythm_s": _rounded(irregular_s),
            "irregular_rhythm_share": _rounded(irregular_s / judged_s) if judged_s else None,
            "longest_irregular_rhythm_s": _longest(self.episodes_s),
            "fast_episode_count": len(self.fast_episodes),
            "fast_episodes": [each._asdict() for each in self.fast_episodes],
            "slow_episode_count": len(self.slow_episodes),
            "slow_episodes": [each._asdict() for each in self.slow_episodes],
        }
        hourly = _rounded(3600 * len(self.premature_s) / other_s) if other_s >= SHORTEST_FOR_HOURLY_S else None
        beats = {
            "premature_beat_count": len(self.premature_s),
            "premature_beats_per_hour": hourly,
            "bigeminy_count": len(self.bigeminy_s),
            "longest_bigeminy_s": _longest(self.bigeminy_s),
            "long_interval_count": len(self.long_intervals_s),
            "longest_interval_s": _longest(self.long_intervals_s),
        }
        return {
            "rhythm_judged_s": _rounded(judged_s),
            **(episodes if self._long_enough else dict.fromkeys(episodes)),
            **(beats if judged_s else dict.fromkeys(beats)),
        }

    @property
    def _long_enough(self) -> bool:
        """To hold an episode. Of less, it cannot be said that there was none."""
        found = len(self.episodes_s) or self.fast_episodes or self.slow_episodes
        return bool(found or lengths_s(self.judged_s).sum() >= SHORTEST_EPISODE_S)

    @property
    def _minutes_s(self) -> Floats:
        return 60.0 * (np.arange(len(self.minute_rates_bpm))[:, None] + np.arange(2))

    def _sustained_s(self, sign: int) -> Floats:
        _, start_s = sustained(self.minute_rates_bpm, sign)
        return as_spans([start_s, start_s + 60 * SUSTAINED_MINUTES] if np.isfinite(start_s) else [])


def _longest(spans_s: Floats) -> float | None:
    return _rounded(lengths_s(spans_s).max()) if len(spans_s) else None


def _rounded(value: float) -> float:
    return round(float(value), 4)
