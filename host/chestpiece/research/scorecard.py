"""Lay out the figures of several folds: all of them as tables, and the main ones as docs/accuracy.md."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from chestpiece.research.folds import AREAS, PAPER, Scores
from chestpiece.research.markdown import markdown_table
from chestpiece.research.ratio import Ratio

TARGETS = {
    "label_macro_f1": 0.95,
    "noise_f1": 0.98,
    "cluster_purity": 0.92,
    "expert_quality_auroc": 0.95,
    "good_kept": 0.97,
    "murmur_kept": 0.97,
    "artifact_auroc": 0.97,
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
    "automatic_gain_murmur_error": 0.05,
    "nsrdb_rmssd_off_by_a_tenth_error": 0,
    "real_rmssd_bias_error": 0.1,
    "fibrillation_sensitivity": 0.98,
    "fibrillation_specificity": 0.99,
    "healthy_alarm_error": 0,
    "ectopic_alarm_error": 0.04,
    "premature_f1": 0.80,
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
    "radio_heart_rate_error": 0.03,
    "radio_breathing_rate_error": 0.03,
    "radio_snore_error": 0.03,
    "rhythm_rate_nsrdb_answered": 0.60,
    "rhythm_rate_bidmc_within_2": 0.90,
    "obstructive_pause_f1": 0.92,
    "partner_warning_error": 0,
    "hugcdn_control_nights_low": 0.70,
    "hugcdn_apnea_nights_high": 0.40,
    "fibrillating_night_low_error": 0,
    "physionet_mean_accuracy": 0.88,
    "within_source_auroc": 0.88,
    "murmur_weighted_accuracy": 0.78,
    "senssmart_murmur_error": 0.01,
    "senssmart_abnormal_error": 0.05,
    "loudest_murmurs_found": 0.9,
}
"""Upper bounds for names that end in _error, and lower bounds for the others."""
PAGE = Path(__file__).with_name("accuracy_page.txt")
FIELD = re.compile(r"{([\w-]+)(?::(.+?))?}")


def scorecard(by_fold: Mapping[int, Scores]) -> str:
    parts = [f"Each of folds {_listed(by_fold)} was scored by models that were fitted without it.\n"]
    for area in (*AREAS, PAPER):
        rows = [["Figure", "Value", "Lowest fold", "Highest fold", "Target"]]
        for name, known in _by_name(by_fold, area).items():
            values = (
                [f"{each:.3f}" for each in (_mean(known), min(known), max(known))] if known else ["no cases", "", ""]
            )
            target = f"{TARGETS[name]:g}" + ", **missed**" * _is_missed(name, known) if name in TARGETS else ""
            rows.append([f"`{name}`", *values, target])
        parts += [f"## {area.capitalize()}\n\n{markdown_table(rows)}"] if rows[1:] else []
    return "\n".join(parts)


def accuracy_page(by_fold: Mapping[int, Scores]) -> str:
    """A line is left out if one of its figures was not measured, as when only some areas were."""
    figures = {name: known for area in (*AREAS, PAPER) for name, known in _by_name(by_fold, area).items() if known}

    def filled(field: re.Match[str]) -> str:
        name, form = field[1], field[2] or ".3f"
        missed = f" (**target {TARGETS[name]:g}**)" if _is_missed(name, figures[name]) else ""
        return format(_mean(figures[name]), form) + missed

    lines = PAGE.read_text(encoding="utf-8").replace("{folds}", _listed(by_fold)).splitlines(keepends=True)
    return "".join(FIELD.sub(filled, line) for line in lines if all(name in figures for name, _ in FIELD.findall(line)))


def _listed(by_fold: Mapping[int, Scores]) -> str:
    return ", ".join(map(str, by_fold))


def _by_name(by_fold: Mapping[int, Scores], area: str) -> dict[str, list[float]]:
    """Some figures exist for some folds only."""
    folds = [scores[area] for scores in by_fold.values() if area in scores]
    names = dict.fromkeys(name for figures in folds for name in figures)
    return {name: [each[name] for each in folds if not math.isnan(each.get(name, math.nan))] for name in names}


def _is_missed(name: str, known: Sequence[float]) -> bool:
    if not known or name not in TARGETS:
        return False
    return _mean(known) > TARGETS[name] if name.endswith("_error") else _mean(known) < TARGETS[name]


def _mean(figures: Sequence[float]) -> float:
    ratios = [figure for figure in figures if isinstance(figure, Ratio)]
    return ratios[0].pooled(ratios) if ratios else fmean(figures)
