"""Lay out the figures of several folds as a page of Markdown, which is docs/accuracy.md."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from chestpiece.research.folds import AREAS, PAPER, Scores
from chestpiece.research.ratio import Ratio

TARGETS = {
    "clips": {
        "label_macro_f1": 0.95,
        "noise_f1": 0.98,
        "cluster_purity": 0.92,
        "expert_quality_auroc": 0.95,
        "good_kept": 0.97,
        "murmur_kept": 0.97,
        "artifact_auroc": 0.97,
    },
    "heart": {
        "circor_s1_s2_f1": 0.92,
        "ecg_s1_f1": 0.97,
        "coverage": 0.97,
        "bpm_error": 0.5,
        "phantom_rate_error": 0.01,
        "healthy_s1_f1": 0.995,
        "healthy_coverage": 0.98,
        "healthy_far_off_error": 0.005,
        "snoring_rate_within_3": 0.85,
        "hum_rate_within_3": 0.97,
        "hum_snore_error": 0,
    },
    "rhythm": {
        "fibrillation_sensitivity": 0.98,
        "fibrillation_specificity": 0.99,
        "healthy_alarm_error": 0,
        "ectopic_alarm_error": 0.04,
        "premature_f1": 0.80,
    },
    "breath": {
        "pause_f1": 0.90,
        "snore_f1": 0.88,
        "breaths_per_minute_error": 1.5,
        "minute_accuracy": 0.87,
        "minute_auroc": 0.94,
        "elsewhere_minute_accuracy": 0.79,
        "elsewhere_minute_auroc": 0.86,
        "paced_within_2": 0.90,
        "paced_doubled_error": 0.03,
        "awake_snore_error": 0.03,
        "breathless_rate_error": 0.05,
        "rhythm_rate_nsrdb_answered": 0.60,
        "rhythm_rate_bidmc_within_2": 0.90,
        "obstructive_pause_f1": 0.92,
        "partner_warning_error": 0,
        "hugcdn_control_nights_low": 0.70,
        "hugcdn_apnea_nights_high": 0.40,
        "fibrillating_night_low_error": 0,
    },
    "screening": {
        "physionet_mean_accuracy": 0.88,
        "within_source_auroc": 0.88,
        "murmur_weighted_accuracy": 0.78,
        "senssmart_murmur_error": 0.01,
        "senssmart_abnormal_error": 0.05,
        "loudest_murmurs_found": 0.9,
    },
}
"""Upper bounds for names that end in _error, and lower bounds for the others."""
INTRODUCTION = """\
# Accuracy

`chestpiece research evaluate` wrote this page. It scored each of folds {folds} of [the corpus](corpus.md) with models
that were fitted without that fold. A figure is the mean over those folds, except that small data sets are pooled, so
that each case counts once. **Design choices and thresholds have seen all five folds**, so strangers may fare somewhat
worse. The lowest and highest fold show how far a figure depends on who is in the sample.

A target is an upper bound for a name that ends in `_error`, and a lower bound for the others.
"""


def scorecard(by_fold: Mapping[int, Scores]) -> str:
    parts = [INTRODUCTION.format(folds=", ".join(map(str, by_fold)))]
    for area in (*AREAS, PAPER):
        if figures := [scores[area] for scores in by_fold.values() if area in scores]:
            rows = [
                ["Figure", "Value", "Lowest fold", "Highest fold", "Target"],
                *_rows(figures, TARGETS.get(area, {})),
            ]
            parts.append(f"## {area.capitalize()}\n\n{_table(rows)}")
    return "\n".join(parts)


def _rows(folds: Sequence[Mapping[str, float]], targets: Mapping[str, float]) -> Iterator[list[str]]:
    for name in dict.fromkeys(name for figures in folds for name in figures):
        # Some figures exist for some folds only.
        known = [figures[name] for figures in folds if not math.isnan(figures.get(name, math.nan))]
        if not known:
            yield [f"`{name}`", "no cases", "", "", ""]
            continue
        value, target = _mean(known), ""
        if name in targets:
            missed = value > targets[name] if name.endswith("_error") else value < targets[name]
            target = f"{targets[name]:g}" + (", **missed**" if missed else "")
        yield [f"`{name}`", *(f"{figure:.3f}" for figure in (value, min(known), max(known))), target]


def _mean(figures: Sequence[float]) -> float:
    ratios = [figure for figure in figures if isinstance(figure, Ratio)]
    return ratios[0].pooled(ratios) if ratios else fmean(figures)


def _table(rows: list[list[str]]) -> str:
    """Its columns are padded, so that it reads in a terminal too."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)
