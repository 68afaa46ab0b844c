"""The agreement of many nights, in which one person's nights are more alike than two people's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chestpiece.analysis.agreement.result import Agreement
from chestpiece.analysis.agreement.statistics import LIMIT_DEVIATIONS, Detection, Figures, Paired, share
from chestpiece.analysis.findings import Table
from chestpiece.samples import Floats

RESAMPLES = 10_000
BANDS = {"under 5": 0, "5 to 15": 5, "15 to 30": 15, "30 or more": 30}
"""The usual steps of the apnea-hypopnea index."""


class PooledNight(NamedTuple):
    participant: str
    night_id: str | None
    agreement: Agreement
    asleep: Agreement | None
    """Of its sleep alone, if that is known."""
    shows_pauses: bool
    """False if too little breathing was heard to tell a rate of pauses."""


def pool(nights: Sequence[PooledNight]) -> tuple[Figures, dict[str, Table]]:
    """The figures, and for each plot a row for each night."""
    hearts = [(night, night.agreement.heart) for night in nights if night.agreement.heart]
    apneas = [(night, night.agreement.apnea.events) for night in nights if night.agreement.apnea]
    rows = {
        "heart_rate_bpm": [(night, *_means(heart.rates_bpm)) for night, heart in hearts],
        "sdnn_ms": [(night, *_means(heart.sdnn_ms)) for night, heart in hearts],
        "rmssd_ms": [(night, *_means(heart.rmssd_ms)) for night, heart in hearts],
        "per_recording_hour": [_indices(night, night.agreement) for night, _ in apneas if not night.agreement.is_sleep],
        "per_sleep_hour": [_indices(night, night.asleep) for night, _ in apneas if night.asleep],
    }
    tables = {name: _table(each) for name, each in rows.items() if each}
    clips = [(night.participant, heart.rates_bpm.answered()) for night, heart in hearts]
    figures = {
        "beats": _detection([(night, heart.beats) for night, heart in hearts]),
        "apneas": _detection(apneas),
        **{name: _agreement(tables[name], name.endswith("hour")) if name in tables else None for name in rows},
        "clip_heart_rate_bpm": repeated_limits(
            np.concatenate([[], *(pairs.night - pairs.reference for _, pairs in clips)]),
            np.repeat([name for name, _ in clips], [len(pairs.night) for _, pairs in clips]),
        )
        if clips
        else None,
    }
    return figures, tables


def repeated_limits(differences: Floats, participants: ArrayLike) -> Figures:
    """Bland and Altman (2007), where the true value varies: the variances between and within participants add up."""
    _, whose, counts = np.unique(participants, return_inverse=True, return_counts=True)
    total, people = len(differences), len(counts)
    figures: Figures = {"pairs": total, "participants": people, **dict.fromkeys(("bias", "lower_limit", "upper_limit"))}
    if total:
        figures["bias"] = round(bias := float(differences.mean()), 3)
    if people > 1:
        means = np.bincount(whose, differences) / counts
        within = np.sum((differences - means[whose]) ** 2) / max(1, total - people)
        between = counts @ (means - bias) ** 2 / (people - 1)
        each = (total**2 - counts @ counts) / ((people - 1) * total)
        reach = LIMIT_DEVIATIONS * float(np.sqrt(within + max(0.0, float(between - within)) / each))
        figures |= {"lower_limit": round(bias - reach, 3), "upper_limit": round(bias + reach, 3)}
    return figures


def resampled_interval(parts: Floats, wholes: Floats) -> list[float] | None:
    """The 95% percentile interval of a pooled share, from each participant's two counts."""
    if np.count_nonzero(wholes) < 2:
        return None
    drawn = np.random.default_rng(0).integers(len(parts), size=(RESAMPLES, len(parts)))
    parts, wholes = parts[drawn].sum(axis=1), wholes[drawn].sum(axis=1)
    return list(np.percentile(parts[wholes > 0] / wholes[wholes > 0], [2.5, 97.5]).round(4).tolist())


def _detection(found: Sequence[tuple[PooledNight, Detection]]) -> Figures | None:
    if not found:
        return None
    whose = np.unique([night.participant for night, _ in found], return_inverse=True)[1]
    counts = [detection.figures() for _, detection in found]
    totals = [np.bincount(whose, [each[key] for each in counts]) for key in ("found", "missed", "extra")]
    hits, missed, extra = np.array(totals, np.float64)
    figures: Figures = {"nights": len(found), "participants": len(hits), "found": int(hits.sum())}
    figures |= {"missed": int(missed.sum()), "extra": int(extra.sum())}
    for name, wholes in (("sensitivity", hits + missed), ("precision", hits + extra)):
        figures |= {name: share(hits.sum(), wholes.sum()), f"{name}_interval": resampled_interval(hits, wholes)}
    return figures


def _means(pairs: Paired) -> tuple[float, float]:
    both = pairs.answered()
    return (float(both.reference.mean()), float(both.night.mean())) if len(both.night) else (np.nan, np.nan)


def _indices(night: PooledNight, agreement: Agreement) -> tuple[PooledNight, float, float]:
    """Scored events and pauses, over the same hours."""
    if not (agreement.apnea and agreement.scored_s):
        return night, np.nan, np.nan
    events, hours = agreement.apnea.events, agreement.scored_s / 3600
    scored, pauses = (float(np.isfinite(each).sum() / hours) for each in (events.reference, events.night))
    return night, scored, pauses if night.shows_pauses else np.nan


def _table(rows: Sequence[tuple[PooledNight, float, float]]) -> Table:
    nights, reference, sound = zip(*rows, strict=True)
    names = {"participant": [each.participant for each in nights], "night_id": [each.night_id for each in nights]}
    return {**names, "reference": np.array(reference), "sound": np.array(sound)}


def _agreement(table: Table, has_bands: bool) -> Figures:
    reference, sound, participants = (np.asarray(table[name]) for name in ("reference", "sound", "participant"))
    known = np.isfinite(reference + sound)
    figures = repeated_limits((sound - reference)[known], participants[known]) | {"unpaired": int((~known).sum())}
    if has_bands:
        edges = [*BANDS.values(), np.inf]
        counts = np.histogram2d(reference[known], sound[known], [edges, edges])[0].astype(int).tolist()
        figures["bands"] = {band: dict(zip(BANDS, row, strict=True)) for band, row in zip(BANDS, counts, strict=True)}
    return figures
