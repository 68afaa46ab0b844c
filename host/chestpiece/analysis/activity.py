"""The two activity detectors that Mayorga et al. (2019) compare, and their quartile vectors.

Departures from the paper: covariances are diagonal; the GMM detector can adapt to the recording at
hand; and the statistical detector, which the paper names but does not spell out, is a Gaussian
likelihood-ratio test on each frequency bin.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.series import zero_padded
from chestpiece.samples import RATE_HZ, Floats

EM_ROUNDS = 20
LEAST_VARIANCE = 1e-3  # as a share of the variance of all the vectors; stops a Gaussian collapsing on one point
RELEVANCE_FRAMES = 16  # a Gaussian that explains this many new frames moves half way to them
QUIET_SHARE = 0.3  # of the frames: the quietest are taken as the background
LIKELIHOOD_RATIO_THRESHOLD = 0.5  # nats a bin; stationary Gaussian noise averages about 0.15
TINY = 1e-30


def runs(active: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(n, 2): the first index of each run of True, and the index after its last."""
    padded = zero_padded(active, 1, 1)
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def peaks_within(values: NDArray[Any], spans: NDArray[np.intp]) -> NDArray[Any]:
    """The highest value in each of `spans`, which are as `runs` gives them but may overlap."""
    return np.maximum.reduceat(zero_padded(values, 0, 1), spans.ravel())[::2]


def quartile_vectors(power: NDArray[Any]) -> Floats:
    """The frequencies, in Hz, below which lie 25, 50 and 75% of each spectrum.

    `power` is (frames, bins), with the bins spread evenly from 0 Hz to half of RATE_HZ.
    """
    shares = power.astype(np.float64) + TINY
    shares /= shares.sum(axis=1, keepdims=True)
    before = np.cumsum(shares, axis=1) - shares
    # Counting part of the last bin keeps the vectors continuous, which a Gaussian needs.
    bins = [np.clip((quartile - before) / shares, 0, 1).sum(axis=1) - 0.5 for quartile in (0.25, 0.5, 0.75)]
    quartiles: Floats = np.stack(bins, axis=1) * RATE_HZ / 2 / (power.shape[1] - 1)
    return quartiles


@dataclass(frozen=True)
class Mixture:
    """Gaussians with diagonal covariances, a row each."""

    weights: Floats
    means: Floats
    variances: Floats

    @classmethod
    def fit(cls, vectors: Floats, gaussians: int) -> Self:
        """Expectation-maximisation, started from equal slices along the first feature, so it is repeatable."""
        least = LEAST_VARIANCE * vectors.var(axis=0) + TINY
        ranks = np.argsort(np.argsort(vectors[:, 0]))
        shares = np.eye(gaussians)[ranks * gaussians // len(vectors)]
        for _ in range(EM_ROUNDS):
            counts = shares.sum(axis=0)[:, None] + TINY
            means = shares.T @ vectors / counts
            variances = np.maximum(shares.T @ vectors**2 / counts - means**2, least)
            mixture = cls(counts[:, 0] / len(vectors), means, variances)
            shares = mixture._shares(vectors)
        return mixture

    def log_likelihood(self, vectors: Floats) -> Floats:
        total: Floats = np.logaddexp.reduce(self._log_densities(vectors), axis=1)
        return total

    def adapted(self, vectors: Floats) -> Self:
        """With the means moved towards `vectors` (maximum a posteriori); none at all leave it as it is."""
        shares = self._shares(vectors)
        counts = shares.sum(axis=0)[:, None]
        means = (shares.T @ vectors + RELEVANCE_FRAMES * self.means) / (counts + RELEVANCE_FRAMES)
        return type(self)(self.weights, means, self.variances)

    def _log_densities(self, vectors: Floats) -> Floats:
        constant = np.log(self.weights) - 0.5 * np.log(2 * np.pi * self.variances).sum(axis=1)
        densities: Floats = constant - 0.5 * ((vectors[:, None] - self.means) ** 2 / self.variances).sum(axis=2)
        return densities

    def _shares(self, vectors: Floats) -> Floats:
        densities = self._log_densities(vectors)
        shares: Floats = np.exp(densities - np.logaddexp.reduce(densities, axis=1, keepdims=True))
        return shares


@dataclass(frozen=True)
class GmmDetector:
    """VAD-GMM: a frame is active if the mixture fitted on events explains it better than the background's."""

    event: Mixture
    background: Mixture

    @classmethod
    def fit(cls, vectors: Floats, active: NDArray[np.bool_], gaussians: int = 3) -> Self:
        return cls(Mixture.fit(vectors[active], gaussians), Mixture.fit(vectors[~active], gaussians))

    def log_odds(self, vectors: Floats) -> Floats:
        return self.event.log_likelihood(vectors) - self.background.log_likelihood(vectors)

    def detect(self, vectors: Floats) -> NDArray[np.bool_]:
        return self.log_odds(vectors) > 0

    def adapted(self, vectors: Floats) -> Self:
        """Tuned to one recording, by taking its own decisions on `vectors` as the truth."""
        active = self.detect(vectors)
        return type(self)(self.event.adapted(vectors[active]), self.background.adapted(vectors[~active]))


def statistical_activity(power: NDArray[Any]) -> NDArray[np.bool_]:
    """Which frames of `power`, (frames, bins), are unlikely to be the background alone. Needs no fitting."""
    quietest = np.argsort(power.sum(axis=1))[: max(1, int(QUIET_SHARE * len(power)))]
    excess = np.maximum(power / (power[quietest].mean(axis=0, dtype=np.float64) + TINY), 1)
    active: NDArray[np.bool_] = (excess - np.log(excess) - 1).mean(axis=1) > LIKELIHOOD_RATIO_THRESHOLD
    return active
