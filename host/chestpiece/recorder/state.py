"""What the recorder shows to the screens, and what they may ask of it.

Screens read this from their own threads whenever they like, and the recorder never waits for one.
So that no lock is needed, each field has one writer, who replaces its value or appends to its list.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chestlink.frames import LOW_BATTERY_MV
from chestpiece.samples import CLIP_S, RATE_HZ
from chestpiece.sources.card import card_warning
from chestpiece.sources.source import Status
from chestpiece.storage import Gap, Note, Recording
from chestpiece.storage.journal import ClockReading

if TYPE_CHECKING:
    from chestpiece.analysis.clips import Clips
    from chestpiece.analysis.heart import Beats
    from chestpiece.analysis.live import LiveClip

RECENT_S = 10
OLD_S = 3 * CLIP_S  # a verdict or a rate from longer ago is not the present
DRAIN_PATIENCE_S = 30  # after a stop request, without any audio arriving
LONGEST_NOTE_CHARACTERS = 500


class Link(StrEnum):
    """The values are for people."""

    SEARCHING = "searching"
    LIVE = "live"
    CATCHING_UP = "catching up"
    FALLING_BEHIND = "falling behind"
    TOO_SLOW = "too slow to keep up"
    LOST = "lost, reconnecting"
    ENDED = "ended"


@dataclass(frozen=True)
class Recent:
    """The last RECENT_S seconds that were stored, or fewer. Gaps are silence."""

    end_sample: int = 0
    samples: NDArray[np.int16] = field(default_factory=lambda: np.zeros(0, np.int16))

    @property
    def level_dbfs(self) -> float | None:
        """The RMS level of the last second."""
        last = self.samples[-RATE_HZ:] / 32768
        return float(10 * np.log10(np.mean(last**2))) if last.any() else None


@dataclass
class NightState:
    # Written by the recorder
    link: Link = Link.SEARCHING
    link_problem: str | None = None
    """Why the last try failed, while there is no link."""
    link_losses: list[tuple[float, str]] = field(default_factory=list)
    """How much had been recorded at each loss and at each new cause of a failed try, and that cause.

    A loss can be over between two looks at `link`.
    """
    device_name: str | None = None
    folder: Path | None = None
    started: datetime | None = None
    clock_readings: list[ClockReading] = field(default_factory=list)
    """The same as in the journal."""
    is_resumed: bool = False
    recent: Recent = field(default_factory=Recent)
    behind_s: float = 0.0
    """How much has been heard by the device and not yet fetched."""
    live_from_s: float = 0.0
    """How much had been recorded when the link last became live."""
    fetch_speed: float | None = None
    """Seconds of audio fetched each second, while catching up."""
    status: Status | None = None
    is_status_current: bool = False
    """Whether it came over the present link."""
    supply_warnings: list[str] = field(default_factory=list)
    """As of the start, or of when a cable was last plugged in or pulled out."""
    disk_problem: str | None = None
    folder_problem: str | None = None
    remarks: list[str] = field(default_factory=list)
    """Warnings that are said once, and need nothing from the sleeper tonight."""
    stored: Recording | None = None
    """The folder, read back when the night has ended. What is said of the night then comes from here."""
    is_stopping: bool = False
    stop_cause: str | None = None
    gaps: list[Gap] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    # Written by the live analysis
    clips: list["LiveClip"] = field(default_factory=list)
    """The last may be replaced by itself with figures, a moment after its prediction."""
    clusters: "Clips | None" = None
    """It may be a few clips behind."""
    beats: "Beats | None" = None
    """Of the last 10 to 20 s, kept fresh while `wants_beats` is set."""
    analysis_problem: str | None = None
    # Written by the screens
    wants_beats: bool = False
    stop_requests: int = 0
    """One ends the night once all is fetched, a second ends it at once."""
    tags: list[str] = field(default_factory=list)
    new_notes: deque[str] = field(default_factory=deque)

    def request_stop(self) -> None:
        self.stop_requests += 1

    def add_note(self, text: str) -> None:
        self.new_notes.append(text[:LONGEST_NOTE_CHARACTERS])

    @property
    def recorded_s(self) -> float:
        return self.recent.end_sample / RATE_HZ

    @property
    def current_clip(self) -> "LiveClip | None":
        """The verdict and rates that a screen may show as the present. None unless sound and analysis are current."""
        clips, count = self.clips[-2:], len(self.clips)
        is_behind = count < self.live_from_s // CLIP_S or self.recorded_s - CLIP_S * count > OLD_S
        if self.link is not Link.LIVE or self.stop_requests or is_behind or not clips:
            return None
        last = clips[-1]
        if not last.prediction.label.has_heart:
            return replace(last, heart_rate_bpm=None, breathing=None)
        # Until the last clip has its figures, the one before stands, so that they do not blink.
        is_waiting = last.breathing is None and clips[0].breathing and count > self.live_from_s // CLIP_S
        return clips[0] if is_waiting and clips[0].prediction.label.has_heart else last

    @property
    def analyzable_s(self) -> float:
        return float(CLIP_S * sum(clip.prediction.label.has_heart for clip in self.clips))

    @property
    def warnings(self) -> list[str]:
        """Sentences that need the sleeper's attention, the gravest first."""
        battery_mv = self.status and self.status.battery_mv
        shutdown_cause = self.status and self.status.shutdown_cause
        possible = [
            self.disk_problem,
            self.folder_problem,
            shutdown_cause and f"The board has stopped recording: {shutdown_cause}.",
            self.link is Link.TOO_SLOW and "The link is too slow to keep up. Move the laptop nearer to the board.",
            battery_mv and battery_mv < LOW_BATTERY_MV and "The battery is low. Take the board off, and charge it.",
            *self.supply_warnings,
            self.status and card_warning(self.status),
            self.analysis_problem,
        ]
        return [warning for warning in possible if isinstance(warning, str)]


@dataclass
class LiveState:
    """`night` is replaced when `record --forever` moves on to the next one."""

    night: NightState = field(default_factory=NightState)
    is_simulated: bool = False
    set_tags: Callable[[NightState, list[str], bool], None] | None = None
    """Gives the night those tags, or takes them away. Raises ChestpieceError."""
    page_remark: str | None = None
    """For the terminal to say after the report, once the live page has been opened."""
