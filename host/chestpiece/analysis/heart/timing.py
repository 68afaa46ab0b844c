"""Beat times to a few milliseconds, by matching each S1 against the average of its neighbours."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ, Floats, Samples

Spectra = NDArray[np.complex64]

SOUND_SAMPLES = 400
SOUND_BAND_HZ = (25, 200)
FREQUENCIES_HZ = np.arange(SOUND_BAND_HZ[0], SOUND_BAND_HZ[1] + 1, RATE_HZ / SOUND_SAMPLES)
LAGS_S = np.arange(-40, 41) / 1000
LAG_SPREAD_S = 0.03
SHIFTS = np.exp(2j * np.pi * np.outer(LAGS_S, FREQUENCIES_HZ)).astype(np.complex64)
SEED_COUNT = 16  # beats tried as the first template

_LAG_WAVES = (SHIFTS.conj().view(np.float32).T * np.exp(-0.5 * (LAGS_S / LAG_SPREAD_S) ** 2)).astype(np.float32)


def excerpts(samples: Samples, starts_s: Floats, length: int) -> Samples:
    """A row for each start, with the end values repeated past either end of `samples`."""
    starts = np.round(starts_s * RATE_HZ).astype(np.intp)
    whole = (starts >= 0) & (starts + length <= len(samples))
    rows: Samples = np.empty((len(starts), length), np.float32)
    if whole.any():
        rows = sliding_window_view(samples, length)[starts * whole]
    rows[~whole] = samples.take(starts[~whole, None] + np.arange(length), mode="clip")
    return rows


@cache
def _basis() -> Samples:
    at = np.arange(SOUND_SAMPLES) + 0.5
    taper = np.minimum(1, 2 * np.sin(np.pi * at / SOUND_SAMPLES) ** 2)[:, None]
    waves = taper * np.exp(-2j * np.pi * np.outer(at / RATE_HZ, FREQUENCIES_HZ))
    waves -= taper * waves.sum(axis=0) / taper.sum()  # deaf to a constant offset
    return np.asarray(waves * np.sqrt(2 / SOUND_SAMPLES / np.sum(taper**2)), np.complex64).view(np.float32)


def sound_spectra(samples: Samples, middles_s: Floats) -> Spectra:
    """The 0.2 s around each time. A row's norm is its root mean square within SOUND_BAND_HZ."""
    rows = excerpts(samples, middles_s - SOUND_SAMPLES / 2 / RATE_HZ, SOUND_SAMPLES)
    return (rows @ _basis()).view(np.complex64)


def amplitudes(samples: Samples, middles_s: Floats) -> Floats:
    """NaN where the time is."""
    unknown = np.isnan(middles_s)
    return np.where(unknown, np.nan, _norms(sound_spectra(samples, np.where(unknown, 0, middles_s))).astype(float))


def _norms(spectra: Spectra) -> Samples:
    parts = spectra.view(np.float32)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", parts, parts)))


def refine(samples: Samples, middles_s: Floats) -> Floats:
    """Each time, moved so that the waveform around it lines up with the others'."""
    if len(middles_s) < 3:
        return middles_s
    return np.asarray(middles_s + LAGS_S[lined_up(sound_spectra(samples, middles_s))[1]])


def lined_up(spectra: Spectra) -> tuple[Spectra, NDArray[np.intp]]:
    """Each row with a norm of one and moved to match the others, and the index into LAGS_S of that move."""
    spectra = spectra * (1 / (_norms(spectra) + 1e-20))[:, None]  # so that a loud noise has one vote
    seeds = spectra[:: -(-len(spectra) // SEED_COUNT)]
    template = seeds[_matches(seeds, seeds[:, None]).max(axis=2).sum(axis=1).argmax()]
    for _ in range(2):
        lags = _matches(spectra, template).argmax(axis=1)
        template = (spectra * SHIFTS[lags]).sum(axis=0) * SHIFTS[np.sort(lags)[len(lags) // 2]].conj()
    lags = _matches(spectra, template).argmax(axis=1)
    return spectra * SHIFTS[lags], lags


def _matches(spectra: Spectra, template: Spectra) -> Samples:
    """Each row's correlation with the template at each lag, with small lags preferred."""
    return np.asarray((spectra * template.conj()).view(np.float32) @ _LAG_WAVES)
