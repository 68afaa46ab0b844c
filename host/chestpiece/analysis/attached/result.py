"""What a night's attachments add to its tables. Everything is on the night's clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chestpiece.analysis.attached.scored import Scored
from chestpiece.analysis.findings import Column, Table
from chestpiece.samples import CLIP_S, Floats

MISSED, EXTRA, RATE_DIFFERS = "scored event with no pause", "pause with no scored event", "heart rate differs"


@dataclass(frozen=True, eq=False)
class Attached:
    """A part that no attachment gives is None."""

    duration_s: float
    figures: Mapping[str, Any]
    pause_table: Table
    stages: Scored | None
    positions: Scored | None
    spo2_percent: Floats | None
    """For each second."""
    desaturations_s: Floats | None
    """Of 3 points or more."""
    scored: Scored | None
    reference_rates_bpm: Floats | None
    """For each clip."""
    disagreements: Scored

    def spans(self) -> list[tuple[float, float, str]]:
        """The stages, positions and scored events, under the names of the EDF+ standard where it has any."""
        stages = {"wake": "W", "REM": "R"}
        parts = (self.stages, "Sleep stage {}"), (self.positions, "Position {}"), (self.scored, "scored {}")
        return [
            (start_s, end_s, form.format(stages.get(name, name) if part is self.stages else name))
            for part, form in parts
            for start_s, end_s, name in (part.rows() if part else ())
        ]

    def summary(self) -> Mapping[str, Any]:
        return self.figures

    def events(self) -> Mapping[str, Floats]:
        return {} if self.desaturations_s is None else {"desaturation": self.desaturations_s}

    def pause_columns(self) -> Table:
        return self.pause_table

    def clip_columns(self) -> Table:
        return self.columns_by(CLIP_S)

    def minute_columns(self) -> Table:
        return self.columns_by(60)

    def columns_by(self, row_s: int) -> dict[str, Column]:
        """The state in the middle of each row, and its lowest SpO2."""
        edges_s = np.minimum(row_s * np.arange(math.ceil(self.duration_s / row_s) + 1), self.duration_s)
        columns = states_at(self.stages, self.positions, (edges_s[:-1] + edges_s[1:]) / 2)
        if self.spo2_percent is not None:
            columns["lowest_spo2_percent"] = np.fmin.reduceat(self.spo2_percent, edges_s[:-1].astype(int))
        return columns


def states_at(stages: Scored | None, positions: Scored | None, times_s: Floats) -> dict[str, Column]:
    return {name: each.at(times_s) for name, each in (("sleep_stage", stages), ("position", positions)) if each}
