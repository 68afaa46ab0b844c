"""How the clip model stands up to what the composed nights do not hold."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.series import Array
from chestpiece.research import packages
from chestpiece.research.compose import compose
from chestpiece.research.corpus import DataSet
from chestpiece.research.ingredients import HEART_RMS, band, decibels, load_sounds, pick, rms
from chestpiece.research.ratio import Ratio
from chestpiece.research.scenes import noises
from chestpiece.research.scenes.heart import Hearts, retimed
from chestpiece.research.scenes.microphone import automatic_gain, stethoscope
from chestpiece.research.scenes.music import Band
from chestpiece.research.scenes.shaping import PASS_BAND, excerpt, high_pass, low_pass, normalized, shape, times
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

TRIALS = 40
SEED = 1000  # plus the fold; the mixtures for fitting use the fold alone
NIGHTS, NIGHT_MINUTES = 4, 20
FIRST_NIGHT_SEED = 100  # after the scorer's
DEVICE = high_pass(60) * high_pass(20) * low_pass(900)
"""A MEMS microphone's own roll-off, and the firmware's band-pass."""

Figures = Iterator[tuple[str, float]]


def evaluate(corpus: Path, fold: int) -> dict[str, float]:
    """Each figure is a share of clips, and 1 is best."""
    rng, hearts = np.random.default_rng(SEED + fold), Hearts(corpus, [fold])
    return {
        **dict(_nights(corpus, fold, rng)),
        **dict(_hearts(hearts, rng)),
        **dict(_impostors(corpus, fold, rng)),
        **dict(_reasons(hearts, load_sounds(corpus, fold).noises, rng)),
        **dict(_radio(hearts, rng)),
    }


def _alone(sound: Array) -> Prediction:
    """The prediction on a recording's first clip, which has no past to lean on."""
    return ClipLabeller().add(np.asarray(HEART_RMS * normalized(sound)[None, :CLIP_SAMPLES], np.float32))[0]


def _share(sounds: list[Array], right: Callable[[Prediction], bool]) -> float:
    return float(np.mean([right(_alone(sound)) for sound in sounds]))


def _has_heart(prediction: Prediction) -> bool:
    return prediction.label.has_heart


def _nights(corpus: Path, fold: int, rng: Generator) -> Figures:
    """Labels that are right on composed nights, after each change to their sound."""
    hits: dict[str, list[bool]] = {}
    for seed in range(FIRST_NIGHT_SEED, FIRST_NIGHT_SEED + NIGHTS):
        audio, truth = compose(corpus, seed, NIGHT_MINUTES, fold=fold)
        clips, other = audio.astype(np.float32).reshape(-1, CLIP_SAMPLES), stethoscope(rng)
        gapped = clips.copy()
        for clip, start in zip(gapped, rng.integers(0, 8 * RATE_HZ, len(clips)), strict=True):
            clip[start : start + 2 * RATE_HZ] = np.nan
        for name, changed in {
            "as_composed": clips,
            "gain_polarity_offset": -0.03 * clips + 0.2,
            "device_roll_off": np.stack([shape(clip, DEVICE) for clip in clips]),
            "other_stethoscope": np.stack([shape(clip, other) for clip in clips]),
            "2_s_missing": gapped,
        }.items():
            pairs = zip(ClipLabeller().add(changed), truth["labels"], strict=True)
            hits.setdefault(name, []).extend(prediction.label == wanted for prediction, wanted in pairs if wanted)
    return ((f"right_{name}", float(np.mean(each))) for name, each in hits.items())


def _hearts(hearts: Hearts, rng: Generator) -> Figures:
    recordings = hearts.good + hearts.children
    yield "real_called_clean", _share(recordings, lambda prediction: prediction.label is Label.HEART)
    some = [pick(rng, recordings)[:CLIP_SAMPLES] for _ in range(2 * TRIALS)]
    yield "real_kept_device_roll_off", _share([shape(x - x.mean(), DEVICE) for x in some], _has_heart)
    yield "real_kept_automatic_gain", _share([automatic_gain(rng, shape(x, PASS_BAND)) for x in some], _has_heart)
    for length_s in (2, 5):
        yield f"real_kept_{length_s}_s", _share([excerpt(rng, x, length_s * RATE_HZ) for x in some], _has_heart)
    yield "manikin_kept", _share(hearts.manikin, _has_heart)
    for name, bpm, jitter in (
        ("28_bpm", 28, 0.03),
        ("35_bpm", 35, 0.03),
        ("180_bpm", 180, 0.02),
        ("fibrillation", 90, 0.25),
    ):
        laid = [retimed(rng, pick(rng, hearts.marked), times(rng, 60 / bpm, jitter)) for _ in range(TRIALS)]
        yield f"kept_{name}", _share(laid, _has_heart)


