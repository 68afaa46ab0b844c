"""Synthetic snores, breaths, murmurs and talk. The corpus has twenty snorers, few slow breathers and four words."""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.spectra import BINS_HZ, FRAME_HZ, HOP_SAMPLES, Spectra, spectra
from chestpiece.analysis.fourier import power_of
from chestpiece.research.breath.sources import Breather, Cycle, unit_spectra
from chestpiece.research.ingredients import log_uniform, pick
from chestpiece.samples import RATE_HZ, Floats

SNORE_PITCH_HZ = (25, 280)  # from the flutter of the soft palate to the buzz of the tongue's base
WHEEZE_PITCH_HZ = (180, 600)
WINDPIPE_SHARE, WHEEZING_SHARE = 0.35, 0.12  # of the breathers; over the windpipe, breath is as broad as a snore
TWO_BURST_SHARE = 0.4  # of the breathers exhale about as loudly as they inhale, after a silence
CYCLES_A_BREATHER = 3
VOICE_PITCH_HZ = (85, 260)
FORMANTS_HZ = ((250, 850), (700, 2200))
TALK_S = 8
ENVELOPE_STEP = 10  # samples


def hiss(rng: np.random.Generator, frames: int) -> Spectra:
    """White noise with a power of about one."""
    return spectra(rng.standard_normal(frames * HOP_SAMPLES, np.float32) / 100)


def colouring(rng: np.random.Generator, spread_db: float, knots: int = 6) -> NDArray[np.float32]:
    """A smooth random gain for each bin."""
    gains_db = np.interp(np.sqrt(BINS_HZ / BINS_HZ[-1]), np.linspace(0, 1, knots), rng.normal(0, spread_db, knots))
    return np.asarray(10 ** (gains_db / 20), np.float32)


def passband(low_hz: float, high_hz: float, order: float) -> NDArray[np.float32]:
    """The gain of a Butterworth band-pass for each bin."""
    hz = np.maximum(BINS_HZ, 1)
    return np.asarray(((1 + (low_hz / hz) ** (2 * order)) * (1 + (hz / high_hz) ** (2 * order))) ** -0.5, np.float32)


def synthetic_breather(rng: np.random.Generator, snoring: bool, textures: list[Spectra]) -> Breather:
    """An inhalation, which may be a snore, then a fainter exhalation and a rest.

    `textures` are steady real noises. They lend a room to some sleepers.
    """
    period_s, turn = log_uniform(rng, 2.5, 7.5), 0.03
    inhale_share = log_uniform(rng, 0.08, 0.6) if snoring else rng.uniform(0.28, 0.45)
    exhale_share = rng.uniform(0.4, 0.8) * (1 - inhale_share)
    exhale_gain = log_uniform(rng, 0.02, 0.3 if snoring else 0.8)
    lung = passband(rng.uniform(40, 200), log_uniform(rng, 150, 700), rng.uniform(1.5, 4)) * colouring(rng, 3)
    if not snoring and rng.random() < WINDPIPE_SHARE:
        lung = passband(rng.uniform(60, 550), log_uniform(rng, 600, 2000), rng.uniform(1.5, 4)) * colouring(rng, 4, 10)
        exhale_gain = log_uniform(rng, 0.3, 1.4)
    out_lung = lung
    if not snoring and rng.random() < TWO_BURST_SHARE:
        inhale_share, exhale_share = rng.uniform(0.15, 0.4, 2)
        turn, exhale_gain = rng.uniform(0.02, 0.53 - inhale_share), log_uniform(rng, 0.35, 2.5)
        out_lung = lung * colouring(rng, rng.uniform(1, 5), 8)
    frames = round(period_s * FRAME_HZ)
    inward = _snore(rng, frames * CYCLES_A_BREATHER) if snoring else hiss(rng, frames * CYCLES_A_BREATHER) * lung
    outward = hiss(rng, len(inward)) * colouring(rng, 3) * (colouring(rng, 5) if snoring else out_lung)
    if not snoring and rng.random() < WHEEZING_SHARE:
        inward, outward = (_unit(air) + _wheeze(rng, frames) * log_uniform(rng, 0.2, 3) for air in (inward, outward))
    room = _grain(rng, len(inward), textures) * (log_uniform(rng, 0.02, 0.4) if rng.random() < 0.4 else 0)

    phase, sharpness = (np.arange(frames) + 0.5) / frames, log_uniform(rng, 0.2, 2)
    inhale = _swell(phase / inhale_share, rng.uniform(0.7, 1.6)) ** sharpness
    exhale = _swell((phase - inhale_share - turn) / exhale_share, 0.6) ** sharpness * exhale_gain
    sound = (inhale > 0.25) | (exhale > max(0.06, 0.3 * exhale_gain))
    both = [
        _unit(air).reshape(CYCLES_A_BREATHER, frames, -1) * swell[:, None]
        for air, swell in ((inward, inhale), (outward, exhale))
    ]
    spectrum = (both[0] + both[1] + room.reshape(both[0].shape)).astype(np.complex64)
    return Breather([Cycle(each, sound, (inhale > 0.25) & snoring, phase < inhale_share) for each in spectrum], room)


