"""A night on Matplotlib's axes."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Label
from chestpiece.errors import ChestpieceError
from chestpiece.results.marks import clip_marks
from chestpiece.samples import Floats
from chestpiece.views.timeline import KINDS

MARGIN = 3  # a minute, so that a steady rate looks steady
RATES = {"heart_rate_bpm": "Heart rate\n(/min)", "breaths_per_minute": "Breathing rate\n(/min)"}


def plot_night(night: Night, axes: Sequence[Axes] | None) -> Sequence[Axes]:
    if axes is None:
        axes = list(plt.subplots(4, sharex=True, figsize=(10, 7), layout="constrained")[1])
    if np.shape(np.array(axes, object)) != (4,):
        raise ChestpieceError("A night is drawn on four axes, such as those of `plt.subplots(4, sharex=True)`.")
    unit, unit_s = ("h", 3600) if night.duration_s > 7200 else ("min", 60)
    marks, events, minutes = clip_marks(night), night.events(), night.minute_table()
    labels = {label.words: np.array([mark[:2] for mark in marks if mark.text == label]) for label in Label}
    _draw_spans(axes[0], labels, unit_s)
    for each, (column, title) in zip(axes[1:3], RATES.items(), strict=True):
        each.plot((minutes["start_s"] + 30).clip(max=night.duration_s) / unit_s, minutes[column], ".-", markersize=3)
        each.set_ylabel(title)
        if np.isfinite(minutes[column]).any():
            each.set_ylim(np.nanmin(minutes[column]) - MARGIN, np.nanmax(minutes[column]) + MARGIN)
        else:
            each.set_yticks([])
            each.text(0.5, 0.5, "Unknown", transform=each.transAxes, ha="center", va="center")
    _draw_spans(axes[3], {words.plural: events[kind] for kind, words in KINDS.items() if kind in events}, unit_s)
    axes[3].set(xlim=(0, night.duration_s / unit_s or 1), xlabel=f"Time from the start ({unit})")
    return axes


def _draw_spans(axes: Axes, spans_by_name: dict[str, Floats], unit_s: int) -> None:
    """An edge keeps a short span in sight."""
    shown = {name: spans_s / unit_s for name, spans_s in spans_by_name.items() if len(spans_s)}
    for row, spans in enumerate(shown.values()):
        bars = [(start, end - start) for start, end in spans]
        axes.broken_barh(bars, (row - 0.4, 0.8), color=f"C{row}", linewidth=0.5)
    axes.set_yticks(range(len(shown)), list(shown))
    axes.invert_yaxis()
