"""The page that shows how far a night agrees with a reference. Like the figures, it holds no sound, name or date."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy
from chestpiece.analysis.agreement.result import Agreement
from chestpiece.analysis.findings import Table
from chestpiece.analysis.prediction import Label
from chestpiece.references.reference import Reading
from chestpiece.samples import Floats
from chestpiece.views.page import numbers, render

HOW_ALIGNED = {
    AlignedBy.INTERVALS: "by the pattern of the intervals between beats",
    AlignedBy.PULSE: "by the swings of the pulse",
    AlignedBy.SAME_FILE: "by their being channels of one file",
    AlignedBy.GIVEN_OFFSET: "by the offset that was given",
    AlignedBy.START_TIMES: "by their start times, so any error of either clock remains",
    AlignedBy.ASSUMED_START: "on the assumption that they started at the same moment",
}


def agreement_page(agreement: Agreement, summary: dict[str, Any], readings: Sequence[Reading]) -> str:
    data = {}
    if heart := agreement.heart:
        for name, paired in (
            ("heart_rate_bpm", heart.rates_bpm),
            ("sdnn_ms", heart.sdnn_ms),
            ("rmssd_ms", heart.rmssd_ms),
        ):
            both = paired.answered()
            data[name] = paired.bland_altman() | _dots(both.night, both.reference, both.labels.tolist())
    how = HOW_ALIGNED[agreement.aligned_by]
    return render("agreement", data=data, summary=summary, readings=readings, how_aligned=how, labels=list(Label))


def pooled_page(summary: dict[str, Any], tables: Mapping[str, Table]) -> str:
    data = {}
    for name, table in tables.items():
        reference, sound = (np.asarray(table[column]) for column in ("reference", "sound"))
        data[name] = summary[name] | _dots(sound, reference, ["accent"] * len(sound))
    return render("agreement", data=data, pooled=summary)


def _dots(sound: Floats, reference: Floats, labels: list[str]) -> dict[str, Any]:
    """Of a Bland-Altman plot."""
    return {
        "means": numbers((sound + reference) / 2, 2),
        "differences": numbers(sound - reference, 3),
        "labels": labels,
    }
