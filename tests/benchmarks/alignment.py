"""How well `compare` finds the offset and the drift, and whether it ever takes one heart for another."""

import argparse
from itertools import permutations
from pathlib import Path

import numpy as np

import chestpiece
from chestpiece.analysis.agreement.alignment import align
from chestpiece.analysis.agreement.measured import Oximetry
from chestpiece.analysis.agreement.pulse import offset_by_pulse
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.references.ecg import find_r_peaks
from chestpiece.research.compose import compose
from chestpiece.research.corpus import DataSet
from chestpiece.samples import RATE_HZ
from tests.references.ecgs import ecg_of

NIGHTS, MINUTES, ECG_HZ = 8, 60, 128
RECORDINGS = 60


def beats_of(*source):
    return BeatSeries.from_times(chestpiece.analyze(*source).heart.beats.s1_s)


def composed(corpus):
    """Each night loses five minutes of its sound, and each reference five others."""
    pairs, errors = [], {"ECG": [], "strap": []}
    rows = DataSet(corpus, "apnea_ecg").rows
    for seed in range(NIGHTS):
        rng = np.random.default_rng(seed)
        audio, truth = compose(corpus, seed, MINUTES, night=rows[4 * seed])
        audio[600 * RATE_HZ : 900 * RATE_HZ] = np.nan
        offset_s, drift_ppm = rng.uniform(-300, 900), rng.uniform(-150, 150)
        peaks_s = offset_s + np.array(truth["beats_s"]) * (1 + drift_ppm / 1e6)
        peaks_s = peaks_s[(peaks_s > 1) & ((peaks_s < 2000) | (peaks_s > 2300))]
        ecg = find_r_peaks([ecg_of(peaks_s, peaks_s[-1] + 1, ECG_HZ)], ECG_HZ)[0]
        strap = BeatSeries.from_times(np.round(peaks_s * 1024) / 1024)
        pairs.append((beats_of(audio, RATE_HZ), ecg))
        for kind, reference in (("ECG", ecg), ("strap", strap)):
            found = align(pairs[-1][0], reference)
            errors[kind].append((found.offset_s - offset_s, found.drift_ppm - drift_ppm) if found else (np.inf,) * 2)
    for kind, each in errors.items():
        offset_s, drift_ppm = np.abs(each).max(axis=0)
        print(
            f"{NIGHTS} composed hours and their {kind}: worst offset {offset_s:.3f} s, worst drift {drift_ppm:.1f} ppm"
        )
    strangers(pairs)


def real(corpus):
    data = DataSet(corpus, "physionet2016")
    rows = [row for row in data.rows if row["good_quality"] == "1" and len(data.marks(row, "R"))][-RECORDINGS:]
    pairs = [(beats_of(data.path(row)), BeatSeries.from_times(data.marks(row, "R")[:, 0])) for row in rows]
    found = [align(*pair) for pair in pairs]
    right = sum(each is not None and abs(each.offset_s) < 0.15 for each in found)
    print(f"{len(rows)} real recordings of 30 s and their ECG: {right} aligned rightly, {found.count(None)} refused")
    strangers(pairs)


def oximeters(corpus):
    """Real hearts, as a ring would show them: a whole number every 4 s, from the last 8 beats, with some noise."""
    rng, hearts = np.random.default_rng(0), []
    for name in ("slpdb", "nsrdb"):
        data = DataSet(corpus, name)
        hearts += [data.night(row)[0] for row in data.rows]
    for minutes in (10, 120):
        pairs, errors_s = [], []
        for beats_s in hearts:
            beats_s, offset_s = beats_s[beats_s < 60 * minutes], rng.uniform(-4000, 4000)
            times_s = np.arange(0, beats_s[-1], 4)
            pulse = np.interp(times_s, beats_s[8:], 480 / (beats_s[8:] - beats_s[:-8])) + rng.normal(0, 1, len(times_s))
            heard = BeatSeries.from_times(beats_s[beats_s % 300 < 240])  # a fifth is lost in noise
            pairs.append((heard, Oximetry(times_s + offset_s, np.full(len(pulse), 96.0), pulse.round())))
            errors_s += [abs(found - offset_s)] if (found := offset_by_pulse(*pairs[-1])) is not None else []
        print(f"{minutes} min of pulse: {len(errors_s)} of {len(pairs)} aligned, at worst {max(errors_s):.0f} s off")
        strangers(pairs, offset_by_pulse)


def strangers(pairs, align=align):
    taken = [align(own[0], other[1]) is not None for own, other in permutations(pairs, 2)]
    print(f"  paired with another's beats: {sum(taken)} of {len(taken)} aligned")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, required=True)
    folder = parser.parse_args().corpus
    oximeters(folder)
    real(folder)
    composed(folder)
