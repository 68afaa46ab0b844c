"""The real recordings of one fold, and the ten-second hearts, breaths and noises drawn from them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.clips.bands import Array
from chestpiece.research import bedroom
from chestpiece.research.clips import synthetic
from chestpiece.research.clips.shaping import (
    PASS_BAND,
    add_at,
    excerpt,
    high_pass,
    hiss,
    low_pass,
    normalized,
    shape,
    sped,
    wander,
)
from chestpiece.research.corpus import DataSet
from chestpiece.research.ingredients import (
    LEAD_S,
    band,
    decibels,
    lay_beats,
    levels,
    load_sounds,
    log_uniform,
    pick,
    rms,
)
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, RATE_HZ

STOCK = 120
"""How many of each made-up sound a fold draws from."""
MARKED_SHARE = 0.6
"""CirCor has no quality label, but its annotators marked the stretches that they could follow."""
BARE_BEAT_S = 0.6
CLEAR_CONTRAST = 3.5
"""Loud over quiet moments. A recording above this has no noise of its own to confuse a mixture's label."""


@dataclass(frozen=True)
class MarkedHeart:
    audio: Array
    beats: Array
    """Where each S1 begins, in samples."""


class Hearts:
    def __init__(self, corpus: Path, fold: int) -> None:
        self.good: list[Array] = []
        self.poor: list[Array] = []
        self.children: list[Array] = []
        self.murmurs: list[Array] = []
        self.marked: list[MarkedHeart] = []
        self._read_physionet(DataSet(corpus, "physionet2016", fold))
        self._read_circor(DataSet(corpus, "circor2022", fold))
        healthy = DataSet(corpus, "senssmart", fold)
        self.healthy = [normalized(healthy.audio(row)) for row in healthy.rows]
        manikin = DataSet(corpus, "hls_cmds", fold)
        self.manikin = [normalized(manikin.audio(row)) for row in manikin.rows if row["organ"] == "heart"]
        self.clear = [x for x in self.good + self.children if _contrast(x) > CLEAR_CONTRAST]

    def _read_physionet(self, data: DataSet) -> None:
        for row in data.rows:
            x = normalized(data.audio(row))
            (self.good if row["good_quality"] == "1" else self.poor).append(x)
            if row["good_quality"] == "1":
                self._keep_marked(x, data.marks(row, "R")[1:-1, 0])

    def _read_circor(self, data: DataSet) -> None:
        for row in data.rows:
            x, onsets_s = normalized(data.audio(row)), np.sort(data.marks(row, "S1")[:, 0])
            intervals = np.diff(onsets_s)
            if row["audible_here"] == "1":
                self.children.append(x)
                self.murmurs += [x] * (3 if row["systolic_grade"].startswith("III") else 1)
            elif len(intervals) > 5 and row["murmur"] != "unknown":
                marked = x[int(onsets_s[0] * RATE_HZ) : int(onsets_s[-1] * RATE_HZ)]
                if len(marked) > 5 * RATE_HZ and intervals[intervals < 1.5].sum() * RATE_HZ > MARKED_SHARE * len(
                    marked
                ):
                    self.children.append(marked)
            self._keep_marked(x, onsets_s[1:-1])

    def _keep_marked(self, x: Array, onsets_s: Array) -> None:
        """Re-timing stretches the end of diastole, so it needs a rate slow enough to have a quiet one."""
        intervals = np.diff(onsets_s)
        if len(intervals) > 8 and intervals.min() > 0.62 and intervals.max() < 1.6 and _contrast(x) > CLEAR_CONTRAST:
            self.marked.append(MarkedHeart(band(x, 20, 950), (onsets_s * RATE_HZ).astype(int)))

    def recorded(self, rng: Generator) -> Array:
        """A good recording with whatever noise it came with. Some are shorter than ten seconds."""
        group = pick(rng, [self.good] * 13 + [self.children] * 6 + [self.murmurs, self.healthy, self.manikin])
        return _varied(rng, pick(rng, group), 1.2)

    def spoilt(self, rng: Generator) -> Array:
        """A recording that experts called too poor to analyse."""
        return _varied(rng, pick(rng, self.poor), 1.2)

    def clean(self, rng: Generator) -> Array:
        """A heart with little else, at 30 to 200 a minute, in any rhythm, sometimes with a murmur."""
        if (way := rng.random()) < 0.45:
            return _varied(rng, pick(rng, self.clear if way < 0.39 else self.healthy), 1.3)
        made_up = rng.random() < 0.35
        bpm = log_uniform(rng, 31, 200 if made_up else 160) if made_up or rng.random() < 0.4 else rng.uniform(48, 90)
        beats_s, systole_s = synthetic.beat_times(rng, bpm), synthetic.systole_s(bpm) * rng.uniform(0.8, 1.1)
        x = synthetic.heart(rng, beats_s, systole_s) if made_up else retimed(rng, pick(rng, self.marked), beats_s)
        return _perhaps_with_murmur(rng, x, beats_s, systole_s)

    def flawless(self, rng: Generator) -> Array:
        """Beats that are all alike, with nothing between them: a teaching recording, and nearly a paced heart."""
        bpm = rng.uniform(45, 110)
        beats_s = synthetic.times(rng, 60 / bpm, max(0, rng.uniform(-0.04, 0.02)))
        systole_s = synthetic.systole_s(bpm) * rng.uniform(0.85, 1.15)
        if rng.random() < 0.5:
            x = synthetic.heart(rng, beats_s, systole_s, flawless=True)
        else:
            x, beat = synthetic.silence(), _bare_beat(rng, pick(rng, self.marked))
            for beat_s in beats_s:
                add_at(x, beat_s - LEAD_S, beat)
        return _perhaps_with_murmur(rng, normalized(x), beats_s, systole_s)


