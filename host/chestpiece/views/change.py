"""Compares the nights that have a tag with the rest, or those from a date on with those before. It names no cause."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.change import Change, between_groups, within_people
from chestpiece.analysis.review.tags import folded
from chestpiece.errors import ChestpieceError
from chestpiece.times import read_date
from chestpiece.views.figures import BY_BREATH_SOUND, FIGURES, Figure
from chestpiece.views.folder import LEADING_KEY, TREND_KEYS, ListedNight, by_participant, trend_nights
from chestpiece.views.words import counted

LEADING_ALPHA, OTHERS_ALPHA = 0.02, 0.02
"""The chance of any false claim is at most their sum. The leading figure gets as much as all the others share."""
MOST_HEARD_RATIO, LEAST_HEARD_GAP = 1.5, 0.1  # between the groups' shares of audible breathing
MOST_SAID_NIGHTS = 60
CAUTION = "A difference does not show its cause: whatever else differed between these nights may have made it."


class ComparedFigure(NamedTuple):
    key: str
    figure: Figure
    values: tuple[list[float], list[float]]
    """Of the chosen nights, and of the rest."""
    change: Change | None
    verdict: str

    @property
    def interval(self) -> str:
        """Such as "-3.1 (-5.0 to -1.2)"."""
        if self.change is None:
            return ""
        scale, unit = (100, " points") if self.key.endswith("_share") else (1, "")
        difference, low, high = (None if each is None else f"{scale * each:+z.1f}" for each in self.change[:3])
        return f"{difference}{unit}" + (f" ({low} to {high})" if low else "")


@dataclass(frozen=True)
class Comparison:
    by: str
    names: tuple[str, str]
    groups: tuple[list[ListedNight], list[ListedNight]]
    figures: list[ComparedFigure]
    remarks: list[str]

    @property
    def title(self) -> str:
        chosen, rest = (counted(len(group), "night") for group in self.groups)
        return f"{chosen} {self.names[0]}, against {rest} {self.names[1]}"

    def summary(self) -> dict[str, Any]:
        figures = {
            each.key: {
                **dict(zip(("difference", "low", "high"), each.change or [None] * 3, strict=False)),
                "is_clear": bool(each.change and each.change.is_clear),
                "verdict": each.verdict,
                "chosen": each.values[0],
                "rest": each.values[1],
            }
            for each in self.figures
        }
        nights = {
            name: [night.name for night in group] for name, group in zip(("chosen", "rest"), self.groups, strict=True)
        }
        return {"format_version": 1, "by": self.by, "nights": nights, "remarks": self.remarks, **figures}


def compare_nights(nights: Sequence[ListedNight], by: str) -> Comparison:
    names, is_chosen = _choice(nights, by)
    counting = [night for night in trend_nights(nights) if is_chosen(night) is not None]
    groups = [night for night in counting if is_chosen(night)], [night for night in counting if not is_chosen(night)]
    for name, group in zip(names, groups, strict=True):
        if not group:
            raise ChestpieceError(f"There is no night {name} that lasts an hour, is analysed, and is not set aside.")
    remarks = [CAUTION]
    if left_out := len(nights) - len(counting):
        remarks.append(f"Left out: {counted(left_out, 'night')}, as short, set aside, undated or not analysed.")
    if len(by_participant(counting)) > 1:
        remarks.append("Each participant's nights are compared with their own, and the differences are averaged.")
    return Comparison(by, names, groups, [_compared(key, groups) for key in TREND_KEYS], remarks)


def _choice(nights: Sequence[ListedNight], by: str) -> tuple[tuple[str, str], Callable[[ListedNight], bool | None]]:
    tags = {folded(tag): tag for night in nights for tag in night.tags}
    if tag := tags.get(folded(by)):
        return (f"with {tag}", f"without {tag}"), lambda night: folded(tag) in map(folded, night.tags)
    days: set[date] = set(filter(None, read_date(by)))
    if len(days) != 1:
        raise ChestpieceError(
            f"No night has the tag {by}, and it is no date such as 2026-03-01. "
            f"The tags are: {', '.join(sorted(tags.values())) or 'none yet; `chestpiece tag` gives them'}."
        )
    (day,) = days
    return (f"from {day} on", f"before {day}"), lambda night: night.day >= day if night.day else None


def _compared(key: str, groups: tuple[list[ListedNight], list[ListedNight]]) -> ComparedFigure:
    known = [[night for night in group if key in night.figures] for group in groups]
    figure, people = FIGURES[key], [by_participant(group) for group in known]
    chosen, rest = ([night.figures[key] for night in group] for group in known)
    if obstacle := _obstacle(key, known):
        return ComparedFigure(key, figure, (chosen, rest), None, f"Not compared: {obstacle}.")
    alpha, least = LEADING_ALPHA if key == LEADING_KEY else OTHERS_ALPHA / (len(TREND_KEYS) - 1), figure.least_span / 4
    if len(people[0].keys() | people[1].keys()) == 1:
        change, unit = between_groups(np.array(chosen), np.array(rest), alpha, least), "night"
    else:
        both = people[0].keys() & people[1].keys()
        means = [[np.mean([night.figures[key] for night in side[each]]) for each in both] for side in people]
        change, unit = within_people(np.subtract(means[0], means[1]), alpha, least), "participant"
    return ComparedFigure(key, figure, (chosen, rest), change, _verdict(change, unit))


def _obstacle(key: str, groups: list[list[ListedNight]]) -> str | None:
    if not all(groups):
        return "it is unknown in every night of one group"
    if len({night.made_by for group in groups for night in group}) > 1:
        return "different models made these figures. Run `chestpiece analyze` with --redo"
    if key in (*BY_BREATH_SOUND, "breaths_per_minute"):
        less, more = sorted(median(night.heard_share for night in group) for group in groups)
        if more > MOST_HEARD_RATIO * less and more - less > LEAST_HEARD_GAP:
            return "breathing was heard for much more of the night in one group"
    chosen, rest = map(by_participant, groups)
    return None if chosen.keys() & rest.keys() else "no participant has nights of both kinds"


def _verdict(change: Change, unit: str) -> str:
    if change.is_clear:
        return "Higher." if change.difference > 0 else "Lower."
    if not change.more_values:
        return "About the same."
    if change.low is None:
        return f"Too few to tell. It takes at least {counted(change.more_values, f'more {unit}')}."
    if change.more_values > MOST_SAID_NIGHTS:
        return f"Not settled. That would take over {MOST_SAID_NIGHTS} more {unit}s."
    return f"Not settled. About {counted(change.more_values, f'more {unit}')} would settle it."
