"""Score the whole analysis against the corpus's labels and the truth of composed nights."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from chestpiece.research.corpus import Row
from chestpiece.research.fold_evaluation import FoldEvaluation, Result
from chestpiece.research.heart.hard_cases import episodes_and_recorders, variability_against_ecg
from chestpiece.research.heart.tasks import hard_nights, healthy_beats
from chestpiece.research.metrics import auroc, f1, f1_of, match, mean_or_nan, near
from chestpiece.samples import CLIP_S

Figures = dict[str, float]

LABELS = ("heart", "heart_noise", "heart_breath", "noise")
MURMUR_WEIGHTS = {"absent": 1, "unsure": 3, "present": 5}
"""Of the 2022 PhysioNet challenge. A visit takes the weightiest call among its recordings."""


def clips(evaluation: FoldEvaluation) -> Figures:
    """Purity counts the four largest clusters of each night."""
    truth, guess, pure = [], [], 0
    for night, result in evaluation.hours():
        members: dict[int, Counter[str]] = defaultdict(Counter)
        for wanted, found, cluster in zip(night["labels"], result.clips["label"], result.clips["cluster"], strict=True):
            if wanted:
                truth.append(wanted)
                guess.append(str(found))
                members[cluster][wanted] += 1
        pure += sum(max(counts.values()) for counts in sorted(members.values(), key=lambda c: -c.total())[:4])
    each = {f"{label}_f1": f1_of(np.array(truth) == label, np.array(guess) == label) for label in LABELS}
    return {"label_macro_f1": float(np.mean(list(each.values()))), **each, "cluster_purity": pure / len(truth)}


def quality(evaluation: FoldEvaluation) -> Figures:
    def separation(pairs: list[tuple[Row, Result]], good: Callable[[Row], bool]) -> float:
        qualities = [result.clips["quality"] for _, result in pairs]  # none, in a recording under 2 s
        return auroc([good(row) for row, _ in pairs], [mean_or_nan(each) for each in qualities])

    def kept(pairs: list[tuple[Row, Result]]) -> float:
        return float(np.mean([label != "noise" for _, result in pairs for label in result.clips["label"]]))

    physionet = evaluation.data("physionet2016")
    figures = {
        "expert_quality_auroc": separation(evaluation.recordings(physionet), lambda row: row["good_quality"] == "1"),
        "good_kept": kept(evaluation.recordings(physionet, lambda row: row["good_quality"] == "1")),
        # A quality gate that throws murmurs away as noise hides the disease.
        "murmur_kept": kept(
            evaluation.recordings(evaluation.data("circor2022"), lambda row: row["audible_here"] == "1")
        ),
    }
    if (evaluation.corpus / "pascal").exists():
        kinds = ("artifact", "normal", "murmur")
        pairs = evaluation.recordings(
            evaluation.data("pascal"), lambda row: row["part"] == "a" and row["label"] in kinds
        )
        figures["artifact_auroc"] = separation(pairs, lambda row: row["label"] != "artifact")
    return figures


def sounds(evaluation: FoldEvaluation) -> Figures:
    """CirCor: centres within 60 ms. ECG: an S1 centre within 100 ms of 80 ms after the R peak."""
    circor, by_ear = evaluation.data("circor2022"), np.zeros(3, int)
    for row, result in evaluation.recordings(circor):
        marks = {kind: circor.marks(row, kind).mean(axis=1) for kind in ("S1", "S2")}
        for kind, wanted in marks.items():
            found = near(result.events(kind).mean(axis=1), np.r_[marks["S1"], marks["S2"]], 1.0)
            by_ear += match(wanted, found, 0.06)
    physionet, by_ecg = evaluation.data("physionet2016"), np.zeros(3, int)
    for row, result in evaluation.recordings(
        physionet, lambda row: row["source"] == "a" and row["good_quality"] == "1"
    ):
        wanted = physionet.marks(row, "R")[1:-1, 0] + 0.08
        by_ecg += match(wanted, near(result.events("S1").mean(axis=1), wanted, 2.0), 0.1)
    return {"circor_s1_s2_f1": f1(by_ear), "ecg_s1_f1": f1(by_ecg)}


def heart_rate(evaluation: FoldEvaluation) -> Figures:
    errors, phantoms = [], []
    for night, result in evaluation.hours():
        beats_s = np.array(night["beats_s"])
        rates = np.array(result.clips["heart_rate_bpm"], float)
        for clip, (label, episode, bpm) in enumerate(zip(night["labels"], night["episodes"], rates, strict=True)):
            intervals_s = np.diff(beats_s[beats_s // CLIP_S == clip])
            if episode == "detached":
                phantoms.append(np.isfinite(bpm))
            elif label != "noise" and len(intervals_s) >= 4:
                errors.append(abs(bpm - 60 / intervals_s.mean()))
    return {
        "coverage": float(np.isfinite(errors).mean()),
        "bpm_error": float(np.nanmean(errors)),
        "phantom_rate_error": float(np.mean(phantoms)),
    }


def pauses_and_snores(evaluation: FoldEvaluation) -> Figures:
    pauses, unforgiven, snoring, heard = np.zeros(3, int), np.zeros(3, int), [], []
    for night, result in evaluation.hours():
        # A quiet episode of a minute or two sounds just like a long pause, so either answer passes there.
        claimed = [
            (start + end) / 2
            for start, end in result.events("pause")
            if not (50 < end - start < 130 and night["episodes"][int((start + end) / 2 / CLIP_S)] == "quiet")
        ]
        wanted = np.reshape(night["pauses_s"], (-1, 2)).mean(axis=1)
        pauses += match(wanted, claimed, 6)
        unforgiven += match(wanted, result.events("pause").mean(axis=1), 6)
        with_snore = set(result.events("snore").mean(axis=1) // CLIP_S)
        for clip, label in enumerate(night["labels"]):
            if label:
                snoring.append(label == "heart_breath" and night["episodes"][clip] == "snore")
                heard.append(clip in with_snore)
    return {"pause_f1": f1(pauses), "pause_f1_nothing_forgiven": f1(unforgiven), "snore_f1": f1_of(snoring, heard)}


def breathing_rate(evaluation: FoldEvaluation) -> Figures:
    """On real lung recordings. The error is a median, in which no answer counts as far off."""
    lungs, errors, onsets = evaluation.data("icbhi2017"), [], np.zeros(3, int)
    for row, result in evaluation.recordings(lungs):
        if len(cycles := lungs.marks(row, "cycle")[1:-1]) >= 3:
            errors.append(abs(result.summary("breaths_per_minute") - 60 / np.mean(np.diff(cycles))))
            onsets += match(cycles[:, 0], near(result.events("inhale")[:, 0], cycles[:, 0], 12), 0.5)
    return {"breaths_per_minute_error": float(np.median(np.nan_to_num(errors, nan=99))), "inhale_onset_f1": f1(onsets)}


def abnormality(evaluation: FoldEvaluation) -> Figures:
    pairs = evaluation.recordings(evaluation.data("physionet2016"))
    truth = np.array([row["abnormal"] == "1" for row, _ in pairs])
    source = np.array([row["source"] for row, _ in pairs])
    scores = np.array([result.summary("abnormal_probability") for _, result in pairs])
    # As in the 2016 challenge, no answer is right on a poor recording and wrong on a good one.
    correct = np.where(np.isnan(scores), [row["good_quality"] == "0" for row, _ in pairs], (scores > 0.5) == truth)
    sensitivity, specificity = float(correct[truth].mean()), float(correct[~truth].mean())
    # The stethoscope alone predicts much of the label, so also rank within each source.
    mixed = [source == name for name in np.unique(source) if 0 < truth[source == name].mean() < 1]
    within = np.average([auroc(truth[rows], scores[rows]) for rows in mixed], weights=[rows.sum() for rows in mixed])
    return {
        "physionet_mean_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "within_source_auroc": float(within),
    }


def murmurs(evaluation: FoldEvaluation) -> Figures:
    visits = defaultdict(list)
    for row, result in evaluation.recordings(evaluation.data("circor2022")):
        visits[row["visit"], row["murmur"].replace("unknown", "unsure")].append(result.summary("murmur", "unsure"))
    right = [max(calls, key=MURMUR_WEIGHTS.__getitem__) == wanted for (_, wanted), calls in visits.items()]
    weights = [MURMUR_WEIGHTS[wanted] for _, wanted in visits]
    return {"murmur_weighted_accuracy": float(np.average(right, weights=weights))}


TASKS = {
    "clips": (clips, quality),
    "heart": (sounds, heart_rate, healthy_beats, hard_nights, episodes_and_recorders, variability_against_ecg),
    "breath": (pauses_and_snores, breathing_rate),
    "screening": (abnormality, murmurs),
}