def synthetic_hum(rng: np.random.Generator, frames: int) -> Spectra:
    """In the corpus only lung recordings hum, so without this a hum would pass for breathing."""
    hz = rng.choice([50, 60, 100, 120, log_uniform(rng, 30, 300)]) + rng.normal(0, 0.05)
    harmonics = np.arange(1, min(rng.choice([1, 3, 8, 20]), RATE_HZ / 2 // hz) + 1)[:, None]
    gains = np.exp(rng.normal(0, 1, harmonics.shape)) / harmonics ** rng.uniform(0, 2)
    angles = 2 * np.pi * hz * harmonics * np.arange(frames * HOP_SAMPLES) / RATE_HZ + rng.uniform(0, 7, gains.shape)
    return unit_spectra(np.sum(gains * np.sin(angles), axis=0))


def synthetic_heart(rng: np.random.Generator, frames: int) -> Spectra:
    """A heart with no breath at all, whose sounds and murmurs can be as long and as broad as a quick breath.

    Real recordings cannot teach this alone: most hold some breathing, and few are free of noise above 200 Hz.
    """
    usual_s, unevenness = 60 / log_uniform(rng, 42, 150), rng.choice([0, 0.03, 0.15, 0.3])
    intervals_s = usual_s * np.exp(rng.normal(0, unevenness, int(2 * frames / FRAME_HZ / usual_s)))
    if rng.random() < 0.3:  # every few beats, one is dropped
        intervals_s[:: rng.integers(2, 6)] *= rng.uniform(1.4, 2)
    beats_s = np.r_[0, np.cumsum(intervals_s)]
    times_s = np.arange(frames * HOP_SAMPLES // ENVELOPE_STEP) * ENVELOPE_STEP / RATE_HZ
    beat = np.searchsorted(beats_s, times_s, "right") - 1
    since_s, systole_s = times_s - beats_s[beat], rng.uniform(0.28, 0.45) * np.sqrt(usual_s)
    strength = np.exp(rng.normal(0, rng.uniform(0, 0.3), len(beats_s)))[beat]

    def sound(envelope: Floats, gain: NDArray[np.float32]) -> Spectra:
        noise = rng.standard_normal(frames * HOP_SAMPLES, np.float32)
        spectrum = spectra(np.repeat(envelope * strength, ENVELOPE_STEP) * noise) * gain
        return np.asarray(spectrum / np.sqrt(power_of(spectrum).sum(axis=1).mean() + 1e-12), np.complex64)

    decay_s, thuds = log_uniform(rng, 0.012, 0.07), np.zeros(len(times_s))
    extras = [(rng.uniform(0, usual_s), rng.uniform(0.2, 1)) for _ in range(rng.choice([0, 0, 1, 2]))]
    for at_s, height in [(0, 1), (systole_s, log_uniform(rng, 0.3, 2)), *extras]:
        thuds += height * np.exp(-np.abs(since_s - at_s) / decay_s) * (since_s >= at_s)
    total = sound(
        thuds, passband(log_uniform(rng, 20, 250), log_uniform(rng, 50, 900), rng.uniform(1, 4)) * colouring(rng, 4)
    )
    from_loudspeaker = rng.random() < 0.45
    if from_loudspeaker:  # as in a manikin: every sound is a broad hiss, and a murmur starts and stops at once
        start_s, length_s = rng.uniform(0, 0.35), min(rng.uniform(0.25, 0.65), 0.7 * usual_s)
        flow = _swell((since_s - start_s) / length_s, 1) ** log_uniform(rng, 0.1, 0.8)
        for at_s in (0, rng.choice([systole_s, start_s + length_s + rng.uniform(0.03, 0.2)])):
            flow += _swell((since_s - at_s) / rng.uniform(0.08, 0.18), 1) * log_uniform(rng, 0.2, 2)
        gain = passband(rng.uniform(80, 300), log_uniform(rng, 250, 2000), rng.uniform(1, 3)) * colouring(rng, 3)
        total = total * np.float32(log_uniform(rng, 0.02, 3)) + sound(flow, gain)
    for _ in range(0 if from_loudspeaker else rng.choice([0, 1, 1, 1, 2])):
        start_s = rng.choice([0, rng.uniform(0, 0.5), 1, 1.3]) * systole_s
        length_s = rng.uniform(0.6, 1.2) * systole_s if rng.random() < 0.6 else rng.uniform(0.5, 1) * min(1, usual_s)
        flow = _swell((since_s - start_s) / length_s, log_uniform(rng, 0.4, 2)) ** log_uniform(rng, 0.3, 2)
        gain = passband(rng.uniform(30, 200), log_uniform(rng, 120, 900), rng.uniform(1.5, 4)) * colouring(rng, 4)
        total += sound(flow, gain) * np.float32(log_uniform(rng, 0.05, 1.5))
    return np.asarray(total / np.sqrt(power_of(total).sum(axis=1).mean()), np.complex64)


def synthetic_talk(rng: np.random.Generator) -> Spectra:
    """Syllables in phrases. Unlike a snore, a voice keeps changing its pitch and its vowel."""
    length, usual_hz = TALK_S * RATE_HZ, log_uniform(rng, *VOICE_PITCH_HZ)
    envelope, at, rests = np.zeros(length), 0, rng.uniform(0.1, 0.9)
    while (end := at + int(rng.uniform(0.1, 0.5) * RATE_HZ)) < length:
        envelope[at:end] = np.sqrt(_swell(np.linspace(0, 1, end - at), rng.uniform(0.5, 1.2))) * rng.uniform(0.3, 1)
        at = end + int(rng.uniform(0.2, 1.2) * RATE_HZ * (rng.random() < rests))

    def wandering(values: Floats, count: int) -> Floats:
        return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(values)), values)

    pitch_hz = usual_hz * np.exp(wandering(rng.normal(0, 0.13, 3 * TALK_S), length))
    harmonics = np.arange(1, 13)[:, None]
    waves = np.sin(2 * np.pi * harmonics * np.cumsum(pitch_hz) / RATE_HZ) * (harmonics * pitch_hz < RATE_HZ / 2)
    spectrum = spectra(envelope * (np.sum(waves / harmonics, axis=0) + rng.normal(0, 0.05, length)))
    for limits_hz in FORMANTS_HZ:
        ratio = BINS_HZ / wandering(rng.uniform(*limits_hz, 4 * TALK_S), len(spectrum))[:, None]
        spectrum /= np.hypot(1 - ratio**2, ratio / 5).astype(np.float32)
    return _unit(spectrum)


def _wheeze(rng: np.random.Generator, cycle_frames: int) -> Spectra:
    """A whistle or two that glide the same way in each breath. They are pitched, and still no snore."""
    phase = np.tile(np.linspace(0, 1, cycle_frames * HOP_SAMPLES), CYCLES_A_BREATHER)
    tones = np.zeros(len(phase))
    for _ in range(rng.integers(1, 3)):
        glide = np.interp(phase, np.linspace(0, 1, 9), rng.normal(0, 0.18, 9))
        pitch_hz = log_uniform(rng, *WHEEZE_PITCH_HZ) * np.exp(glide)
        for harmonic in range(1, rng.integers(2, 5)):
            heard = (harmonic * pitch_hz < RATE_HZ / 2) / harmonic
            tones += heard * np.sin(2 * np.pi * harmonic * np.cumsum(pitch_hz) / RATE_HZ)
    return _unit(spectra(tones))


def _snore(rng: np.random.Generator, frames: int) -> Spectra:
    """Always with some flutter: a burst of smooth noise is a plain breath, however loud."""
    throat = passband(log_uniform(rng, 20, 400), log_uniform(rng, 200, 2000), rng.uniform(1, 2)) * colouring(rng, 7, 14)
    flutter = _flutter(rng, frames, log_uniform(rng, *SNORE_PITCH_HZ), log_uniform(rng, 0.005, 0.1))
    return np.asarray((flutter + rng.uniform(0.05, 0.6) * hiss(rng, frames)) * throat)


def synthetic_rattle(rng: np.random.Generator, frames: int) -> Spectra:
    """Flutter too uneven to have a pitch, amid some smooth noise."""
    flutter = _unit(_flutter(rng, frames, log_uniform(rng, 25, 120), rng.uniform(0.15, 0.3)))
    return np.asarray(flutter + np.float32(log_uniform(rng, 0.2, 1.3)) * _unit(hiss(rng, frames)))


def _grain(rng: np.random.Generator, frames: int, textures: list[Spectra]) -> Spectra:
    return _unit(np.take(pick(rng, textures), np.arange(frames), axis=0, mode="wrap"))


def _unit(spectrum: Spectra) -> Spectra:
    return np.asarray(spectrum / np.sqrt(power_of(spectrum)[:, BINS_HZ > 60].sum(axis=1).mean()), np.complex64)


def _swell(phase: Floats, skew: float) -> Floats:
    return np.asarray(np.abs(np.sin(np.pi * np.clip(phase, 0, 1) ** skew)))


def _flutter(rng: np.random.Generator, frames: int, pitch_hz: float, jitter: float) -> Spectra:
    """A train of uneven pulses whose pitch wanders."""
    count = int(2 * frames / FRAME_HZ * pitch_hz)
    knots = int(log_uniform(rng, 12, 120))
    drift = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, knots), rng.normal(0, rng.uniform(0.04, 0.16), knots))
    times = np.cumsum(np.exp(drift + rng.normal(0, jitter, count))) * RATE_HZ / pitch_hz
    heights = np.exp(rng.normal(0, 3 * jitter, count)) * np.sqrt(RATE_HZ / pitch_hz) / 100
    pulses = np.zeros(int(times[-1]) + frames * HOP_SAMPLES)
    pulses[times.astype(int)] += heights * (1 - times % 1)
    pulses[times.astype(int) + 1] += heights * (times % 1)
    return spectra(pulses[: frames * HOP_SAMPLES] - pulses[: frames * HOP_SAMPLES].mean())
