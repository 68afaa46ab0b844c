"""What is made of real music and speech, from packages that nothing is fitted on."""

from collections import defaultdict

import numpy as np

from chestpiece.research import packages
from chestpiece.research.corpus import FOLDS
from chestpiece.research.fold_evaluation import FoldEvaluation
from chestpiece.research.ingredients import HEART_RMS, band, clean_hearts, decibels, lay_beats, pick, rms
from chestpiece.research.ratio import Ratio
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

OVER_A_HEART_S, OVER_A_HEART_DB = 120, (-6, 0)
HEART_BPM, NEAR_BPM = 62, 3


def radio_figures(evaluation: FoldEvaluation) -> dict[str, float]:
    """Shares of files, with nobody there and over a real heart. Each fold hears a fifth of them."""
    rng, hearts = np.random.default_rng(evaluation.fold), clean_hearts(evaluation.corpus, evaluation.fold)
    files = [x for x in packages.sounds(packages.TESTED, "music", "dance", "speech").values() if len(x) >= CLIP_SAMPLES]
    flags = defaultdict(list)
    for sound in files[evaluation.fold :: len(FOLDS)]:
        alone = evaluation.analyze(sound)
        flags["radio_heart_rate_error"].append(np.isfinite(alone.summary("heart_rate_bpm")))
        flags["radio_murmur_error"].append(alone.summary("murmur") == "present")
        flags["radio_breathing_rate_error"].append(np.isfinite(alone.summary("breaths_per_minute")))
        flags["radio_snore_error"].append(len(alone.events("snore")) > 0)
        flags["radio_pause_error"].append(len(alone.events("pause")) > 0)

        heart, played = pick(rng, hearts), band(np.resize(sound, OVER_A_HEART_S * RATE_HZ), 20, 950)
        beats_s = np.cumsum(rng.normal(60 / HEART_BPM, 0.02, OVER_A_HEART_S))
        played *= HEART_RMS / rms(played) * decibels(rng, *OVER_A_HEART_DB)
        mixed = evaluation.analyze(played + lay_beats(heart.audio, heart.peaks, beats_s, len(played)))
        flags["heart_rate_kept_under_radio"].append(abs(mixed.summary("heart_rate_bpm") - HEART_BPM) <= NEAR_BPM)
        flags["radio_over_a_heart_inhale_error"].append(len(mixed.events("inhale")) > 0)
    return {name: Ratio.of(each) for name, each in flags.items()}