def _perhaps_with_murmur(rng: Generator, x: Array, beats_s: Array, systole_s: float) -> Array:
    if rng.random() < 0.25:
        return x + synthetic.murmur(rng, beats_s + 0.04, systole_s) * decibels(rng, -14, 14)
    return x


def _bare_beat(rng: Generator, heart: MarkedHeart) -> Array:
    """One real S1 and S2, often with the quiet around them gated to silence."""
    start = max(0, rng.choice(heart.beats[:-1]) - int(LEAD_S * RATE_HZ))
    beat = heart.audio[start : start + int(BARE_BEAT_S * RATE_HZ)] * synthetic.swell(BARE_BEAT_S, flatness=4)
    level = np.convolve(np.abs(beat), np.hanning(RATE_HZ // 15), "same")
    return np.asarray(beat * np.minimum(level / (rng.uniform(0.02, 0.3) * level.max()), 1) ** 4)


def _contrast(x: Array) -> float:
    loudness = levels(shape(x[:CLIP_SAMPLES], PASS_BAND)[RATE_HZ // 2 :], RATE_HZ // 10)
    return float(np.percentile(loudness, 90) / (np.percentile(loudness, 35) + 1e-9))


def _varied(rng: Generator, x: Array, most: float) -> Array:
    """An excerpt, often a little faster or slower, as if from a smaller or larger body."""
    if rng.random() < 0.5:
        return excerpt(rng, x)
    factor = log_uniform(rng, 1 / most, most)
    return sped(excerpt(rng, x, int(CLIP_SAMPLES * factor) + 2), factor)[:CLIP_SAMPLES]


def retimed(rng: Generator, heart: MarkedHeart, beats_s: Array) -> Array:
    before_s = 3  # longer than any beat, so the clip begins part-way through one
    inside = beats_s[(beats_s > 0.5 - before_s) & (beats_s < CLIP_S - 0.1)]
    beats = excerpt(rng, heart.beats, max(9, len(inside) + 1))
    x = lay_beats(heart.audio, beats, np.r_[LEAD_S, inside + before_s], (CLIP_S + before_s) * RATE_HZ)
    return normalized(x[-CLIP_SAMPLES:])


class Surroundings:
    """Everything that is not the heart."""

    def __init__(self, corpus: Path, fold: int, rng: Generator) -> None:
        household, rooms = DataSet(corpus, "esc50", fold), DataSet(corpus, "noise", fold)
        by_label = defaultdict(list)
        for row in household.rows:
            if rms(x := band(household.audio(row), 20, 950)) > 2e-4:
                by_label[row["label"]].append(normalized(x))
        self.snores = by_label.pop("snoring", [])
        by_label.pop("breathing", None)  # mostly panting into a microphone: neither a sleeper's breath nor a noise
        self.beating = by_label["clock_tick"] + by_label["footsteps"] + by_label["door_knock"]
        self.household = [x for sounds in by_label.values() for x in sounds]
        self.household += [normalized(rooms.audio(row)) for row in rooms.rows if "chest" not in row["label"]]
        self.sounds = load_sounds(corpus, fold)
        self.lasting, self.breathers = self.sounds.noises, self.sounds.breathers
        self.lungs = _lungs(DataSet(corpus, "icbhi2017", fold), "cycle") + _lungs(
            DataSet(corpus, "sprsound", fold), "breath"
        )
        self._stock: dict[tuple[object, int], Array] = {}

    def made(self, rng: Generator, maker: Callable[[Generator], Array]) -> Array:
        key = maker, int(rng.integers(STOCK))
        if key not in self._stock:
            self._stock[key] = maker(rng)
        return self._stock[key]

    def breath(self, rng: Generator) -> Array:
        way = rng.random()
        if way < 0.24:
            return _in_turn(rng, pick(rng, self.breathers))
        if way < 0.36:
            x = np.resize(_varied(rng, pick(rng, self.lungs), 1.3), CLIP_SAMPLES)
            return normalized(shape(x, high_pass(rng.uniform(110, 200)) ** 3))  # without that patient's own heart
        if way < 0.52:
            return _in_turn(rng, [pick(rng, self.snores)])
        if way < 0.64:
            return _in_turn(rng, [self._in_another_voice(rng, pick(rng, self.snores))])
        if way < 0.82:
            return self._strange_snoring(rng)
        return self.made(rng, synthetic.breathing if way < 0.88 else synthetic.snoring)

    def loud_snoring(self, rng: Generator) -> Array:
        """Snores with true lulls between them, as they come through the chest wall."""
        way = rng.random()
        if way < 0.55:
            x = _in_turn(rng, bedroom.snorer(rng, self.sounds))
        elif way < 0.75:
            x = self._strange_snoring(rng, room_db=(-70, -30))
        else:
            x = self.made(rng, synthetic.snoring)
        return normalized(shape(x, low_pass(log_uniform(rng, 120, 2000))))

    def _in_another_voice(self, rng: Generator, snores: Array) -> Array:
        """A real snorer's swells, with the sound of something else: a snore can rasp or rattle."""
        swells = np.sqrt(np.convolve(np.square(snores), np.hanning(int(log_uniform(rng, 40, 400))), "same"))
        voice = pick(rng, self.lasting) if rng.random() < 0.5 else hiss(rng)
        # Any deeper, and it would be the sound of rubbing.
        voice = shape(
            np.resize(voice, len(snores)), high_pass(log_uniform(rng, 80, 250)) * low_pass(log_uniform(rng, 300, 2000))
        )
        return normalized(voice * swells ** rng.uniform(0.8, 1.6))

    def _strange_snoring(self, rng: Generator, room_db: tuple[float, float] = (-45, -8)) -> Array:
        """A household sound in a snorer's rhythm. The corpus has so few snorers that their voices would be learnt."""
        cycle = np.zeros(int(rng.uniform(2.8, 4.8) * RATE_HZ), np.float32)
        duration_s = len(cycle) / RATE_HZ * rng.uniform(0.1, 0.6)
        envelope = synthetic.swell(duration_s, log_uniform(rng, 0.5, 2), log_uniform(rng, 1, 5))
        cycle[: len(envelope)] = normalized(excerpt(rng, pick(rng, self.lasting), len(envelope)) * envelope)
        room = excerpt(rng, pick(rng, self.lasting), len(cycle)) * decibels(rng, *room_db)
        return _in_turn(rng, [shape(cycle, high_pass(log_uniform(rng, 40, 200))) + room])

    def room(self, rng: Generator) -> Array:
        way = rng.random()
        if way < 0.58:
            sounds = self.lasting if way < 0.45 else self.household
            joined = np.concatenate([excerpt(rng, pick(rng, sounds), CLIP_SAMPLES // 2) for _ in range(4)])
            return normalized(np.resize(_varied(rng, joined, 1.3), CLIP_SAMPLES))
        if way < 0.72:  # one sound throughout, slowed so that its five seconds do not loop at a breath's pace
            looped = np.resize(pick(rng, self.lasting), CLIP_SAMPLES)
            return normalized(sped(looped, rng.uniform(0.5, 0.7))[:CLIP_SAMPLES])
        makers = [synthetic.steady_noise, synthetic.rumble, synthetic.machine, synthetic.music] * 2
        return self.made(rng, pick(rng, [*makers, synthetic.clock, synthetic.footsteps]))

    def impostor(self, rng: Generator) -> Array:
        """Something that beats, and is no heart."""
        if rng.random() < 0.35:
            return normalized(_varied(rng, np.tile(pick(rng, self.beating), 3), 1.3))
        makers = [synthetic.clock, synthetic.footsteps, synthetic.music, synthetic.machine, synthetic.drum]
        return self.made(rng, pick(rng, makers))


def without_rhythm(rng: Generator, heart: Array) -> Array:
    """Noise with a heart recording's spectrum, so that no stethoscope's colour passes for a heart."""
    colour = np.abs(np.fft.rfft(heart - heart.mean(), CLIP_SAMPLES, norm="ortho"))
    x = shape(hiss(rng), np.convolve(colour, np.hanning(81), "same").astype(np.float32))
    return normalized(x * np.exp(max(0, rng.uniform(-0.4, 0.9)) * wander(rng, log_uniform(rng, 0.5, 6))))


def _lungs(data: DataSet, mark: str) -> list[Array]:
    """Recordings whose breaths are plain to hear, at a sleeper's pace."""
    found = []
    for row in data.rows:
        starts_s = np.sort(data.marks(row, mark)[:, 0])
        if len(starts_s) >= 3 and np.median(np.diff(starts_s)) > 1.8:
            x = band(data.audio(row), 100, 950)
            quiet, usual, loud, loudest = np.percentile(levels(x), [15, 60, 85, 100])
            if loud > 2.2 * quiet and loudest < 3 * loud and usual > 0.3 * rms(x):
                found.append(normalized(x))
    return found


def _in_turn(rng: Generator, cycles: list[Array]) -> Array:
    """One sleeper's breaths end to end, now and then with a pause at one end of the clip."""
    track, factor, jitter = synthetic.silence(), log_uniform(rng, 0.75, 1.35), 1 + log_uniform(rng, 0.002, 0.1)
    at_s = -rng.uniform(0, 5) if rng.random() < 0.8 else rng.uniform(0, 3)
    while at_s < CLIP_S:
        cycle = sped(pick(rng, cycles), factor * log_uniform(rng, 1 / jitter, jitter))
        add_at(track, at_s, cycle * synthetic.swell(len(cycle) / RATE_HZ + 1e-6, flatness=8) * decibels(rng, -2.5, 2.5))
        at_s += len(cycle) / RATE_HZ
    return normalized(track)
