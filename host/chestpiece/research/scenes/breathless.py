"""Hearts with no breath in them. Most recordings hold some, which nobody marked."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.breath.spectra import FRAME_HZ
from chestpiece.analysis.series import Array, moving_sum
from chestpiece.research.ingredients import log_uniform, pick, rms
from chestpiece.research.scenes.breathers import in_band, level_db
from chestpiece.research.scenes.heart import beat_times, cut_beats, murmur, retimed
from chestpiece.research.scenes.recordings import recordings
from chestpiece.research.scenes.shaping import (
    band_pass,
    coloured_noise,
    colouring,
    normalized,
    repeated,
    seconds,
    sped,
    swell,
    times,
)
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

STEADY_HEARTS, STEADIEST_SHARE = 150, 0.4
RETIMED_BPM = (40, 110)
SHUFFLED_BEATS = 12


class BreathlessHearts:
    def __init__(self, corpus: Path, folds: Collection[int]) -> None:
        adults = [(data, row) for data, row in recordings(corpus, "physionet2016", folds) if row["good_quality"] == "1"]
        murmurs = [(data, row) for data, row in recordings(corpus, "circor2022", folds) if row["audible_here"] == "1"]
        some = (
            in_band(data.audio(row))
            for data, row in adults[:: max(1, int(len(adults) * STEADIEST_SHARE / STEADY_HEARTS))]
        )
        ranked = sorted((x for x in some if len(x) >= CLIP_SAMPLES), key=_unsteadiness_db)
        self.steady = ranked[: int(STEADIEST_SHARE * len(ranked))]
        self._marked = {
            mark: [(data, row) for data, row in chosen if len(data.marks(row, mark)) > 8]
            for mark, chosen in (("R", adults), ("S1", murmurs))
        }

    def shuffled(self, rng: Generator, length: int) -> Array:
        """Real beats in no order, which breaks up any breathing. A slow murmur is what most resembles quick breaths."""
        mark = pick(rng, list(self._marked))
        data, row = pick(rng, self._marked[mark])
        beats = cut_beats(data.audio(row), np.sort(data.marks(row, mark)[1:-1, 0]))
        usual = np.median(list(map(len, beats)))
        beats = [beat for beat in beats if abs(len(beat) - usual) < usual / 3]
        if not beats or usual < RATE_HZ / 3:
            return self.shuffled(rng, length)
        quieter = sorted(beats, key=lambda beat: rms(np.diff(beat, 2)))[: max(2, len(beats) // 2)]
        speed = rng.uniform(0.77, 1) if mark == "S1" else 1  # these are children
        beats_s = times(rng, 60 / rng.uniform(*RETIMED_BPM) * speed, 0.05, length)
        return sped(retimed(rng, [pick(rng, quieter) for _ in range(SHUFFLED_BEATS)], beats_s, length), speed)


def hissing_heart(rng: Generator, length: int) -> Array:
    """Its sounds and murmurs are bursts of noise, and can be as long and as broad as a quick breath."""
    bpm = log_uniform(rng, 48, 150)  # slower ones teach that quick breathing is a murmur
    beats_s, systole_s = beat_times(rng, bpm, length), rng.uniform(0.28, 0.45) * np.sqrt(60 / bpm)
    gains = np.exp(rng.normal(0, rng.uniform(0, 0.3), len(beats_s)))

    def bursts(outlines: list[tuple[float, Array]], response: Array) -> Array:
        envelope = np.sum([repeated(outline, beats_s + at_s, length, gains) for at_s, outline in outlines], axis=0)
        return normalized(envelope * coloured_noise(rng, response * colouring(rng, 4), length))

    thud = np.exp(-seconds(RATE_HZ // 3) / log_uniform(rng, 0.012, 0.07))
    extras = [(rng.uniform(0, 60 / bpm), rng.uniform(0.2, 1) * thud) for _ in range(rng.choice([0, 0, 1, 2]))]
    band = band_pass(log_uniform(rng, 20, 250), log_uniform(rng, 50, 900), rng.uniform(1, 4))
    total = bursts([(0, thud), (systole_s, log_uniform(rng, 0.3, 2) * thud), *extras], band)
    if rng.random() < 0.45:  # as from a manikin's loudspeaker: every sound is broad, and a murmur starts at once
        start_s, length_s = rng.uniform(0, 0.35), min(rng.uniform(0.25, 0.65), 0.7 * 60 / bpm)
        second_s = rng.choice([systole_s, start_s + length_s + rng.uniform(0.03, 0.2)])
        sounds = [(at_s, swell(rng.uniform(0.08, 0.18)) * log_uniform(rng, 0.2, 2)) for at_s in (0, second_s)]
        band = band_pass(rng.uniform(80, 300), log_uniform(rng, 250, 2000), rng.uniform(1, 3))
        flow = bursts([(start_s, swell(length_s, 1, log_uniform(rng, 1.25, 10))), *sounds], band)
        return normalized(total * log_uniform(rng, 0.02, 3) + flow)
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        total = total + murmur(rng, beats_s, systole_s, length) * log_uniform(rng, 0.05, 1.5)
    return normalized(total)


def _unsteadiness_db(x: Array) -> float:
    """How much the upper bands change from second to second."""
    return float(np.ptp(moving_sum(level_db(x), FRAME_HZ + 1)[FRAME_HZ:-FRAME_HZ]))
