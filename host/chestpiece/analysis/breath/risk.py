"""The night's risk band, with its reasons. It is neither an apnea-hypopnea index nor a diagnosis."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.breath.calibration import Calibration
from chestpiece.analysis.breath.responses import Responses

LEAST_HOURS_FOR_A_RATE = 0.25
LEAST_HOURS_TO_WARN = 2
LEAST_HOURS_TO_REASSURE = 4  # apnea comes in bouts, so two calm hours say little about the rest
LEAST_SHARE_TO_REASSURE = 2 / 3  # of the recording, for the same reason
# The steps that are usual for scored apneas. Nothing has calibrated them for pauses that are heard.
PAUSES_PER_HOUR = (5, 15)
MANY_PAUSES = PAUSES_PER_HOUR[0] * LEAST_HOURS_TO_WARN  # raised, even if the rest of those hours had been calm
LEAST_DEVIATIONS = 3.5  # standard deviations of responses over chance; a partner gets there once in thousands of nights
LEAST_EXCESS = 0.2  # the share of the pauses that chance leaves without a response, which must have one too


class Band(StrEnum):
    LOW = "low"
    RAISED = "raised"
    HIGH = "high"
    NOT_ENOUGH_SIGNAL = "not enough signal"


class Basis(StrEnum):
    """What a band rests on."""

    BOTH = "sound and heart rhythm"
    SOUND = "sound"
    HEART_RHYTHM = "heart rhythm"


@dataclass(frozen=True)
class Tally:
    """A count, and the hours in which there was signal to count it."""

    count: int
    hours: float

    @property
    def per_hour(self) -> float | None:
        return self.count / self.hours if self.hours >= LEAST_HOURS_FOR_A_RATE else None


@dataclass(frozen=True)
class Risk:
    band: Band
    reasons: tuple[str, ...]
    """Whole sentences, the one that decides first."""
    basis: Basis | None = None
    unexplained_pauses: bool = False
    """Many pauses were heard that the heart did not respond to, so they may be someone else's."""


class Hours(NamedTuple):
    recorded: float
    usable: float
    """With a heart sound. Pauses are counted against these, so that quieter breathing cannot raise their rate."""
    irregular: float = 0


class _Finding(NamedTuple):
    band: Band
    reasons: list[str]
    telling: bool = False
    """Too short to judge, but it would be raised even if the missing hours had been calm."""


def assess_risk(
    pauses: Tally, responses: Responses, sure_minutes: Tally, hours: Hours, calibration: Calibration
) -> Risk:
    """One judgement from the pauses, the heart's responses to them, and the heart's rhythm."""
    risk = _judged(pauses, responses, _weigh_rhythm(sure_minutes, hours, calibration), hours)
    if risk.band is Band.NOT_ENOUGH_SIGNAL:
        return risk
    return replace(risk, reasons=(*risk.reasons, _track_record(risk, calibration)))


def _track_record(risk: Risk, calibration: Calibration) -> str:
    controls, patients = calibration.controls, calibration.patients
    if risk.basis is Basis.SOUND or not (sum(controls) and sum(patients)):
        return "How often healthy sleepers get this band in this way has not been measured."
    at = list(Band).index(risk.band)
    return (
        f"In a sleep laboratory, the heart's rhythm alone gave this band to {controls[at]} of {sum(controls)} healthy "
        f"sleepers, and to {patients[at]} of {sum(patients)} with severe apnea."
        + (" It misses milder apnea more often." if risk.band is Band.LOW else "")
    )


def _judged(pauses: Tally, responses: Responses, rhythm: _Finding, hours: Hours) -> Risk:
    if round(hours.irregular, 1):
        rhythm.reasons.append(f"For {hours.irregular:.1f} h, apnea could not be read from the beats.")
    many = pauses.count >= max(MANY_PAUSES, PAUSES_PER_HOUR[0] * pauses.hours)
    if many and not _beyond_chance(responses):
        doubt = _doubt(responses)
        if rhythm.band is Band.HIGH:
            return Risk(Band.HIGH, (*rhythm.reasons, *doubt), Basis.HEART_RHYTHM, unexplained_pauses=True)
        aside = "That alone cannot settle a night with so many unexplained pauses."
        reasons = (*doubt, *rhythm.reasons, *([aside] if rhythm.band is not Band.NOT_ENOUGH_SIGNAL else []))
        return Risk(Band.NOT_ENOUGH_SIGNAL, reasons, unexplained_pauses=True)
    if many:
        return _joined(_weigh_responses(pauses, responses, hours), rhythm)
    return _joined(_weigh_few(pauses, hours), rhythm)


