"""Training examples for the correcting network. It compares waveforms, so these are made of audio, not band powers.

In many of them a premature beat has another waveform than its neighbours, or all the beats change theirs, so that the
network does not lean on the likeness more than a real heart allows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import signal

from chestpiece.analysis.heart.bands import FRAME_SAMPLES
from chestpiece.analysis.heart.phases import Phase
from chestpiece.research.heart.examples import PREMATURE, UNKNOWN, cycle_lengths
from chestpiece.research.heart.marked import AnnotatedRecording
from chestpiece.research.ingredients import decibels, log_uniform, pick, rms
from chestpiece.samples import RATE_HZ, Floats, Samples

Phases = NDArray[np.int8]
Edges = NDArray[np.intp]
"""A row a beat, in samples, as in `AnnotatedRecording.cycles`."""

DURATIONS_S = (8, 16, 32, 32, 32)
LEAD, FADE = 80, 40  # samples: a beat is cut this long before its S1, and fades into the next over this long
SHORTEST_CYCLE = round(0.3 * RATE_HZ)
CHILD_CYCLE_S = 0.65
RATES_BPM = (38, 135)


@dataclass(frozen=True)
class RecordedNoises:
    household: Sequence[Samples]
    snores: Sequence[Samples]


def example(rng: np.random.Generator, source: AnnotatedRecording, sounds: RecordedNoises) -> tuple[Samples, Phases]:
    """Audio, and the phase of each of its frames."""
    length, kind = pick(rng, DURATIONS_S) * RATE_HZ, rng.random()
    if kind < 0.05:
        audio, phases = _noise(rng, sounds.household, length), np.full(length // FRAME_SAMPLES, Phase.NO_HEART, np.int8)
    else:
        audio, edges = _resampled(source, log_uniform(rng, 0.8, 1.15)) if kind < 0.3 else _retimed(rng, source, length)
        audio = _passed(rng, audio, (15, 120), (250, 950))
        if rng.random() < 0.12:  # as in a teaching recording, which has been edited or made by a program
            audio *= _gate(edges, len(audio), decibels(rng, -50, -10))
        audio = _with_other_sounds(rng, audio, edges)
        if rng.random() < 0.08:
            audio = _through_a_loudspeaker(rng, audio)
        phases = _phases(edges, len(audio) // FRAME_SAMPLES)
    return _in_a_bedroom(rng, audio, sounds), phases


def _resampled(source: AnnotatedRecording, slowing: float) -> tuple[Samples, Edges]:
    audio = soxr.resample(source.samples, RATE_HZ, RATE_HZ * slowing, "LQ")
    return audio, np.round(source.cycles * RATE_HZ * slowing).astype(np.intp)


def _gate(edges: Edges, length: int, rest: float) -> Samples:
    sounding = np.repeat(~np.isin(_phases(edges, length // FADE + 1), (Phase.SYSTOLE, Phase.DIASTOLE)), FADE)
    return np.asarray(rest + np.convolve(sounding, np.ones(FADE) / FADE, "same")[:length], np.float32)


def _phases(edges: Edges, frames: int) -> Phases:
    phases = np.full(frames, UNKNOWN, np.int8)
    for beat in np.round(edges / FRAME_SAMPLES).astype(np.intp).clip(0):
        for phase, (start, end) in enumerate(pairwise(beat)):
            phases[start:end] = phase
    return phases


def _retimed(rng: np.random.Generator, source: AnnotatedRecording, length: int) -> tuple[Samples, Edges]:
    """The source's beats in a new rhythm. A very early one cuts off the S2 before it."""
    is_child = np.median(source.cycles[:, 4] - source.cycles[:, 0]) < CHILD_CYCLE_S
    slowing = log_uniform(rng, 1, 1.5) if is_child else log_uniform(rng, 0.88, 1.12)
    audio, cycles = _resampled(source, slowing * (rng.uniform(0.55, 0.8) if rng.random() < 0.2 else 1))
    cycles = cycles[np.append(cycles[:-1, 0] >= LEAD, True)]
    s2_end, s2_start = (int(np.median(cycles[:, edge] - cycles[:, 0])) for edge in (3, 2))
    usual = max(s2_end * rng.uniform(1.15, 1.4), 60 * RATE_HZ / log_uniform(rng, *RATES_BPM))
    count = int(2 * length / usual) + 4
    lengths = usual * cycle_lengths(rng, count, sinus=rng.random() < 0.15)
    lengths = np.maximum(lengths, max(SHORTEST_CYCLE, s2_start + 2 * LEAD) + rng.uniform(0, 100, count)).astype(np.intp)
    early = np.roll(lengths, 1) < PREMATURE * usual
    order = rng.integers(len(cycles)) + np.arange(count) * (rng.random() < 0.88)  # or one beat over and over
    starts, vary = np.cumsum(lengths) - lengths, _variation(rng, count)
    out, edges = np.zeros(lengths.sum() + FADE, np.float32), []
    ramp = np.sin(np.linspace(0, np.pi / 2, FADE))
    for number in np.flatnonzero(starts < length + usual):
        cycle, need = cycles[order[number] % len(cycles)], lengths[number]
        first = max(0, cycle[0] - LEAD)
        own = cycle - first
        beat = _fitted(audio[first : cycle[4] - LEAD], own[3], need + FADE)
        beat = vary(beat, own, int(number), early[number])
        beat[:FADE] *= ramp
        beat[-FADE:] *= ramp[::-1]
        out[starts[number] :][: len(beat)] += beat
        edges.append(starts[number] + np.append(np.minimum(own[:4], need), need + LEAD))
    skipped = rng.integers(lengths[0])
    return out[skipped : skipped + length], np.array(edges) - skipped


