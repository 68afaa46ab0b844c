"""The heart-rate response to each pause.

An apnea ends in an arousal, and the heart surges within seconds. A partner's pauses leave it unmoved. A heart also
surges now and then by itself, so the same test is made at other moments of the night, to learn what chance gives.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.series import moving_mean, moving_sum
from chestpiece.samples import Floats

SMOOTHING_S = 5  # about one breath, whose own swing is no response
AROUND_S = np.arange(-19, 15)  # from the end of a pause
BEFORE, AFTER = AROUND_S < -3, AROUND_S > -3
LEAST_HEARD_S = 4  # both before and after
LEAST_HEARD_TO_DENY = 0.8  # the share of the seconds after: the movement that ends an apnea can hide the whole surge
LEAST_RISE_BPM = 6.0  # nine in ten of the surges in Apnea-ECG's apnea minutes rise further
CHANCE_SHIFTS_S = np.r_[-600:-90:17, 90:600:17]  # past the next cycle of apnea, and in much the same sleep


@dataclass(frozen=True)
class Responses:
    """An entry for each pause."""

    rise_bpm: Floats
    """How far the heart rate rose as the pause ended. NaN where the beats were unheard or irregular."""
    by_chance: Floats
    """The share of other moments nearby that would pass for a response, had the same seconds been heard."""

    @property
    def present(self) -> NDArray[np.bool_]:
        return self.rise_bpm >= LEAST_RISE_BPM

    @property
    def absent(self) -> NDArray[np.bool_]:
        return self.rise_bpm < LEAST_RISE_BPM


def find_responses(pauses_s: Floats, log_intervals: Floats, known: NDArray[np.bool_]) -> Responses:
    """`log_intervals` and `known` have an entry a second, as `apnea.tachogram` gives them."""
    heard = known & (moving_sum(known, SMOOTHING_S) > SMOOTHING_S / 2)
    rate_bpm = np.where(heard, 60 / np.exp(moving_mean(log_intervals, known, SMOOTHING_S)), np.nan)
    padded = np.r_[np.nan, rate_bpm, np.nan].astype(np.float32)
    seconds = 1 + pauses_s[:, 1:].astype(int) + AROUND_S
    around = padded.take(seconds, mode="clip")
    elsewhere = _rises_bpm(padded.take(seconds + CHANCE_SHIFTS_S[:, None, None], mode="clip") + 0 * around)
    by_chance = np.sum(elsewhere >= LEAST_RISE_BPM, axis=0) / np.maximum(1, np.isfinite(elsewhere).sum(axis=0))
    rises = _rises_bpm(around)
    hidden = (rises < LEAST_RISE_BPM) & (np.isfinite(around[:, AFTER]).mean(axis=1) < LEAST_HEARD_TO_DENY)
    return Responses(np.where(hidden, np.nan, rises), by_chance)


def _rises_bpm(around: NDArray[np.float32]) -> Floats:
    """From the mean rate before to the highest after. The last axis is AROUND_S."""
    before, after = around[..., BEFORE], around[..., AFTER]
    heard = np.minimum(np.isfinite(before).sum(axis=-1), np.isfinite(after).sum(axis=-1)) >= LEAST_HEARD_S
    rises = np.full(heard.shape, np.nan)
    rises[heard] = np.nanmax(after[heard], axis=-1) - np.nanmean(before[heard], axis=-1)
    return rises
