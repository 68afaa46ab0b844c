"""The sounds of a whole night, each at an RMS of about 1, and the microphone that they pass through."""

from collections.abc import Sequence

import numpy as np
import soxr
from scipy import signal

from chestpiece.analysis.activity import runs
from chestpiece.research.ingredients import HEART_RMS, Sounds, decibels, levels, pick, rms
from chestpiece.samples import RATE_HZ, Floats

FRAME_SAMPLES = RATE_HZ // 20
SNORE_WITHIN_DB = 15  # of its clip's peak
SHORTEST_PAUSE_S = 10


def drift(rng: np.random.Generator, length: int, knot_s: float) -> Floats:
    """A slow random course with a spread of about 1."""
    knots = rng.standard_normal(int(length / RATE_HZ / knot_s) + 2)
    return np.interp(np.arange(length) / (RATE_HZ * knot_s), np.arange(len(knots)), knots)


def snorer(rng: np.random.Generator, sounds: Sounds) -> list[Floats]:
    """One person's breaths: the loudest snore of each of their clips, at a pace and a pitch of the sleeper's own."""
    period_s, stretch, breaths = rng.uniform(3.2, 5.5), rng.uniform(0.85, 1.2), []
    muffle = signal.butter(2, rng.uniform(150, 900), fs=RATE_HZ, output="sos")  # the chest wall
    for clip in pick(rng, sounds.snorers):
        level = np.convolve(levels(clip, FRAME_SAMPLES), np.ones(5) / 5, "same")
        loud = runs(level > level.max() * 10 ** (-SNORE_WITHIN_DB / 20))
        start, end = loud[np.searchsorted(loud[:, 0], level.argmax(), "right") - 1] * FRAME_SAMPLES
        snore = soxr.resample(clip[max(0, start - 2 * FRAME_SAMPLES) : end + FRAME_SAMPLES], 1, stretch)
        snore = snore[: int(0.55 * period_s * RATE_HZ)]
        snore = signal.sosfilt(muffle, snore * signal.windows.tukey(len(snore), 0.2))
        for rest in rng.uniform(0.9, 1.1, 4):
            breath = np.pad(snore, (0, int(rest * period_s * RATE_HZ) - len(snore)))
            breaths.append(breath / rms(breath))
    return breaths


def breather(rng: np.random.Generator, sounds: Sounds) -> list[Floats]:
    return [cycle * signal.windows.tukey(len(cycle), 0.04) for cycle in pick(rng, sounds.breathers)]


def breathing(
    rng: np.random.Generator,
    breaths: Sequence[Floats],
    length: int,
    wanted_pauses_s: Sequence[tuple[float, float]] = (),
    gasp_db: float = 0,
) -> tuple[Floats, list[list[float]]]:
    """Breaths end to end, and the pauses as they came out: each runs from the last sound to the end that was wanted.

    The first breath after a pause is `gasp_db` louder, and those after it settle back.
    """
    out, pauses_s, at, silent_from, extra_db = np.zeros(length), [], int(rng.integers(RATE_HZ)), 0, 0.0
    wanted, depth_db = list(reversed(wanted_pauses_s)), 0.0
    while at < length:
        breath = pick(rng, breaths)
        if wanted and at + len(breath) / 2 > wanted[-1][0] * RATE_HZ:
            end = round(wanted.pop()[1] * RATE_HZ)
            if end - at >= SHORTEST_PAUSE_S * RATE_HZ:
                pauses_s.append([silent_from / RATE_HZ, end / RATE_HZ])
                at, extra_db = end, gasp_db
        depth_db = 0.98 * depth_db + rng.normal(0, 0.3)
        part = out[at : at + len(breath)]
        part += breath[: len(part)] * decibels(rng, -2, 2) * 10 ** ((extra_db + depth_db) / 20)
        silent_from, at, extra_db = at + len(np.trim_zeros(breath, "b")), at + len(breath), extra_db / 2
    return out, pauses_s


def movement(rng: np.random.Generator, sounds: Sounds, length: int) -> Floats:
    """Bedclothes and skin against the chest piece."""
    muffle = signal.butter(2, rng.uniform(80, 500), fs=RATE_HZ, output="sos")
    sound = signal.sosfilt(muffle, sounds.noise(rng, length, layers=2)) * signal.windows.tukey(length, 0.3)
    return np.asarray(sound / rms(sound))


def mains_hum(rng: np.random.Generator, mains_hz: float, length: int) -> Floats:
    """The grid's frequency wanders by some hundredths of a hertz, and the hum's level with the sleeper's posture."""
    turns = np.cumsum(mains_hz + 0.02 * drift(rng, length, 120)) / RATE_HZ
    harmonics = np.arange(1, pick(rng, (3, 5, 8, 14)) + 1)[:, None]
    gains = np.exp(rng.normal(0, 0.7, harmonics.shape)) / harmonics ** rng.uniform(0.3, 1.5)
    phases = harmonics * np.linspace(0, 1, 8192, endpoint=False) + rng.random(harmonics.shape)
    cycle = np.sum(gains * np.sin(2 * np.pi * phases), axis=0)
    hum = (cycle / rms(cycle))[(turns * len(cycle)).astype(np.int64) % len(cycle)]
    return np.asarray(hum * (1 + 0.1 * drift(rng, length, 300)))


def fan(rng: np.random.Generator, length: int) -> Floats:
    """Rushing air, and the tone of the blades."""
    air = signal.sosfilt(
        signal.butter(1, rng.uniform(60, 500), fs=RATE_HZ, output="sos"), rng.standard_normal(length, np.float32)
    )
    turns = np.cumsum(rng.uniform(35, 140) * (1 + 0.001 * drift(rng, length, 60))) / RATE_HZ
    blades = rng.uniform(0, 0.8)
    tone = np.sqrt(2) * np.sin((2 * np.pi * (turns % 1)).astype(np.float32))
    return np.asarray(np.sqrt(1 - blades**2) * air / rms(air) + blades * tone)


def across_the_bed(rng: np.random.Generator, sound: Floats) -> Floats:
    """With a small room's echo."""
    times_s = np.arange(RATE_HZ // 4) / RATE_HZ
    echo = rng.standard_normal(len(times_s)) * np.exp(-times_s / rng.uniform(0.02, 0.07))
    echo *= rng.uniform(0.3, 1) / np.linalg.norm(echo)
    echo[0] = 1
    heard = signal.oaconvolve(sound.astype(np.float32), echo.astype(np.float32))[: len(sound)]
    return np.asarray(heard * (rms(sound) / rms(heard)))


def through_microphone(rng: np.random.Generator, audio: Floats) -> Floats:
    """A MEMS microphone's roll-off and hiss, the firmware's 20 Hz high-pass, a gain, and clipping at full scale."""
    corners = ((1, rng.uniform(25, 80)), (2, 20))
    sections = np.vstack([signal.butter(order, hz, "highpass", fs=RATE_HZ, output="sos") for order, hz in corners])
    heard: Floats = signal.sosfilt(sections, audio)
    heard += rng.standard_normal(len(heard), np.float32) * (HEART_RMS * decibels(rng, -45, -26))
    heard *= decibels(rng, -12, 12)
    return np.clip(heard, -1, 1, out=heard)
