"""A whole night's results, and the tables that they make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.findings import Findings, Table
from chestpiece.analysis.provenance import Provenance
from chestpiece.analysis.review import Action, Review
from chestpiece.analysis.review.tags import Tagging
from chestpiece.annotations import Gap, Note
from chestpiece.samples import CLIP_S, Floats

if TYPE_CHECKING:
    from chestpiece.analysis.attached.result import Attached
    from chestpiece.analysis.breath import Breathing
    from chestpiece.analysis.clips import Clips
    from chestpiece.analysis.heart import Heart
    from chestpiece.analysis.rhythm import Rhythm
    from chestpiece.analysis.screening import Screening
    from chestpiece.analysis.tabulated import Tabulated

FORMAT_VERSION = 1
"""Of the result files. It rises when a column or key is removed or changes its meaning, not when one is added."""
CLIP_COLUMNS = ("label", "quality", "cluster", "heart_rate_bpm")
MINUTE_COLUMNS = ("heart_rate_bpm", "breaths_per_minute", "apnea_probability")
SUMMARY_KEYS = ("heart_rate_bpm", "breaths_per_minute", "abnormal_probability", "murmur")
FULL_BAND_RATE_HZ = 1000
"""The lowest rate among the recordings that the models were tried on. analysis/stages.py deals with lower ones."""


@dataclass(frozen=True)
class Night:
    """What the analysis found. Each table is a dict of equally long columns, as `pandas.DataFrame` takes it.

    Times are seconds from the start. NaN and None mean unknown.
    """

    duration_s: float
    method: str
    clips: "Clips"
    heart: "Heart | None" = None
    breathing: "Breathing | None" = None
    screening: "Screening | None" = None
    warnings: tuple[str, ...] = ()
    review: "Reviewed | None" = None
    """Set if a person has corrected the night. The other fields then follow their corrections."""
    rhythm: "Rhythm | None" = None
    clock: TimeOfDay | None = None
    """None if the start time is unknown."""
    channel: int | str | None = None
    """Of a file: the name of the channel that was analysed, or else its number."""
    sample_rate_hz: float | None = None
    """The input's own."""
    from_s: float = 0.0
    """Where in the input the night starts, if only a span of it was analysed."""
    gaps: tuple[Gap, ...] = ()
    """Those whose cause is known. A damaged file can have more."""
    notes: tuple[Note, ...] = ()
    """Those made during the recording. The review has its own."""
    provenance: Provenance = field(default_factory=Provenance)
    tabulated: "Tabulated | None" = None
    """Stands in for every stage, where results were stored as tables alone."""
    attached: "Attached | None" = None
    """What other instruments add. Like the review and the tags, it is never stored with the automatic night."""
    tagging: Tagging = field(default_factory=Tagging)

    def __repr__(self) -> str:
        return f"<Night of {self.duration_s:.0f} s, {self.analyzable_s:.0f} s analysable>"

    @property
    def night_id(self) -> str | None:
        return self.provenance.night_id

    @property
    def automatic(self) -> "Night":
        """As the analysis alone found it."""
        return self.review.automatic if self.review else self

    @property
    def all_notes(self) -> list[Note]:
        """Of the recording and of the review, in order of time."""
        notes = [*self.notes, *(Note(*note) for note in (self.review.notes if self.review else ()))]
        return sorted(notes, key=lambda note: note.at_s)

    @property
    def analyzable_s(self) -> float:
        """How long the clips with a usable heart sound last together."""
        starts_s, ends_s = self._clip_spans()
        return float((ends_s - starts_s)[[prediction.label.has_heart for prediction in self.clips.predictions]].sum())

    @property
    def started(self) -> datetime | None:
        """With its UTC offset, if the input gives one."""
        return self.clock_time(0)

    @property
    def is_narrow_band(self) -> bool:
        return (self.sample_rate_hz or FULL_BAND_RATE_HZ) < FULL_BAND_RATE_HZ

    def clock_time(self, at_s: float) -> datetime | None:
        return self.clock.at(at_s) if self.clock else None

    def with_clock_time(self, table: Table, column: str = "start_s", to_milliseconds: bool = False) -> dict[str, Any]:
        """With the time of day of that column as a last one, if the start time is known."""
        return {**table, **({"clock_time": self.clock.texts(table[column], to_milliseconds)} if self.clock else {})}

    def clip_table(self) -> dict[str, Any]:
        """A row for each 10 s clip."""
        starts_s, ends_s = self._clip_spans()
        found = [stage.clip_columns() for stage in self._stages()]
        return self.with_clock_time(
            {"start_s": starts_s, "end_s": ends_s} | _joined(found, CLIP_COLUMNS, len(starts_s))
        )

    def minute_table(self) -> dict[str, Any]:
        """A row for each minute."""
        count = math.ceil(len(self.clips.predictions) * CLIP_S / 60)
        # Columns keep their places for programs that count them, so those that came later go last.
        stages = sorted(self._stages(), key=lambda stage: (stage is self.attached, stage is self.rhythm))
        found = [stage.minute_columns() for stage in stages]
        return self.with_clock_time({"start_s": 60.0 * np.arange(count)} | _joined(found, MINUTE_COLUMNS, count))

    def events(self) -> dict[str, Floats]:
        """For each kind, an (n, 2) array of start and end seconds."""
        return {kind: spans for stage in self._stages() for kind, spans in stage.events().items()}

    def event_table(self) -> dict[str, Any]:
        """A row for each heart sound, rhythm event, breath, snore and pause, in order of time."""
        events = self.events()
        spans = np.concatenate([np.empty((0, 2)), *events.values()]).clip(0, self.duration_s)
        kinds = np.repeat(np.array(list(events), object), [len(each) for each in events.values()])
        order = np.argsort(spans[:, 0], kind="stable")
        table = {"start_s": spans[order, 0], "end_s": spans[order, 1], "kind": kinds[order]}
        return self.with_clock_time(table, to_milliseconds=True)

    def beat_table(self) -> dict[str, Any]:
        """A row for each heartbeat. It has no columns if only the clips were analysed."""
        table = self.heart.beat_table() if self.heart else self.tabulated and self.tabulated.beats
        return self.with_clock_time(table, "time_s", to_milliseconds=True) if table else {}

    def pause_table(self) -> dict[str, Any]:
        """A row for each pause in breathing. It has no columns if only the clips were analysed."""
        table = self.breathing.pause_table() if self.breathing else self.tabulated and self.tabulated.pauses
        table = {**table, **self.attached.pause_columns()} if table and self.attached else table
        return self.with_clock_time(table) if table else {}

    def summary(self) -> dict[str, Any]:
        """The figures for the whole night, as plain JSON values."""
        summary = {
            "format_version": FORMAT_VERSION,
            "duration_s": self.duration_s,
            "analyzable_s": self.analyzable_s,
            **dict.fromkeys(SUMMARY_KEYS),
            "method": self.method,
            "started": self.started and self.started.isoformat(),
            "channel": self.channel,
            "sample_rate_hz": self.sample_rate_hz,
            "from_s": self.from_s,
        }
        for stage in self._stages():
            summary |= stage.summary()
        summary |= self.tagging.summary(self.provenance.participant)
        return summary | self.provenance.summary() | {"warnings": list(self.warnings)}

    def _stages(self) -> list[Findings]:
        stages = (
            self.tabulated or self.clips,
            self.heart,
            self.rhythm,
            self.breathing,
            self.screening,
            self.review,
            self.attached,
        )
        return [stage for stage in stages if stage is not None]

    def _clip_spans(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        starts_s = np.arange(len(self.clips.predictions), dtype=np.float64) * CLIP_S
        return starts_s, np.minimum(starts_s + CLIP_S, self.duration_s)


@dataclass(frozen=True, eq=False)
class Reviewed:
    """What a review adds to a night's tables."""

    review: Review
    automatic: Night
    """The night as the analysis alone found it."""
    left_out_clips: NDArray[np.bool_]
    changed: Mapping[str, Any]
    """The automatic value of each key of the summary that the review has changed."""

    @property
    def notes(self) -> list[tuple[float, str]]:
        return sorted((edit.start_s, edit.text) for edit in self.review.of(Action.NOTE))

    @property
    def left_out_s(self) -> Floats:
        return self.review.left_out_s().clip(0, self.automatic.duration_s)

    @property
    def left_out_length_s(self) -> float:
        return float(np.diff(self.left_out_s).sum())

    def clip_columns(self) -> Table:
        return {"left_out": self.left_out_clips}

    def minute_columns(self) -> Table:
        return {}

    def events(self) -> Mapping[str, Floats]:
        return {"left_out": self.left_out_s}

    def summary(self) -> Mapping[str, Any]:
        return {
            "review": {
                "rejections": len(self.review.of(Action.REJECT)),
                "additions": len(self.review.of(Action.ADD)),
                "notes": len(self.notes),
                "left_out_s": self.left_out_length_s,
                "digest": self.review.digest,
                "automatic": dict(self.changed),
            }
        }


def _joined(tables: list[Table], always: tuple[str, ...], rows: int) -> dict[str, Any]:
    """The columns in `always` come first, and are empty where no stage gives them."""
    joined: dict[str, Any] = {name: np.full(rows, np.nan) for name in always}
    for table in tables:
        joined.update(table)
    return joined
