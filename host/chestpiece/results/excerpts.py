"""The analysable audio as WAV files: Wang and Jiang's end product."""

from collections import deque
from collections.abc import Collection
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.pipeline import cut_clips
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import AudioInput, gain_of, singles_of
from chestpiece.results.marks import runs
from chestpiece.results.sound import HEADROOM, fitting_gain, writing_sound
from chestpiece.results.tables import write_csv
from chestpiece.samples import RATE_HZ
from chestpiece.storage import Recording

INDEX_NAME = "excerpts.csv"
COLUMNS = ("file", "start_s", "end_s", "clock_time", "label", "quality", "missing_s", "gain")


class Excerpt(NamedTuple):
    group: str
    clips: range


def choose_excerpts(night: Night, by: str, only: Collection[str]) -> list[Excerpt]:
    """Runs of clips with one `by` ("label" or "cluster"): those named in `only`, or else all that are analysable."""
    names = ["" if value is None else str(value) for value in night.clip_table()[by]]
    if by == "cluster" and (absent := set(only) - set(names)):
        found = ", ".join(map(str, night.clips.cluster_names)) or "none"
        raise ChestpieceError(f"There is no cluster {min(absent)}. This night has: {found}.")
    chosen = [
        name if (name in only if only else prediction.label.has_heart) else ""
        for name, prediction in zip(names, night.clips.predictions, strict=True)
    ]
    if night.review:
        chosen = ["" if left_out else name for name, left_out in zip(chosen, night.review.left_out_clips, strict=True)]
    return [Excerpt(name if by == "label" else f"cluster-{name}", clips) for name, clips in runs(chosen) if name]


def write_excerpts(night: Night, sound: AudioInput, excerpts: list[Excerpt], folder: Path) -> None:
    """Writes GROUP/START-ENDs.wav for each excerpt, and an index of them."""
    folder.mkdir()
    # A recording's 16 bits come back exactly. Other files may be quiet, and have more.
    bits = 16 if all(isinstance(each, Recording) for each in singles_of(sound)) else 24
    gain = fitting_gain(sound.blocks(), bits, HEADROOM) if excerpts else 1.0
    table, audio, reached = night.clip_table(), chain.from_iterable(cut_clips(sound.blocks())), 0
    rows: list[tuple[Any, ...]] = []
    for group, clips in excerpts:
        start_s, end_s = float(table["start_s"][clips[0]]), float(table["end_s"][clips[-1]])
        name = f"{group}/{start_s:06.0f}-{end_s:06.0f}s.wav"
        deque(islice(audio, clips.start - reached), maxlen=0)
        missing = 0  # these are silence in the file
        with writing_sound(folder / name, gain, bits) as write:
            for clip in islice(audio, len(clips)):
                write(clip)
                missing += int(np.isnan(clip).sum())
        reached = clips.stop
        clock = table["clock_time"][clips[0]] if night.clock else None
        predictions = night.clips.predictions[clips.start : clips.stop]
        labels = " ".join(sorted({prediction.label for prediction in predictions}))
        quality = np.mean([each.quality for each in predictions])
        rows.append((name, start_s, end_s, clock, labels, quality, missing / RATE_HZ, gain * gain_of(sound)))
    write_csv({name: [row[i] for row in rows] for i, name in enumerate(COLUMNS)}, folder / INDEX_NAME)
