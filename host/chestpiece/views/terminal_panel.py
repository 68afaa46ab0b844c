"""The live readout as a Rich panel."""

from collections import Counter

from rich.console import Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from chestpiece.analysis.prediction import Label
from chestpiece.recorder.state import Link, LiveState, NightState
from chestpiece.samples import CLIP_S
from chestpiece.storage.completeness import clock
from chestpiece.views.night_end import missing
from chestpiece.views.terminal_words import figure_words, link_words, prediction_words, stopping_words
from chestpiece.views.words import printable

# The mark, the mark where there is only ASCII, and the colour. The marks alone tell the labels apart.
MARKS = {
    Label.HEART: ("█", "#", "green"),
    Label.HEART_BREATH: ("▆", "=", "blue"),
    Label.HEART_NOISE: ("▄", "+", "yellow"),
    Label.NOISE: ("▁", "_", "red"),
    Label.GAP: ("·", ".", "bright_black"),
}
LINK_COLOURS = {
    Link.LIVE: "green",
    Link.CATCHING_UP: "yellow",
    Link.FALLING_BEHIND: "yellow",
    Link.TOO_SLOW: "red",
    Link.LOST: "red",
}
METER_CELLS = 20
METER_FLOOR_DBFS = -70
NOT_CURRENT = Text("no current reading", "dim")
WIDEST = 110
MARGINS = 16  # the panel's border and the captions


def draw(state: LiveState, width: int, ascii_only: bool) -> Panel:
    night, width = state.night, min(width, WIDEST)
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", width=10)
    rows.add_column()
    rows.add_row("Link", Text(printable(link_words(night)), LINK_COLOURS.get(night.link, "")))
    if night.folder:
        rows.add_row("Recorded", _recorded(night))
        rows.add_row("Level", _meter(night.recent.level_dbfs, ascii_only) if night.link is Link.LIVE else NOT_CURRENT)
        rows.add_row("Last clip", _last_clip(night))
        rows.add_row("Night", _strip(night, max(1, width - MARGINS), ascii_only))
    if night.clips:
        rows.add_row("Analysable", f"{night.analyzable_s / 60:.1f} of {CLIP_S * len(night.clips) / 60:.1f} minutes")
    if night.clusters and night.clusters.groups:
        rows.add_row(
            "Clusters", "; ".join(f"#{each.number} {each.name}: {each.size}" for each in night.clusters.groups)
        )
    alarms = [Text(printable(warning), "bold white on red") for warning in night.warnings]
    if night.is_stopping and not night.stop_cause:
        alarms.append(Text(stopping_words(night), "bold"))
    title = Text(printable(f"chestpiece: {night.device_name}" if night.device_name else "chestpiece"))
    hint = None if night.stop_cause else "Ctrl-C ends the night"
    return Panel(Group(rows, *alarms), title=title, subtitle=hint, title_align="left", width=width)


def _recorded(night: NightState) -> str:
    parts = [clock(night.recorded_s)]
    if night.gaps:
        parts.append(missing(night.gaps))
    if night.status and night.status.battery_mv:
        parts.append(
            f"battery {night.status.battery_mv / 1000:.2f} V{'' if night.is_status_current else ' when last heard'}"
        )
    if night.status and night.status.card and night.is_status_current:
        parts.append(f"card {night.status.card}")
    return ", ".join(parts)


def _meter(level_dbfs: float | None, ascii_only: bool) -> Text:
    if level_dbfs is None:
        return Text("silent")
    lit = max(0, round(METER_CELLS * (1 - level_dbfs / METER_FLOOR_DBFS)))
    on, off = "#-" if ascii_only else "━─"
    return Text.assemble((on * lit, "cyan"), (off * (METER_CELLS - lit), "dim"), f" {level_dbfs:.0f} dBFS")


def _last_clip(night: NightState) -> Text:
    if (clip := night.current_clip) is None:
        return NOT_CURRENT if night.clips or night.recorded_s > CLIP_S else Text(f"the first takes {CLIP_S} s", "dim")
    label, reason = clip.prediction.label, clip.prediction.reason
    second = reason.cure if reason and not label.has_heart else "; ".join(figure_words(clip))
    return Text.assemble((prediction_words(clip), f"bold {MARKS[label][2]}"), "\n", second)


def _strip(night: NightState, cells: int, ascii_only: bool) -> Text:
    """A cell shows the commonest label of its clips."""
    labels = [clip.prediction.label for clip in night.clips]
    if night.clusters:  # with the paper's method, labels follow their clusters
        labels[: len(night.clusters.predictions)] = [prediction.label for prediction in night.clusters.predictions]
    each = max(1, -(-len(labels) // cells))
    strip = Text()
    for at in range(0, len(labels), each):
        marks = MARKS[Counter(labels[at : at + each]).most_common(1)[0][0]]
        strip.append(marks[ascii_only], marks[2])
    strip.append("\n")
    for label, marks in MARKS.items():
        if label in labels:
            strip.append(marks[ascii_only], marks[2]).append(f" {label.words}  ", "dim")
    return strip