def _fitted(beat: Samples, s2_end: int, length: int) -> Samples:
    """Cut short, or lengthened by mirroring the later part of its diastole."""
    if length <= len(beat):
        return beat[:length].copy()
    mirrored = max(FADE, 2 * (len(beat) - s2_end) // 3)
    return np.concatenate([beat[:-mirrored], np.pad(beat[-mirrored:], (0, length - len(beat)), "reflect")])


def _variation(rng: np.random.Generator, count: int) -> Callable[[Samples, Edges, int, bool], Samples]:
    """How one heart's beats differ: with the breath, with posture, and when they come early."""
    swing = np.exp(rng.normal(0, rng.choice([0, 0.1, 0.3]), count))
    posture_from = rng.integers(count // 2) if rng.random() < 0.12 else count
    restless, odd_early, ventricular = rng.random() < 0.08, rng.random() < 0.6, rng.random() < 0.7
    posture, focus = _echo(rng), _echo(rng)
    early_s1, early_s2 = decibels(rng, -10, 6), min(1, decibels(rng, -25, 8))
    usual_s2 = decibels(rng, -30, -5) if rng.random() < 0.1 else 1

    def vary(beat: Samples, edges: Edges, number: int, early: bool) -> Samples:
        s1, s2 = swing[number], usual_s2
        if early and odd_early:
            s1, s2 = s1 * early_s1, s2 * early_s2
            beat = np.convolve(beat, focus, "same") if ventricular else beat
        elif restless or number >= posture_from:
            beat = np.convolve(beat, _echo(rng) if restless else posture, "same")
        knots = np.repeat(edges[:4], 2) + np.tile([-FADE, FADE], 4) + np.repeat([-FADE, FADE, -FADE, FADE], 2)
        gains = np.interp(np.arange(len(beat)), np.sort(knots), [1, s1, s1, 1, 1, s2, s2, 1])
        return np.asarray(beat * gains, np.float32)

    return vary


def _echo(rng: np.random.Generator) -> Samples:
    """A filter that changes a sound's waveform, and leaves its place and about its level."""
    taps = np.zeros(121, np.float32)
    taps[rng.integers(20, 101, 5)] = rng.normal(0, 1, 5)
    return np.asarray(taps / np.linalg.norm(taps), np.float32)


def _with_other_sounds(rng: np.random.Generator, audio: Samples, edges: Edges) -> Samples:
    """Sometimes a gallop, a click or a murmur in every beat."""
    kind, added = rng.random(), np.zeros(len(audio) + 2 * RATE_HZ, np.float32)
    edges = edges[(edges[:, 0] > 0) & (edges[:, 4] < len(audio))]
    if kind < 0.27:
        # The sound that it goes with, the delay from it, and the pitch.
        parent, delays_s, pitches_hz = pick(
            rng,
            [(2, (0.11, 0.21), (27, 110))] * 3 + [(0, (-0.15, -0.08), (22, 110))] * 2 + [(2, (-0.15, 0.12), (90, 250))],
        )
        t = np.arange(-0.1, 0.1, 1 / RATE_HZ)
        tone = np.exp(-0.5 * (t / rng.uniform(0.008, 0.022)) ** 2) * np.sin(2 * np.pi * rng.uniform(*pitches_hz) * t)
        tone *= np.percentile(np.abs(audio), 99.5) * decibels(rng, -18, 4)
        middles = (edges[:, parent : parent + 2].mean(axis=1) + rng.uniform(*delays_s) * RATE_HZ).astype(np.intp)
        for middle in middles[(middles > len(t)) & (middles < edges[:, 4] - LEAD)]:
            added[middle - len(t) // 2 :][: len(t)] += tone * rng.uniform(0.7, 1.3)
    elif kind < 0.4:
        first, share = (1, 1.0) if rng.random() < 0.75 else (3, rng.uniform(0.3, 1))
        for start, end in edges[:, first : first + 2]:
            added[start : start + int((end - start) * share)] = np.hanning(int((end - start) * share)) ** 0.5
        added *= _passed(rng, _hiss(rng, len(added)), (40, 150), (200, 600)) * decibels(rng, -8, 10)
    return np.asarray(audio + added[: len(audio)])


def _through_a_loudspeaker(rng: np.random.Generator, audio: Samples) -> Samples:
    """As in `variants.through_a_loudspeaker`."""
    length = len(audio)
    course = np.convolve(np.abs(audio), np.hanning(rng.integers(40, 120)), "same") ** rng.uniform(1, 1.8)
    heart = _passed(rng, course * _hiss(rng, length), (120, 350), (500, 950))
    heart += _passed(rng, audio, (70, 200), (250, 950)) * decibels(rng, -25, 5)
    knocks = (rng.random(length // FADE + 1) < rng.uniform(0, 0.02)) * rng.lognormal(1.2, 0.6, length // FADE + 1)
    bass = _hiss(rng, length) * np.repeat(1 + np.convolve(knocks, np.hanning(7), "same"), FADE)[:length]
    return np.asarray(heart / rms(heart) + _passed(rng, bass, (15, 25), (40, 90)) * decibels(rng, -12, 5), np.float32)


def _in_a_bedroom(rng: np.random.Generator, audio: Samples, sounds: RecordedNoises) -> Samples:
    kind, length = rng.random(), len(audio)
    if kind < 0.22:
        breath = _hiss(rng, length) if rng.random() < 0.6 else _noise(rng, sounds.household, length)
        breath = _passed(rng, breath, (50, 200), (250, 900)) * _swells(rng, length, 0.5, 0.95)
        audio = audio + breath * decibels(rng, -14, 6)
    elif kind < 0.45:
        snores = _noise(rng, [pick(rng, sounds.snores)], length)
        snores = snores * _swells(rng, length, 0.25, 0.7) if rng.random() < 0.6 else snores
        audio = audio + _passed(rng, snores, (15, 80), (100, 900)) * decibels(rng, -6, 20)
    if rng.random() < (0.2 if kind < 0.45 else 0.55):
        noise = _passed(rng, _noise(rng, sounds.household, length), (15, 60), (80, 950)) * decibels(rng, -16, 5)
        if rng.random() < 0.5:
            first, last = np.sort(rng.integers(length, size=2))
            noise[first:last] = 0
        audio = audio + noise
    return np.asarray(audio + _hiss(rng, length) * decibels(rng, -60, -20), np.float32)


def _noise(rng: np.random.Generator, choices: Sequence[Samples], length: int) -> Samples:
    pieces = [np.roll(sound := pick(rng, choices), rng.integers(len(sound)))[: 5 * RATE_HZ] for _ in range(8)]
    return np.resize(np.concatenate([piece / rms(piece) for piece in pieces]), length)


def _swells(rng: np.random.Generator, length: int, least_duty: float, most_duty: float) -> Samples:
    phase = (np.arange(length // FRAME_SAMPLES + 1) * FRAME_SAMPLES / RATE_HZ / rng.uniform(2.4, 6) + rng.random()) % 1
    swell = np.minimum(1, rng.uniform(1, 4) * np.sin(np.pi * np.minimum(phase / rng.uniform(least_duty, most_duty), 1)))
    return np.repeat(swell.astype(np.float32), FRAME_SAMPLES)[:length]


def _passed(
    rng: np.random.Generator, audio: Samples | Floats, low_hz: tuple[float, float], high_hz: tuple[float, float]
) -> Samples:
    """Through a band-pass whose edges lie in those ranges, and with an RMS of 1."""
    sections = _bandpass(round(log_uniform(rng, *low_hz) / 5) * 5, round(log_uniform(rng, *high_hz) / 20) * 20 + 5)
    passed = signal.sosfilt(sections, audio)
    return np.asarray(passed / rms(passed), np.float32)


@cache
def _bandpass(low_hz: int, high_hz: int) -> Floats:
    return np.asarray(signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos"))


def _hiss(rng: np.random.Generator, length: int) -> Samples:
    return rng.standard_normal(length, np.float32)
