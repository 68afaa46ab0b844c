"""The night's breathing: what was heard, and the figures that follow from it and from the beats."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis import models
from chestpiece.analysis.breath.apnea import MODEL, apnea_probabilities, tachogram
from chestpiece.analysis.breath.calibration import SURE, Calibration
from chestpiece.analysis.breath.responses import Responses, find_responses
from chestpiece.analysis.breath.rhythm import rhythm_rates
from chestpiece.analysis.breath.risk import LEAST_HOURS_FOR_A_RATE, Hours, Risk, Tally, assess_risk
from chestpiece.analysis.breath.sounds import NEXT_SNORE_WITHIN_S
from chestpiece.analysis.findings import Table
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.rhythm.spans import contains, covered_s, merged
from chestpiece.samples import CLIP_S, Floats

MINUTE_CLIPS = 60 // CLIP_S
LIKELY = 0.5
"""The probability above which a minute counts as a likely apnea minute."""
LEAST_RATED_SHARE = 0.02  # of the clips, for a rate of the whole night; fewer may be noises in an empty room
LEAST_AUDIBLE_S = 20  # for "no pause" to be said at all
NO_SPANS = np.empty((0, 2))


class RateSource(StrEnum):
    SOUND = "sound"
    HEART_RHYTHM = "heart rhythm"


@dataclass(frozen=True)
class BreathSounds:
    """What the sound alone gives. Events are (n, 2) arrays of start and end seconds. NaN means unknown."""

    breaths: Mapping[str, Floats]
    """By kind: `inhale`, `exhale` and `breath`. A snore is listed here too, as the breath that it is."""
    snores: Floats
    pauses: Floats
    clip_rates: Floats
    """Breaths a minute in each clip."""
    clip_audible_s: Floats
    """Seconds of each clip in which breathing was plain enough to show a pause, or did show one."""
    clip_received_s: Floats
    clip_counted: NDArray[np.bool_]
    """False in the periods that a review has left out."""
    clip_usable_s: Floats
    """The length of each clip in which the heart is heard, and else 0."""

    @staticmethod
    def unheard(clip_received_s: Floats) -> "BreathSounds":
        """For a recording whose breath sounds cannot be heard or cannot be trusted."""
        none, breaths = np.zeros(len(clip_received_s)), dict.fromkeys(("inhale", "exhale", "breath"), NO_SPANS)
        return BreathSounds(breaths, NO_SPANS, NO_SPANS, none * np.nan, none, clip_received_s, none == 0, none)

    def within(self, clips: NDArray[np.bool_]) -> Self:
        """With what was heard in the chosen clips alone."""
        return replace(
            self.with_breaths_within(clips),
            snores=_within(self.snores, clips),
            pauses=_within(self.pauses, clips),
            clip_audible_s=self.clip_audible_s * clips,
            clip_usable_s=self.clip_usable_s * clips,
        )

    def with_breaths_within(self, clips: NDArray[np.bool_]) -> Self:
        """With the single breaths and the rates of the chosen clips alone."""
        breaths = {kind: _within(spans_s, clips) for kind, spans_s in self.breaths.items()}
        return replace(self, breaths=breaths, clip_rates=np.where(clips, self.clip_rates, np.nan))


def _within(spans_s: Floats, clips: NDArray[np.bool_]) -> Floats:
    return np.asarray(spans_s[clips.take((spans_s.mean(axis=1) // CLIP_S).astype(int), mode="clip")])


@dataclass(frozen=True)
class Breathing(BreathSounds):
    responses: Responses
    minute_rates: Floats
    minute_sources: tuple[RateSource | None, ...]
    minute_snoring_s: Floats
    """Seconds of each minute that lie in a bout of snoring, the rests between snores included."""
    apnea_probability: Floats
    """For each minute."""
    pause_tally: Tally
    """Its hours are those of audible breathing."""
    apnea_tally: Tally
    risk: Risk

    @property
    def responded(self) -> NDArray[np.bool_]:
        """For each pause, whether the heart rate surged as it ended."""
        return self.responses.present

    @property
    def usable_hours(self) -> float:
        return float(self.clip_usable_s.sum() / 3600)

    @property
    def received_s(self) -> float:
        return float(self.clip_received_s.sum())

    def revised(
        self, events: Mapping[str, Floats], left_out_s: Floats, beats: Beats, irregular_s: Floats = NO_SPANS
    ) -> "Breathing":
        """With a review's `pause` and `snore` events, and without the periods that it leaves out."""
        kept = ~contains(left_out_s, (np.arange(len(self.clip_rates)) + 0.5) * CLIP_S)
        sounds = replace(
            self.within(kept),
            snores=events["snore"],
            pauses=events["pause"],
            clip_received_s=self.clip_received_s * kept,
            clip_counted=self.clip_counted & kept,
        )
        return breathing_of(sounds, beats, irregular_s)

    def pause_table(self) -> Table:
        """A row for each pause."""
        known = np.isfinite(self.responses.rise_bpm)
        return {
            "start_s": self.pauses[:, 0],
            "end_s": self.pauses[:, 1],
            "answered": [int(each) if sure else None for each, sure in zip(self.responded, known, strict=True)],
            "heart_rise_bpm": self.responses.rise_bpm,
        }

    def clip_columns(self) -> Table:
        return {"breaths_per_minute": self.clip_rates}

    def minute_columns(self) -> Table:
        listened = _by_minute(self._listened_s) + self.minute_snoring_s > 0
        return {
            "breaths_per_minute": self.minute_rates,
            "apnea_probability": self.apnea_probability,
            "breaths_source": [source and source.value for source in self.minute_sources],
            "snoring_s": np.where(listened, self.minute_snoring_s, np.nan),
        }

    def events(self) -> Mapping[str, Floats]:
        return {**self.breaths, "snore": self.snores, "pause": self.pauses}

    def summary(self) -> Mapping[str, Any]:
        rate, source = self._usual_rate()
        snoring_s = float(self.minute_snoring_s.sum())
        snoring = {
            "snores": len(self.snores),
            "snoring_minutes": round(snoring_s / 60, 1),
            "snoring_share": round(snoring_s / self.received_s, 4) if self.received_s else None,
        }
        responded = int(self.responded.sum())
        pauses = {
            "pauses": len(self.pauses),
            "pauses_per_hour": _rounded(Tally(len(self.pauses), self.usable_hours).per_hour, 1),
            "answered_pauses": responded,
            "unanswered_pauses": int(self.responses.absent.sum()),
            "answered_pauses_per_hour": _rounded(Tally(responded, self.usable_hours).per_hour, 1),
            "longest_pause_s": round(float(np.diff(self.pauses).max()), 1) if len(self.pauses) else None,
        }
        return {
            "breaths_per_minute": _rounded(rate, 1),
            "breaths_source": source and source.value,
            **(snoring if len(self.snores) or self._listened_s.sum() >= CLIP_S else dict.fromkeys(snoring)),
            **(pauses if self._shows_pauses else dict.fromkeys(pauses)),
            "breath_sounds_may_be_anothers": self.risk.unexplained_pauses,
            "audible_breathing_hours": round(self.pause_tally.hours, 2),
            "apnea_minutes": self.apnea_tally.count if self.apnea_tally.hours else None,
            "apnea_minutes_per_hour": _rounded(self.apnea_tally.per_hour, 1),
            "heart_rhythm_hours": round(self.apnea_tally.hours, 2),
            "apnea_risk": self.risk.band.value,
            "apnea_risk_basis": self.risk.basis and self.risk.basis.value,
            "apnea_risk_reasons": list(self.risk.reasons),
        }

    @property
    def _listened_s(self) -> Floats:
        """Of each clip in which a chest is heard, by its heart or its lungs, so that a snore would be heard too."""
        return np.where(np.isfinite(self.clip_rates), self.clip_received_s, self.clip_usable_s)

    @property
    def _shows_pauses(self) -> bool:
        """A few audible minutes in a long night do not show that it had no pause."""
        hours = self.pause_tally.hours
        enough = max(LEAST_AUDIBLE_S / 3600, min(LEAST_HOURS_FOR_A_RATE, self.usable_hours / 2))
        return bool(len(self.pauses) or hours >= enough)

    def _usual_rate(self) -> tuple[float | None, RateSource | None]:
        """From the source that covers more of the night, so that a few stray clips cannot set it."""
        by_sound = self.clip_rates[np.isfinite(self.clip_rates)]
        by_rhythm = self.minute_rates[[source is RateSource.HEART_RHYTHM for source in self.minute_sources]]
        if len(by_rhythm) > self.minute_sources.count(RateSource.SOUND):
            return _middle_mean(by_rhythm), RateSource.HEART_RHYTHM
        enough = len(by_sound) > LEAST_RATED_SHARE * np.count_nonzero(self.clip_received_s)
        return (_middle_mean(by_sound), RateSource.SOUND) if enough else (None, None)


