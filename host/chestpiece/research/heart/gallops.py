"""How often S3 and S4 are claimed in normal hearts, and found where there is one."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart import Beats, segment
from chestpiece.analysis.heart.gallops import FEWEST_BEATS
from chestpiece.research.corpus import DataSet
from chestpiece.research.ingredients import band
from chestpiece.samples import RATE_HZ, Floats, Samples

# For each kind, the ranges of the simulated sound: seconds from S2 or S1, pitch in Hz, and length in seconds.
SIMULATED = {"s3": ((0.12, 0.18), (27, 70), (0.04, 0.08)), "s4": ((-0.14, -0.09), (22, 50), (0.03, 0.06))}
SIMULATED_SHARE = 0.4  # of the normal recordings
SIMULATED_PEAK = (0.25, 0.7)  # against the mean peak of S1 and S2


def gallop_figures(corpus: Path, fold: int) -> dict[str, float]:
    """Shares of recordings. Clip labels play no part, so noisy stretches count too."""
    rng, claims = np.random.default_rng(fold), defaultdict(list)
    adults, children, manikin = (DataSet(corpus, name, fold) for name in ("physionet2016", "circor2022", "hls_cmds"))
    for row in (row for row in adults.rows if row["abnormal"] == "0" and row["good_quality"] == "1"):
        audio = adults.audio(row)
        beats = segment(audio.astype(np.float32))
        claims["gallop_claimed_physionet_normal"].append(any(_claimed(beats).values()))
        if len(beats) >= FEWEST_BEATS and rng.random() < SIMULATED_SHARE:
            for kind in SIMULATED:
                claims[f"{kind}_found_simulated"].append(_claimed(segment(with_gallop(rng, audio, beats, kind)))[kind])
    for row in (row for row in children.rows if row["murmur"] == "absent"):
        claims["gallop_claimed_circor_normal"].append(
            any(_claimed(segment(children.audio(row).astype(np.float32))).values())
        )
    for row in (row for row in manikin.rows if row["label"] in ("S3", "S4")):
        kind = row["label"].lower()
        claims[f"{kind}_found_manikin"].append(_claimed(segment(manikin.audio(row).astype(np.float32)))[kind])
    return {name: float(np.mean(each)) for name, each in claims.items()}


def _claimed(beats: Beats) -> dict[str, bool]:
    return {"s3": bool(np.isfinite(beats.s3_s).any()), "s4": bool(np.isfinite(beats.s4_s).any())}


def with_gallop(rng: np.random.Generator, audio: Floats, beats: Beats, kind: str) -> Samples:
    """A real heart with a short low tone added to each beat."""
    distance_s, pitch_hz, length_s = (rng.uniform(*limits) for limits in SIMULATED[kind])
    envelope, reach = np.abs(band(audio, 25, 200)), RATE_HZ // 20
    peaks = [
        np.median([envelope[max(0, at - reach) : at + reach].max() for at in _indices(times)])
        for times in (beats.s1_s, beats.s2_s)
    ]
    t = np.arange(-0.1, 0.1, 1 / RATE_HZ)
    tone = np.exp(-0.5 * (4 * t / length_s) ** 2) * np.sin(2 * np.pi * pitch_hz * t + rng.uniform(0, 7))
    at = _indices((beats.s2_s if kind == "s3" else beats.s1_s) + distance_s + rng.normal(0, 0.005, len(beats)))
    at = at[(at >= 0) & (at < len(audio))]
    pulses = np.zeros(len(audio))
    pulses[at] = np.mean(peaks) * rng.uniform(*SIMULATED_PEAK) * rng.uniform(0.6, 1.4, len(at))
    return np.asarray(audio + np.convolve(pulses, tone, "same"), np.float32)


def _indices(times_s: Floats) -> NDArray[np.intp]:
    return (times_s[np.isfinite(times_s)] * RATE_HZ).astype(np.intp)
