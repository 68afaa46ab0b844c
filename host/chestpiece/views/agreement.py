"""The page that shows how far a night agrees with a reference. Like the figures, it holds no sound, name or date."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy
from chestpiece.analysis.agreement.result import Agreement
from chestpiece.analysis.agreement.statistics import Paired
from chestpiece.analysis.findings import Table
from chestpiece.analysis.prediction import Label
from chestpiece.references.reference import Reading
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
    heart = agreement.heart
    measures = (
        {"heart_rate_bpm": heart.rates_bpm, "sdnn_ms": heart.sdnn_ms, "rmssd_ms": heart.rmssd_ms} if heart else {}
    )
    return render(
        "agreement",
        data={name: _bland_altman(paired) for name, paired in measures.items()},
        summary=summary,
        readings=readings,
        how_aligned=HOW_ALIGNED[agreement.aligned_by],
        labels=list(Label),
        version=version("chestpiece"),
    )


def _bland_altman(paired: Paired) -> dict[str, Any]:
    both = paired.answered()
    return paired.bland_altman() | {
        "means": numbers((both.night + both.reference) / 2, 2),
        "differences": numbers(both.night - both.reference, 2),
        "labels": both.labels.tolist(),
    }


def pooled_page(summary: dict[str, Any], tables: Mapping[str, Table]) -> str:
    data = {}
    for name, table in tables.items():
        reference, sound = (np.asarray(table[column]) for column in ("reference", "sound"))
        dots = {"means": numbers((sound + reference) / 2, 2), "differences": numbers(sound - reference, 3)}
        data[name] = summary[name] | dots | {"labels": ["accent"] * len(sound)}
    return render("agreement", data=data, pooled=summary, version=version("chestpiece"))
