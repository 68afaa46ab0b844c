"""Relates positions in the night (in samples) to the laptop's clocks.

Samples are never placed by the clock. It only measures gaps that nobody counted, and tells the time of day.
"""

import math

from chestpiece.samples import RATE_HZ

TRUSTED_ROUND_TRIP_S = 0.25
DRIFT_AFTER_S = 300  # over less, the jitter of the readings outweighs a crystal's error
MOST_DRIFT = 0.01
AGEING = 0.002  # seconds of round trip that a reading is taken to worsen by each second, as the clocks drift apart


class Timeline:
    def __init__(self, position: float, elapsed_s: float, drift_ppm: float | None = None) -> None:
        self._position, self._elapsed_s = position, elapsed_s
        self.drift_ppm = drift_ppm if abs(drift_ppm or 0) <= 1e6 * MOST_DRIFT else None
        """How much faster the device samples than the laptop's clock says that it should."""
        self.restart()

    def restart(self) -> None:
        """After an estimated gap, earlier readings no longer lie on one line with later ones."""
        self._first_s = math.inf
        self._best_round_trip_s = self._round_trip_s = math.inf
        self._count, self._mean_s, self._mean_position, self._spread, self._covariance = 0, 0.0, 0.0, 0.0, 0.0

    @property
    def has_reading(self) -> bool:
        return self._count > 0

    def position_at(self, elapsed_s: float) -> int:
        return round(self._position + (elapsed_s - self._elapsed_s) * RATE_HZ * (1 + (self.drift_ppm or 0) / 1e6))

    def observe(self, position: int, elapsed_s: float, round_trip_s: float) -> bool:
        """False for a reading that waited in a queue, and so says little."""
        self._best_round_trip_s = min(self._best_round_trip_s, round_trip_s)
        if round_trip_s > max(TRUSTED_ROUND_TRIP_S, 1.5 * self._best_round_trip_s):
            return False
        if round_trip_s <= self._round_trip_s + AGEING * (elapsed_s - self._elapsed_s):
            self._position, self._elapsed_s, self._round_trip_s = position, elapsed_s, round_trip_s
        self._first_s = min(self._first_s, elapsed_s)
        # A least-squares line, by Welford's running sums.
        self._count += 1
        step_s = elapsed_s - self._mean_s
        self._mean_s += step_s / self._count
        self._mean_position += (position - self._mean_position) / self._count
        self._spread += step_s * (elapsed_s - self._mean_s)
        self._covariance += step_s * (position - self._mean_position)
        if elapsed_s - self._first_s >= DRIFT_AFTER_S:
            drift = self._covariance / self._spread / RATE_HZ - 1
            self.drift_ppm = 1e6 * min(MOST_DRIFT, max(-MOST_DRIFT, drift))
        return True
