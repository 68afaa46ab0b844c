"""The lanes of what is attached to a night."""

from collections.abc import Iterator, Sequence

import numpy as np

from chestpiece.analysis.attached.result import EXTRA, MISSED, RATE_DIFFERS, Attached
from chestpiece.analysis.attached.scored import STAGES, WAKE, Scored
from chestpiece.samples import CLIP_S
from chestpiece.views.lanes import Lane, Layer, lane, series, spans

STATE_PX = 15
LEAST_PLOT_PX = 30
STATE_COLOURS = {WAKE: "heart_noise", "REM": "extra-2", "N1": "gap", "N3": "extra-1"}
STATE_COLOURS |= {"supine": "noise", "left": "extra-3", "right": "heart_breath", "prone": "extra-4"}
DISAGREEMENT_COLOURS = {MISSED: "noise", EXTRA: "extra-1", RATE_DIFFERS: "heart_noise"}


def attached_lanes(attached: Attached) -> Iterator[Lane]:
    if attached.scored:
        own = {
            name: attached.scored.spans_s[attached.scored.names == name] for name in np.unique(attached.scored.names)
        }
        layers = [
            spans(each, "extra-4", name=f"scored {name}", is_timed=True, kind="scored") for name, each in own.items()
        ]
        yield lane("Scored events", "Scored", layers)
    if len(found := attached.disagreements.names):
        layers = [
            spans(attached.disagreements.spans_s[found == name], colour, name=name, in_legend=True, kind="disagreement")
            for name, colour in DISAGREEMENT_COLOURS.items()
            if name in found
        ]
        yield lane("Disagreements", "Disagree", layers)
    if attached.spo2_percent is not None and attached.desaturations_s is not None:
        look: Layer = {
            "name": "desaturation",
            "alpha": 0.3,
            "is_timed": True,
            "in_legend": True,
            "kind": "desaturation",
        }
        lowest = attached.columns_by(CLIP_S)["lowest_spo2_percent"]
        layers = [
            spans(attached.desaturations_s, "noise", **look),
            series(lowest, "extra-1", decimals=0, step_s=CLIP_S, says="SpO₂ {}%"),
        ]
        yield lane("Oxygen", "SpO₂", layers, 56, unit="%", least_span=10)
    if attached.stages:
        yield _state_lane("Sleep stage", "Stage", attached.stages, STAGES)
    if attached.positions:
        yield _state_lane("Position", "Position", attached.positions, np.unique(attached.positions.names).tolist())


def reference_rates(attached: Attached | None) -> list[Layer]:
    """For the lane of the heart rate."""
    if attached is None or attached.reference_rates_bpm is None:
        return []
    words: Layer = {"name": "the reference's heart rate", "says": "{} a minute by the reference", "in_legend": True}
    return [series(attached.reference_rates_bpm, "extra-4", "·", step_s=CLIP_S, **words)]


def _state_lane(name: str, short: str, states: Scored, order: Sequence[str]) -> Lane:
    """A row for each state, as in a hypnogram."""
    shown = [each for each in order if each in states.names]
    layers = [
        spans(
            states.named(each),
            STATE_COLOURS.get(each, "accent"),
            in_legend=True,
            name=each,
            band=((at + 0.15) / len(shown), (at + 0.85) / len(shown)),
        )
        for at, each in enumerate(shown)
    ]
    height = max(LEAST_PLOT_PX, STATE_PX * len(shown))
    return lane(name, short, layers, height, range=(len(shown) - 0.5, -0.5), ticks=list(enumerate(shown)))
