"""Set the steps between the bands on whole nights of every laboratory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.breath.calibration import Calibration
from chestpiece.analysis.network import probability

RAISED_FROM = 5  # any step from 3 to 9 errs about as often, so the nights cannot choose one
STEPS = np.arange(RAISED_FROM, 40)
BLUR = 0.2  # of the logarithm of a rate
CONTROL_HIGH_COST = 8  # against a patient who is only raised


class ScoredNight(NamedTuple):
    minutes_per_hour: float
    is_patient: bool
    fold: int
    is_fitted_on: bool


def calibrate(nights: Sequence[ScoredNight]) -> Calibration:
    """A night is counted only if the model has not met it, and by steps that were set without its fold."""
    counts = np.zeros((2, 3), int)
    for night in (night for night in nights if not night.is_fitted_on):
        steps = _steps([each for each in nights if each.fold != night.fold] or nights)
        counts[int(night.is_patient), np.searchsorted(steps, night.minutes_per_hour, "right")] += 1
    return Calibration(_steps(nights), *map(tuple, counts.tolist()))


def _steps(nights: Sequence[ScoredNight]) -> tuple[int, int]:
    """High begins where it costs least. Each night is blurred, or the one nearest to the step would decide it."""
    rates = np.array([night.minutes_per_hour for night in nights])
    reached = probability((np.log1p(rates[:, None]) - np.log1p(STEPS)) / BLUR)
    is_patient = np.array([night.is_patient for night in nights])
    controls, missed = reached[~is_patient].mean(axis=0), 1 - reached[is_patient].mean(axis=0)
    return RAISED_FROM, int(STEPS[np.argmin(CONTROL_HIGH_COST * controls + missed)])
