"""Music with a beat, which is what most resembles a heart under noise. Little of it is under an open licence."""

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.series import Array
from chestpiece.research import packages
from chestpiece.research.ingredients import decibels, log_uniform, pick, rms
from chestpiece.research.scenes.noises import band_noise, in_a_room, note
from chestpiece.research.scenes.shaping import looped, normalized, repeated, seconds, sped, swell, times
from chestpiece.samples import RATE_HZ, Floats

SCALE = (0, 7, 5, 3, 10)  # semitones
BAR_STEPS = 8
KICKS = ("bd_", "kick", "drum_bass")
"""In the names of Sonic Pi's samples."""


class Band:
    """It plays on real samples too, if those have been fetched."""

    def __init__(self) -> None:
        samples = {name: x for name, x in packages.sounds(packages.FITTED, "samples").items() if rms(x) > 2e-3}
        self._instruments = list(samples.values())
        self._kicks = [x for name, x in samples.items() if any(word in name for word in KICKS)]
        self._loops = [x for name, x in samples.items() if "loop_" in name]
        self._tracks = list(packages.sounds(packages.FITTED, "music").values())

    def music(self, rng: Generator) -> Array:
        """Ten seconds of a real track or loop, or of a few parts on a steady beat, mostly with drums."""
        step_s, way = 30 / rng.uniform(55, 175), rng.random()
        steps_s = times(rng, step_s, max(0, rng.uniform(-0.02, 0.02)))
        if recorded := self._tracks if way < 0.18 else self._loops if way < 0.3 else None:
            track = normalized(looped(rng, pick(rng, recorded), speed=log_uniform(rng, 0.6, 1.5)))
        else:
            key_hz = log_uniform(rng, 40, 110)
            parts = [self._part(rng, key_hz * octave, steps_s, step_s) for octave in (1, 2, 4, 6)]
            track = normalized(rng.permutation([1, *rng.random(3) * (rng.random(3) < 0.7)]) @ np.stack(parts))
        if rng.random() < (0.3 if recorded else 0.85):
            track = normalized(track + self._drums(rng, steps_s) * decibels(rng, -13, 10))
        return track

    def drum(self, rng: Generator) -> Array:
        """A bass drum alone, on the beat of a metronome."""
        kick = self._kick(rng)
        if rng.random() < 0.3:
            kick = swell(log_uniform(rng, 0.06, 0.25), flatness=0.5)
            kick = kick * np.sin(2 * np.pi * log_uniform(rng, 35, 110) * seconds(len(kick)))
        return in_a_room(rng, repeated(kick, times(rng, 60 / rng.uniform(45, 150), max(0, rng.uniform(-0.02, 0.01)))))

    def _part(self, rng: Generator, hz: float, steps_s: Floats, step_s: float) -> Array:
        note_s, starts_s = step_s * pick(rng, (1, 2, 2, 4, 8)), _pattern(rng, steps_s, rng.uniform(0.1, 0.7))
        if self._instruments and rng.random() < 0.4:
            voice = pick(rng, self._instruments)[: int(note_s * RATE_HZ)]
        else:
            voice = note(rng, hz, note_s)
            voice *= np.exp(-seconds(len(voice)) / log_uniform(rng, 0.1, 4))
        voice = voice * swell((len(voice) + 0.5) / RATE_HZ, 0.4, 4)
        tune = rng.choice(SCALE[: pick(rng, (1, 2, 3, 3, 5))], len(starts_s))
        played = [repeated(sped(voice, 2 ** (step / 12)), starts_s[tune == step]) for step in np.unique(tune)]
        return normalized(np.sum(played, axis=0))

    def _drums(self, rng: Generator, steps_s: Floats) -> Array:
        """A kick on every beat, or in a pattern as a drummer plays it, and often a snare on every other beat."""
        starts_s = _pattern(rng, steps_s, rng.uniform(0.1, 0.45)) if rng.random() < 0.65 else steps_s[::2]
        kicks = normalized(
            repeated(self._kick(rng), starts_s, gains=1 - rng.uniform(0, 0.4) * rng.random(len(starts_s)))
        )
        snares = repeated(np.exp(-seconds(500) / log_uniform(rng, 0.015, 0.08)), steps_s[2::4])
        return kicks + normalized(snares * band_noise(rng, 120, log_uniform(rng, 200, 900))) * max(
            0, rng.uniform(-0.5, 1)
        )

    def _kick(self, rng: Generator) -> Array:
        t = seconds(1000)
        if self._kicks and rng.random() < 0.5:  # often damped
            kick = sped(pick(rng, self._kicks), log_uniform(rng, 0.8, 1.4))[: len(t)]
            return np.asarray(kick * np.exp(-t[: len(kick)] / log_uniform(rng, 0.03, 0.5)))
        sweep = rng.uniform(40, 90) * t + max(0, rng.uniform(-1, 4)) * (1 - np.exp(-t / log_uniform(rng, 0.008, 0.04)))
        return np.asarray(
            np.sin(2 * np.pi * sweep) * np.exp(-t / log_uniform(rng, 0.012, 0.15)) * (1 - (t / t[-1]) ** 4)
        )


def _pattern(rng: Generator, steps_s: Floats, share: float) -> Floats:
    """The steps on which a part plays: the first of each bar, and others that come round every one to four bars."""
    plays = rng.random(BAR_STEPS * pick(rng, (1, 1, 2, 4))) < share
    plays[::BAR_STEPS] = True
    return np.asarray(steps_s[np.resize(plays, len(steps_s))])
