"""The two forms that agreement takes: counts of things detected, and differences between paired measurements."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chestpiece.analysis.rhythm.spans import contains, covered_s, lengths_s
from chestpiece.samples import CLIP_S, Floats

LIMIT_DEVIATIONS = 1.96  # Bland and Altman's limits hold 95% of the differences
LEAST_KEPT_SHARE = 0.9
"""Of a clip, a minute or a window, when only a part of the night is compared."""

Figures = dict[str, Any]
Labels = NDArray[np.str_]


def share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 4) if whole else None


@dataclass(frozen=True)
class Items:
    """What the reference and the night each have for the same things. NaN where one of them has nothing."""

    reference: Floats
    night: Floats
    spans_s: Floats
    labels: Labels
    """Of the clip that each lies in, or the commonest among its clips."""

    def select(self, which: NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def within(self, label: str) -> Self:
        return self.select(self.labels == label)

    def answered(self) -> Self:
        return self.select(np.isfinite(self.night))


@dataclass(frozen=True)
class Detection(Items):
    """The values are the times of beats, or the starts of apneas."""

    kinds: NDArray[np.str_]

    @classmethod
    def of(
        cls, wanted_s: Floats, found_s: Floats, pairs: NDArray[np.intp], kinds: ArrayLike, clip_labels: Labels
    ) -> Self:
        """From the reference's spans, the night's, and the rows of the two that are partners."""
        partners_s, extra_s = np.full(len(wanted_s), np.nan), np.delete(found_s, pairs[:, 1], axis=0)
        partners_s[pairs[:, 0]] = found_s[pairs[:, 1], 0]
        spans_s = np.concatenate([wanted_s, extra_s])
        return cls(
            np.r_[wanted_s[:, 0], np.full(len(extra_s), np.nan)],
            np.r_[partners_s, extra_s[:, 0]],
            spans_s,
            _labels_at(clip_labels, spans_s.mean(axis=1)),
            np.r_[np.broadcast_to(kinds, len(wanted_s)), np.full(len(extra_s), "")],
        )

    def during(self, kept_s: Floats) -> Self:
        return self.select(contains(kept_s, self.spans_s.mean(axis=1)))

    def figures(self) -> Figures:
        missed, extra = int(np.isnan(self.night).sum()), int(np.isnan(self.reference).sum())
        found = len(self.night) - missed - extra
        return {
            "reference": found + missed,
            "found": found,
            "missed": missed,
            "extra": extra,
            "sensitivity": share(found, found + missed),
            "precision": share(found, found + extra),
            "f1": share(2 * found, 2 * found + missed + extra),
        }


@dataclass(frozen=True)
class Paired(Items):
    """Measurements of clips, minutes or windows, wherever the reference has one."""

    @classmethod
    def of(cls, reference: Floats, night: Floats, starts_s: Floats, length_s: int, clip_labels: Labels) -> Self:
        spanned = _labels_at(clip_labels, starts_s[:, None] + np.arange(0, length_s, CLIP_S))
        labels = np.array([Counter(each).most_common(1)[0][0] for each in spanned], clip_labels.dtype)
        return cls(reference, night, np.c_[starts_s, starts_s + length_s], labels).select(np.isfinite(reference))

    def during(self, kept_s: Floats) -> Self:
        """A last clip or minute reaches beyond the night, so what lies past the end of `kept_s` is not asked for."""
        spans_s = np.minimum(self.spans_s, kept_s.max(initial=0))
        is_kept = covered_s(kept_s, spans_s) >= LEAST_KEPT_SHARE * lengths_s(spans_s)
        return self.select(is_kept & (lengths_s(spans_s) >= lengths_s(self.spans_s) / 2))

    def bland_altman(self) -> Figures:
        """Differences are the night's value less the reference's."""
        both = self.answered()
        differences = both.night - both.reference
        figures = {"pairs": len(differences), "coverage": share(len(differences), len(self.reference))}
        spread = dict.fromkeys(("bias", "mean_absolute_error", "lower_limit", "upper_limit"))
        if len(differences):
            spread |= {"bias": differences.mean(), "mean_absolute_error": abs(differences).mean()}
        if len(differences) > 1:
            reach = LIMIT_DEVIATIONS * differences.std(ddof=1)
            spread |= {"lower_limit": differences.mean() - reach, "upper_limit": differences.mean() + reach}
        return figures | {name: None if value is None else round(float(value), 3) for name, value in spread.items()}

    def confusion(self) -> Figures:
        """For probabilities, which count as a yes above one half."""
        both = self.answered()
        truth, guess, count = both.reference > 0.5, both.night > 0.5, len(both.night)
        right = np.sum(truth == guess)
        by_chance = (truth.sum() * guess.sum() + (~truth).sum() * (~guess).sum()) / max(1, count)
        return {
            "pairs": count,
            "coverage": share(count, len(self.reference)),
            "sensitivity": share(int(np.sum(truth & guess)), int(truth.sum())),
            "specificity": share(int(np.sum(~truth & ~guess)), int(np.sum(~truth))),
            "accuracy": share(right, count),
            "kappa": share(right - by_chance, count - by_chance),
        }


class Measures:
    """A dataclass whose fields are each a Detection or a Paired."""

    def within(self, label: str) -> Self:
        return type(self)(*(each.within(label) for each in vars(self).values()))

    def during(self, kept_s: Floats) -> Self:
        return type(self)(*(each.during(kept_s) for each in vars(self).values()))


def _labels_at(clip_labels: Labels, times_s: Floats) -> Labels:
    return clip_labels.take((times_s // CLIP_S).astype(np.intp), mode="clip")