def _joined(sound: _Finding, rhythm: _Finding) -> Risk:
    bands = (band for band in (Band.HIGH, Band.RAISED, Band.LOW) if band in (sound.band, rhythm.band))
    band = next(bands, Band.NOT_ENOUGH_SIGNAL)
    if band is Band.LOW and (sound.telling or rhythm.telling):
        brief, calm, basis = (sound, rhythm, Basis.SOUND) if sound.telling else (rhythm, sound, Basis.HEART_RHYTHM)
        too_many = "So many in so short a time are too many to call the night low."
        return Risk(Band.RAISED, (*brief.reasons, too_many, *calm.reasons), basis)
    if band is Band.NOT_ENOUGH_SIGNAL:
        return Risk(band, (*rhythm.reasons, *sound.reasons))
    if sound.band is band:
        return Risk(band, (*sound.reasons, *rhythm.reasons), Basis.BOTH if rhythm.band is band else Basis.SOUND)
    return Risk(band, (*rhythm.reasons, *sound.reasons), Basis.HEART_RHYTHM)


def _beyond_chance(responses: Responses) -> bool:
    chance = responses.by_chance
    excess = responses.present.sum() - chance.sum()
    spread = np.sqrt(max(1, np.sum(chance * (1 - chance))))
    readable = np.isfinite(responses.rise_bpm)
    return bool(excess >= max(LEAST_DEVIATIONS * spread, LEAST_EXCESS * np.sum(1 - chance[readable])))


def _doubt(responses: Responses) -> list[str]:
    count, responded = len(responses.rise_bpm), responses.present.sum()
    if np.isfinite(responses.rise_bpm).mean() < 0.5:
        found = f"{count} pauses were heard, but at most of them the heart rate could not be read."
    else:
        found = f"The heart rate rose after {responded or 'none'} of {count} pauses"
        found += f", where chance gives about {responses.by_chance.sum():.0f}."
    return [
        found,
        "Either the pauses are someone else's, such as a partner's, or they are the sleeper's and the heart cannot"
        " respond, as with a pacemaker, fibrillation or some medicines. A night recorded alone tells which.",
    ]


def _weigh_responses(pauses: Tally, responses: Responses, hours: Hours) -> _Finding:
    """For many pauses that are the sleeper's own. Those at which the beats were hidden count like the others."""
    responded, unknown = int(responses.present.sum()), int(np.isnan(responses.rise_bpm).sum())
    found = f"The heart rate rose after {responded} of {pauses.count} pauses"
    found += f"; at {unknown} it could not be read." if unknown else "."
    if pauses.hours < LEAST_HOURS_TO_WARN:
        short = f"Breathing was audible for under {LEAST_HOURS_TO_WARN} h, which is too short to grade them."
        return _Finding(Band.NOT_ENOUGH_SIGNAL, [found, short], telling=True)
    high = PAUSES_PER_HOUR[1]
    if pauses.count * responded / (pauses.count - unknown) >= high * hours.usable:
        return _Finding(Band.HIGH, [found, f"That comes to {high} or more an hour, which is high."])
    return _Finding(Band.RAISED, [found, f"That is raised, and {high} or more an hour would be high."])


def _weigh_few(pauses: Tally, hours: Hours) -> _Finding:
    least_hours = max(LEAST_HOURS_TO_REASSURE, LEAST_SHARE_TO_REASSURE * hours.recorded)
    if pauses.hours < least_hours:
        return _Finding(Band.NOT_ENOUGH_SIGNAL, ["Too little of the breathing was audible to judge by its pauses."])
    return _Finding(Band.LOW, [f"Fewer than {PAUSES_PER_HOUR[0]} pauses an hour were heard, which is low."])


def _weigh_rhythm(tally: Tally, hours: Hours, calibration: Calibration) -> _Finding:
    per_hour, (raised, high) = tally.per_hour, calibration.steps
    telling = tally.count >= raised * LEAST_HOURS_TO_WARN
    if per_hour is None:
        too_little = "There was too little heart rhythm to judge the risk by."
        return _Finding(Band.NOT_ENOUGH_SIGNAL, [too_little], telling)
    found = f"The heart's rhythm showed strong signs of apnea in {per_hour:.1f} minutes an hour"
    needed = LEAST_HOURS_TO_WARN if per_hour >= raised else LEAST_HOURS_TO_REASSURE
    if tally.hours < needed:
        short = f"{found}, but in under {needed} h of heart rhythm, which is too short to judge."
        return _Finding(Band.NOT_ENOUGH_SIGNAL, [short], telling and per_hour >= raised)
    if per_hour >= high:
        return _Finding(Band.HIGH, [f"{found}: {high} or more is high."])
    if per_hour >= raised:
        return _Finding(Band.RAISED, [f"{found}: {raised} or more is raised."])
    if (share := tally.hours / hours.recorded) < LEAST_SHARE_TO_REASSURE:
        part = f"{found}, but in only {share:.0%} of the recording, and low takes two thirds of it."
        return _Finding(Band.NOT_ENOUGH_SIGNAL, [part])
    return _Finding(Band.LOW, [f"{found}: under {raised} is low."])