def breathing_of(sounds: BreathSounds, beats: Beats, irregular_s: Floats = NO_SPANS) -> Breathing:
    """`irregular_s` holds the episodes of irregular rhythm, in which the beats say nothing of breathing."""
    clips = len(sounds.clip_rates)
    minutes = -(-clips // MINUTE_CLIPS)
    irregular = contains(irregular_s, np.arange(30, 60 * minutes, 60, dtype=np.float64))
    series, known = tachogram(beats.s1_s, beats.interval_s, minutes)
    heard = known.reshape(minutes, 60).any(axis=1)
    known &= ~np.repeat(irregular, 60)
    # A minute of noise borrows its probability from its neighbours. One without audio gets none.
    in_gap = ~heard & (_by_minute(sounds.clip_received_s) < 30)
    # Rounded as in the tables, so that the likely minutes can be counted again from there.
    chances = np.where(irregular | in_gap, np.nan, apnea_probabilities(series, known)).round(4)
    apnea_tally = Tally(int(np.sum(chances > LIKELY)), float(np.isfinite(chances).sum() / 60))
    sure_tally = Tally(int(np.sum(chances > SURE)), apnea_tally.hours)
    pause_tally = Tally(len(sounds.pauses), float(sounds.clip_audible_s.sum() / 3600))
    responses = find_responses(sounds.pauses, series, known)
    hours = Hours(
        recorded=float(sounds.clip_counted.sum() * CLIP_S / 3600),
        usable=float(sounds.clip_usable_s.sum() / 3600),
        irregular=float(np.sum(irregular & heard) / 60),
    )
    unreadable = irregular | (seconds_covered(sounds.pauses, minutes, 60) > 30)
    minute_rates, sources = _minute_rates(
        sounds.clip_rates, np.where(unreadable, np.nan, rhythm_rates(beats, 0, minutes))
    )
    return Breathing(
        **{field.name: getattr(sounds, field.name) for field in fields(BreathSounds)},
        responses=responses,
        minute_rates=minute_rates,
        minute_sources=sources,
        minute_snoring_s=seconds_covered(_bouts(sounds.snores), minutes, 60),
        apnea_probability=chances,
        pause_tally=pause_tally,
        apnea_tally=apnea_tally,
        risk=assess_risk(pause_tally, responses, sure_tally, hours, Calibration.from_arrays(models.load(MODEL))),
    )


def _minute_rates(rates: Floats, by_rhythm: Floats) -> tuple[Floats, tuple[RateSource | None, ...]]:
    found: list[float] = []
    sources: list[RateSource | None] = []
    for first in range(0, len(rates), MINUTE_CLIPS):
        own = rates[first : first + MINUTE_CLIPS]
        if np.isfinite(own).any():
            found.append(_middle_mean(own[np.isfinite(own)]))
            sources.append(RateSource.SOUND)
        else:
            found.append(by_rhythm[first // MINUTE_CLIPS])
            sources.append(RateSource.HEART_RHYTHM if np.isfinite(found[-1]) else None)
    return np.array(found), tuple(sources)


def _bouts(snores: Floats) -> Floats:
    """The snores, and the rests between those that follow each other."""
    rests = np.c_[snores[:-1, 1], snores[1:, 0]][np.diff(snores[:, 0]) <= NEXT_SNORE_WITHIN_S]
    return np.concatenate([snores, rests])


def _by_minute(clip_values: Floats) -> Floats:
    return np.bincount(np.arange(len(clip_values)) // MINUTE_CLIPS, clip_values).astype(float)


def seconds_covered(spans_s: Floats, count: int, length_s: int) -> Floats:
    """Of each of `count` consecutive periods."""
    return covered_s(merged(spans_s), length_s * (np.arange(count)[:, None] + np.array([0.0, 1.0])))


def _middle_mean(rates: Floats) -> float:
    """Of the middle half: as robust as the median, and it does not jump when breathing has two paces."""
    quarter = len(rates) // 4
    return float(np.sort(rates)[quarter : len(rates) - quarter].mean())


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
