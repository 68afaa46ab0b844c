"""What each denoiser does to real hearts under real noise."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from chestpiece.analysis.heart import segment
from chestpiece.analysis.heart.denoise import DENOISERS
from chestpiece.research.corpus import DataSet
from chestpiece.research.heart.marked import ecg_counts
from chestpiece.research.ingredients import band, clean_hearts, load_sounds, rms
from chestpiece.research.metrics import f1
from chestpiece.samples import RATE_HZ, Floats, Samples

NOISE_DRAWS = 3  # for each heart
SEGMENTATION_SNR_DB = -10  # at 0 dB hardly a beat is missed, so no method could show a gain
MURMUR_BAND_HZ = (100, 800)
MURMUR_RECORDINGS = 20  # a fold


def denoising_figures(corpus: Path, fold: int) -> dict[str, float]:
    rng, sounds = np.random.default_rng(fold), load_sounds(corpus, fold)

    def with_noise(clean: Floats, snr_db: float) -> Samples:
        noise = sounds.noise(rng, len(clean))
        return np.asarray(clean + noise * rms(clean) / rms(noise) * 10 ** (-snr_db / 20), np.float32)

    values, counts = defaultdict(list), defaultdict(list)
    for heart in clean_hearts(corpus, fold) * NOISE_DRAWS:
        noisy, drowned = with_noise(heart.audio, 0), with_noise(heart.audio, SEGMENTATION_SNR_DB)
        counts["none"].append(ecg_counts(heart.peaks / RATE_HZ, segment(drowned)))
        for name, denoise in DENOISERS.items():
            values[f"snr_gain_db_{name}"].append(20 * np.log10(rms(heart.audio) / rms(denoise(noisy) - heart.audio)))
            counts[name].append(ecg_counts(heart.peaks / RATE_HZ, segment(denoise(drowned))))

    data = DataSet(corpus, "circor2022", fold)
    murmurs = [row for row in data.rows if row["audible_here"] == "1" and row["systolic_timing"] == "Holosystolic"]
    for row in murmurs[:MURMUR_RECORDINGS]:
        clean = band(data.audio(row), 20, 950)
        noisy, murmur = (
            with_noise(clean, 0),
            band(clean, *MURMUR_BAND_HZ) * _systoles(data.marks(row, "S1"), data.marks(row, "S2"), len(clean)),
        )
        for name, denoise in DENOISERS.items():
            for where, heard in (("quiet", clean.astype(np.float32)), ("noise", noisy)):
                # Projecting on the true murmur keeps leftover noise from counting as murmur.
                kept = band(denoise(heard).astype(float), *MURMUR_BAND_HZ) @ murmur / (murmur @ murmur)
                values[f"murmur_kept_in_{where}_{name}"].append(kept)
    return {name: float(np.mean(each)) for name, each in values.items()} | {
        f"noisy_s1_f1_{name}": f1(np.sum(each, axis=0)) for name, each in counts.items()
    }


def _systoles(s1: Floats, s2: Floats, length: int) -> Floats:
    """1 between each marked S1 and its S2."""
    within = np.zeros(length)
    for end_s in s1[:, 1]:
        for start_s in s2[(s2[:, 0] > end_s) & (s2[:, 0] < end_s + 0.3), 0][:1]:
            within[int(end_s * RATE_HZ) : int(start_s * RATE_HZ)] = 1
    return within
