"""What the scorer leaves out: the phases of a breath, and what passes for snoring."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from chestpiece.analysis.breath.sounds import find_breaths, find_snores
from chestpiece.research.breath.detectors import predict_audio
from chestpiece.research.corpus import DataSet
from chestpiece.research.ingredients import HEART_RMS, band, clean_hearts, decibels, pick, rms
from chestpiece.research.metrics import mean_or_nan
from chestpiece.research.scenes.breathers import INHALE_SHARE
from chestpiece.samples import CLIP_S, RATE_HZ, Floats

NOT_SNORING = {
    "speech": ("speech", "chest microphone, talking"),
    "coughs": ("coughing",),
    "traffic": ("engine", "train", "airplane"),
}
TRIALS, TRIAL_S = 12, 60
PIECE_SAMPLES = 5 * RATE_HZ
NOT_SNORING_DB = (-3, 6)  # against the heart: as loud as the snores of composed nights


def phase_figures(corpus: Path, fold: int) -> dict[str, float]:
    """Where in ICBHI's cycles the middles of our sounds lie. A cycle opens with its inhalation."""
    data = DataSet(corpus, "icbhi2017", fold)
    places: dict[str, list[float]] = defaultdict(list)
    for row in data.rows:
        cycles_s = data.marks(row, "cycle")[1:-1]
        for kind, spans_s in find_breaths(predict_audio(data.audio(row)).outputs).items():
            shares = (spans_s.mean(axis=1) - cycles_s[:, :1]) / np.diff(cycles_s)
            places[kind] += list(shares[(shares >= 0) & (shares < 1)])
    return {
        "inhales_early_in_cycle": mean_or_nan(np.less(places["inhale"], INHALE_SHARE)),
        "exhales_late_in_cycle": mean_or_nan(np.greater(places["exhale"], INHALE_SHARE)),
        "sounds_without_phase": len(places["breath"]) / max(1, sum(map(len, places.values()))),
    }


def false_snore_figures(corpus: Path, fold: int) -> dict[str, float]:
    """The share of clips with a snore, when one kind of noise goes on without a break over a real heart."""
    rng, hearts, figures = np.random.default_rng(0), clean_hearts(corpus, fold), {}
    sets = [DataSet(corpus, name, fold) for name in ("esc50", "noise")]
    for name, labels in NOT_SNORING.items():
        sounds = [band(data.audio(row), 20, 950) for data in sets for row in data.rows if row["label"] in labels]
        shares = []
        for _ in range(TRIALS if sounds else 0):
            noise = np.concatenate([_piece(rng, pick(rng, sounds)) for _ in range(TRIAL_S * RATE_HZ // PIECE_SAMPLES)])
            audio = np.resize(pick(rng, hearts).audio, len(noise)) + noise * HEART_RMS * decibels(rng, *NOT_SNORING_DB)
            shares.append(len(set(find_snores(predict_audio(audio).outputs).mean(axis=1) // CLIP_S)) * CLIP_S / TRIAL_S)
        figures[f"{name}_as_snoring"] = mean_or_nan(shares)
    return figures


def _piece(rng: np.random.Generator, sound: Floats) -> Floats:
    return np.resize(np.roll(sound, rng.integers(len(sound))), PIECE_SAMPLES) / rms(sound)