def _impostors(corpus: Path, fold: int, rng: Generator) -> Figures:
    household, music = DataSet(corpus, "esc50", fold), Band().music
    sounds = [(row["label"], band(household.audio(row), 20, 950)) for row in household.rows]
    groups = {
        "real_clocks_and_steps": [np.tile(x, 2) for label, x in sounds if label in ("clock_tick", "footsteps")],
        "real_household_5_s": [x for _, x in sounds if rms(x) > 0],
    }
    for maker in (noises.clock, noises.footsteps, noises.hum):
        groups[f"made_{maker.__name__}"] = [shape(maker(rng), stethoscope(rng)) for _ in range(TRIALS)]
    groups["made_music"] = [shape(music(rng), stethoscope(rng)) for _ in range(TRIALS)]
    groups["made_2_s"] = [pick(rng, groups[name])[: 2 * RATE_HZ] for name in list(groups)[2:] * (TRIALS // 2)]
    for name, group in groups.items():
        yield f"refused_{name}", _share(group, lambda prediction: prediction.label is Label.NOISE)


def _radio(hearts: Hearts, rng: Generator) -> Figures:
    """Real music and speech from packages that are not fitted on: alone, and about as loud as a real heart under it."""
    whole = [normalized(shape(x[:CLIP_SAMPLES], PASS_BAND)) for x in hearts.clear if len(x) >= CLIP_SAMPLES]
    for kind in ("music", "dance", "speech"):
        files = [x for x in packages.sounds(packages.TESTED, kind).values() if len(x) >= CLIP_SAMPLES]
        if not files:
            continue
        by_file = [x[: len(x) // CLIP_SAMPLES * CLIP_SAMPLES].reshape(-1, CLIP_SAMPLES) for x in files]
        alone = [each.label is Label.NOISE for clips in by_file for each in ClipLabeller().add(clips)]
        yield f"refused_real_{kind}", Ratio.of(alone)
        played = [normalized(excerpt(rng, pick(rng, files))) * decibels(rng, -6, 0) for _ in range(2 * TRIALS)]
        mixed = [pick(rng, whole) + x for x in played]
        yield f"heart_noise_under_{kind}", _share(mixed, lambda prediction: prediction.label is Label.HEART_NOISE)


def _reasons(hearts: Hearts, household: list[Array], rng: Generator) -> Figures:
    """A clean clip, and then the same with a fault."""

    def room() -> Array:
        return normalized(np.r_[pick(rng, household), pick(rng, household)])

    step = 2**-15 / HEART_RMS
    faults: dict[Reason, Callable[[Array], Array]] = {
        Reason.NO_CONTACT: lambda x: room() * decibels(rng, -30, -10),
        Reason.CLIPPING: lambda x: np.clip(x * decibels(rng, 0, 10), -0.7, 0.7),
        Reason.MOVEMENT: lambda x: x + noises.movement(rng) * decibels(rng, 0, 20),
        Reason.ROOM_NOISE: lambda x: x + room() * decibels(rng, 0, 20),
        Reason.MAINS_HUM: lambda x: x + noises.hum(rng) * decibels(rng, 0, 20),
        Reason.TOO_QUIET: lambda x: step * np.round(x * decibels(rng, -20, -6) + rng.normal(0, 0.5, len(x))),
    }
    whole = [normalized(shape(x[:CLIP_SAMPLES], PASS_BAND)) for x in hearts.clear if len(x) >= CLIP_SAMPLES]
    for reason, fault in faults.items():
        pairs = [HEART_RMS * np.stack([x, fault(x)]) for x in (pick(rng, whole) for _ in range(TRIALS))]
        found = [ClipLabeller().add(pair)[1].reason for pair in pairs]
        yield f"reason_{reason.name.lower()}", found.count(reason) / TRIALS
