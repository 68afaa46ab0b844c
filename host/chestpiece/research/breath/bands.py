"""Apnea and the band on whole real nights of beat times. No sound is composed, so every fitting night can be tried."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from chestpiece.analysis.breath import Band, Breathing
from chestpiece.analysis.breath.result import LIKELY, MINUTE_CLIPS, NO_SPANS, BreathSounds, breathing_of
from chestpiece.analysis.rhythm import model
from chestpiece.analysis.rhythm.episodes import find_episodes
from chestpiece.research.breath.apnea_fitting import JITTER_S, LABORATORIES, LOST_SHARE, as_detected
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.fold_evaluation import FoldEvaluation
from chestpiece.research.ratio import Auroc, Ratio
from chestpiece.samples import CLIP_S, Floats

CONFIDENCE = 0.95
CLOSEST_S = 0.25  # a beat that follows sooner makes no sound of its own
PARTLY_FIBRILLATING = (0.4, 0.9)  # shares of a night; with more, too few hours are left to tempt a low
GROUPS = (
    *((name, "apnea") for name in LABORATORIES),
    ("apnea_ecg", "borderline"),
    ("apnea_ecg", "control"),
    ("hugcdn", "control"),
)
PARTNER_CYCLE_S, PARTNER_PAUSE_S = (40, 160), 25


def ecg_apnea_figures(evaluation: FoldEvaluation) -> dict[str, float]:
    """Apnea by the minute, and the band, from the rhythm alone."""
    rng, bands, marks = np.random.default_rng(0), defaultdict(list), []
    figures: dict[str, float] = {}
    for name in LABORATORIES:
        data, truth, chances = evaluation.data(name), [], []
        for row in data.rows:
            found = _breathing(rng, data, row, NO_SPANS)
            truth += list(data.night(row)[1])
            chances += list(found.apnea_probability)
            if found.risk.band is not Band.NOT_ENOUGH_SIGNAL:
                bands[name, row.get("group", "apnea")].append(found.risk.band)
        figures[f"{name}_beats_auroc"] = Auroc.of_scores([int(each) for each in truth], chances)
        figures[f"{name}_beats_accuracy"] = Ratio.of(np.greater(chances, LIKELY) == truth)
        marks += list(np.compress(np.greater(chances, LIKELY), truth))
    figures["apnea_minute_precision"] = Ratio.of(marks)
    return figures | {
        f"{name}_{group}_nights_{band}": Ratio.of([each is band for each in bands[name, group]])
        for name, group in GROUPS
        for band in (Band.LOW, Band.RAISED, Band.HIGH)
    }


def band_figures(evaluation: FoldEvaluation) -> dict[str, float]:
    rng, fibrillating, well = np.random.default_rng(0), [], []
    for row in (data := evaluation.data("afdb")).rows:
        share = np.mean(data.rhythm_at(row, 60 * np.arange(int(row["minutes"]))) == "AFIB")
        if PARTLY_FIBRILLATING[0] < share < PARTLY_FIBRILLATING[1]:
            fibrillating.append(_breathing(rng, data, row, NO_SPANS).risk.band)
    for data in map(evaluation.data, ("nsrdb", "apnea_ecg")):
        for row in (row for row in data.rows if row.get("group", "control") == "control"):
            ends_s = np.cumsum(rng.uniform(*PARTNER_CYCLE_S, 2 * int(row["minutes"])))
            ends_s = ends_s[ends_s < 60 * int(row["minutes"])]
            well.append(_breathing(rng, data, row, np.c_[ends_s - PARTNER_PAUSE_S, ends_s]).risk.band)
    return {
        "fibrillating_night_low_error": Ratio.of([band is Band.LOW for band in fibrillating]),
        "partner_on_ecg_warning_error": Ratio.of([band in (Band.RAISED, Band.HIGH) for band in well]),
    }


def _breathing(rng: np.random.Generator, data: DataSet, row: Row, pauses_s: Floats) -> Breathing:
    """Breathing is audible all night if there are pauses, and else never."""
    beats_s = data.night(row)[0]
    beats = as_detected(rng, beats_s[np.diff(beats_s, prepend=-1) > CLOSEST_S], LOST_SHARE, JITTER_S)
    fibrillation, _ = model.predict(model.load_networks(), beats.interval_s, np.full(len(beats), CONFIDENCE))
    clips_s = np.full(int(row["minutes"]) * MINUTE_CLIPS, float(CLIP_S))
    audible_s = clips_s * bool(len(pauses_s))
    sounds = replace(BreathSounds.unheard(clips_s), pauses=pauses_s, clip_audible_s=audible_s, clip_usable_s=clips_s)
    return breathing_of(sounds, beats, find_episodes(beats.s1_s, beats.interval_s, fibrillation))
