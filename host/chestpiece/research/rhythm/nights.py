"""The rhythm's figures on composed nights: real beat times, heard through another person's heart sounds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.heart import Heart, find_beats, summarize_heart
from chestpiece.analysis.rhythm import Rhythm, quiet_spans, summarize_rhythm
from chestpiece.analysis.rhythm.long_intervals import LONGEST_S, SHORTEST_S
from chestpiece.analysis.rhythm.spans import lengths_s
from chestpiece.research.chunks import labelled_chunks
from chestpiece.research.compose import compose
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import LEAD_S, clean_hearts, decibels, lay_beats
from chestpiece.research.metrics import Counts, f1, match
from chestpiece.research.ratio import Ratio
from chestpiece.research.rhythm.series import NO_PREMATURE_RHYTHMS, PREMATURE_TYPES
from chestpiece.samples import CLIP_S, RATE_HZ, Floats

R_TO_S1_S = 0.08
TOLERANCE_S = 0.15
COMPOSED_FROM_S = 0.4  # a beat any sooner after the last finds the ventricles empty, so the composer drops it
FEWEST_FOR_OWN_F1 = 20  # premature beats in a record
ALTERED_DB, WITHOUT_S2_GAIN = (-10, 6), 0.1
S1_OVER_S = 0.2  # after the R peak
STEPS = 32_768  # of a recording's 16 bits


@dataclass(frozen=True)
class ComposedNight:
    data: DataSet
    row: Row
    labels: list[str]
    beats_s: Floats
    rhythm: Rhythm

    def flagged_minutes(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Of the audible minutes that are fibrillation throughout, and of those with neither it nor flutter."""
        middles_s = 60.0 * np.arange(int(self.row["minutes"])) + 30
        kinds = np.array([self.data.rhythm_at(self.row, middles_s + shift_s) for shift_s in (-30, 0, 30)])
        heard = (np.reshape(self.labels, (len(middles_s), -1)) == "noise").sum(axis=1) <= 1
        flags = self.rhythm.in_episode(middles_s)
        return flags[(kinds == "AFIB").all(axis=0) & heard], flags[~np.isin(kinds, ["AFIB", "AFL"]).any(axis=0)]

    def premature_counts(self) -> Counts:
        beats_s = self.data.night(self.row)[0]
        early = np.isin(self.data.arrays(self.row)["types"], PREMATURE_TYPES)
        wanted_s = beats_s[early & (np.diff(beats_s, prepend=0) > COMPOSED_FROM_S)] + R_TO_S1_S
        return match(self._scored(wanted_s), self._scored(self.rhythm.premature_s.mean(axis=1)), TOLERANCE_S)

    def long_counts(self) -> Counts:
        """Most long intervals in these sets are beats that the ECG lost, but the composer lays them as silence."""
        between_s = np.diff(self.beats_s)
        wanted_s = self.beats_s[:-1][(between_s >= SHORTEST_S) & (between_s <= LONGEST_S)] + R_TO_S1_S
        return match(wanted_s, self.rhythm.long_intervals_s[:, 0], TOLERANCE_S)

    def _scored(self, times_s: Floats) -> Floats:
        clear = np.take(self.labels, (times_s // CLIP_S).astype(int), mode="clip") != "noise"
        return np.asarray(times_s[clear & ~np.isin(self.data.rhythm_at(self.row, times_s), NO_PREMATURE_RHYTHMS)])


def night_figures(corpus: Path, fold: int) -> dict[str, float]:
    fibrillating, healthy, ectopic = (list(_nights(corpus, name, fold)) for name in ("afdb", "nsrdb", "mitdb"))
    long_hits, long_wanted, long_found = _total(night.long_counts() for night in (*fibrillating, *healthy, *ectopic))
    counts = [night.premature_counts() for night in ectopic]
    hits, wanted, found = _total(counts)
    return {
        "fibrillation_sensitivity": Ratio.pooled(Ratio.of(night.flagged_minutes()[0]) for night in fibrillating),
        "fibrillation_specificity": Ratio.pooled(Ratio.of(~night.flagged_minutes()[1]) for night in fibrillating),
        "healthy_alarm_error": Ratio.of([len(night.rhythm.episodes_s) > 0 for night in healthy]),
        "healthy_rate_episode_error": Ratio.of(
            [bool(night.rhythm.fast_episodes or night.rhythm.slow_episodes) for night in healthy]
        ),
        "ectopic_alarm_error": Ratio.pooled(Ratio.of(night.flagged_minutes()[1]) for night in ectopic),
        "premature_f1": Ratio.f1((hits, wanted, found)),
        "premature_sensitivity": Ratio(hits, wanted),
        "premature_precision": Ratio(hits, found),
        "premature_f1_by_record": Ratio.of([f1(each) for each in counts if each[1] >= FEWEST_FOR_OWN_F1]),
        "premature_f1_with_altered_sounds": Ratio.f1(
            _total(each.premature_counts() for each in _altered(corpus, fold))
        ),
        "healthy_premature_beats_per_hour": Ratio(
            sum(len(night.rhythm.premature_s) for night in healthy),
            sum(lengths_s(night.rhythm.judged_s).sum() for night in healthy) / 3600,
        ),
        "long_interval_sensitivity": Ratio(long_hits, long_wanted),
        "long_interval_precision": Ratio(long_hits, long_found),
    }


def _total(counts: Iterable[Counts]) -> Counts:
    return sum(counts, np.zeros(3, np.int64))


def analyze_rhythm(audio: Floats) -> Rhythm:
    return summarize_rhythm(*hear_heart(audio))


def hear_heart(audio: Floats) -> tuple[Heart, list[Floats]]:
    """The path that `analyze` takes, as far as what the rhythm is found from."""
    labeller, parts, quiet_s = ClipLabeller(), [], []
    for chunk in labelled_chunks(audio, labeller):
        parts.append(find_beats(chunk))
        quiet_s.append(quiet_spans(chunk, parts[-1]))
    return summarize_heart(parts, labeller.finish()), quiet_s


def _nights(corpus: Path, name: str, fold: int) -> Iterator[ComposedNight]:
    data = DataSet(corpus, name, fold)
    for seed, row in enumerate(data.rows):
        audio, truth = compose(corpus, seed, night=row, fold=fold, beats_from=name)
        audio *= STEPS
        np.floor(audio, out=audio)
        audio /= STEPS
        yield ComposedNight(data, row, truth["labels"], np.array(truth["beats_s"]), analyze_rhythm(audio))


def _altered(corpus: Path, fold: int) -> Iterator[ComposedNight]:
    """Without noise, but each premature beat is fainter or louder than the others, and half have no S2."""
    data, hearts, rng = DataSet(corpus, "mitdb", fold), clean_hearts(corpus, fold), np.random.default_rng(fold)
    for number, row in enumerate(data.rows):
        heart, duration_s, all_s = hearts[number % len(hearts)], 60 * int(row["minutes"]), data.night(row)[0]
        laid = (np.diff(all_s, prepend=0) > COMPOSED_FROM_S) & (all_s > 1) & (all_s < duration_s - 1)
        beats_s, early = all_s[laid], np.isin(data.arrays(row)["types"], PREMATURE_TYPES)[laid]
        audio = lay_beats(heart.audio, heart.peaks, np.r_[LEAD_S, beats_s], duration_s * RATE_HZ)
        for start_s, end_s in np.c_[beats_s[:-1], beats_s[1:]][early[:-1]] - LEAD_S:
            beat = audio[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]
            s1_gain = decibels(rng, *ALTERED_DB)
            s2_gain = s1_gain if rng.random() < 0.5 else WITHOUT_S2_GAIN
            knots = np.array([0, LEAD_S, LEAD_S + S1_OVER_S, LEAD_S + S1_OVER_S + 0.05]) * RATE_HZ
            beat *= np.interp(np.arange(len(beat)), knots, [1, s1_gain, s1_gain, s2_gain])
        yield ComposedNight(data, row, ["heart"], beats_s, analyze_rhythm(audio))
