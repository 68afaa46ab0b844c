"""Whether a file that was found in a folder is a recording, and not the labels or results that lie beside one."""

import re
from pathlib import Path

import numpy as np

from chestpiece.audio.formats import Format, format_by_suffix
from chestpiece.audio.tables.arrays import NoSamplesError
from chestpiece.audio.tables.columns import TOP_ROWS, NoRateError, find_timing
from chestpiece.audio.tables.delimited import is_sideways, open_table, top_lines
from chestpiece.audio.tables.layout import find_layout
from chestpiece.audio.tables.time_column import typical_step
from chestpiece.audio.track import LOWEST_RATE_HZ
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats

SOUND_MARK = re.compile(rb"(?:RIFF|RF64)....WAVE|fLaC|OggS|FORM....AIF|caff|\xffBIOSEMI|0 {7}[^\n]{8}", re.DOTALL)
"""For a file whose suffix says nothing."""
ABOUT_SOUND = re.compile(
    r"(?<![a-z])(?:labels?|annot\w*|ann|results?|features?|scores?|events?|states?|peaks?|beats?|intervals?|rri?|ibi"
    r"|nn|hrv?|bpm|stages?|hypno\w*|onsets?|end|duration|class|age|id|segment\w*|reference)(?![a-z])",
    re.IGNORECASE,
)
NAMED_AS_SOUND = re.compile(r"pcg|sound|audio|mic|adc|steth|signal|ampl|wave|value|sample", re.IGNORECASE)
FEWEST_ROWS = 2 * LOWEST_RATE_HZ
"""The shortest clip at the lowest rate."""
FEWEST_LEVELS = 8
"""A column with fewer values is a class or a state."""
LEAST_SMOOTHNESS = 0.15
"""The correlation of neighbouring rows. A chest's sound is low in pitch, and a list of subjects has none."""
SAME_START_AND_END = 2
"""A table with this many columns of rising times lists events."""


def holds_sound(path: Path) -> bool:
    """Yes if in doubt, since opening it then says what is wrong."""
    kind = format_by_suffix(path)
    try:
        if kind is None:
            if not path.is_file():
                return False
            with open(path, "rb") as file:
                return bool(SOUND_MARK.match(file.read(16)))
        if not kind.takes_rate:
            return True
        return path.is_file() and (
            _text_holds_sound(path) if kind.open is open_table else _arrays_hold_sound(path, kind)
        )
    except OSError:
        return kind is not None


def _text_holds_sound(path: Path) -> bool:
    lines = top_lines(path)
    if is_sideways(lines):
        return sum(len(line) > FEWEST_ROWS for line in lines) <= FEWEST_LEVELS and not ABOUT_SOUND.search(path.stem)
    layout = find_layout(lines) if len(lines) >= FEWEST_ROWS else None
    if layout is None:
        return False
    top = layout.parse("\n".join(lines[layout.first_line :][:TOP_ROWS]))[0]
    if len(top) < FEWEST_ROWS:
        return False
    rising = [typical_step(column) for column in top.T]
    waves = [
        name for name, column, step in zip(layout.names, top.T, rising, strict=True) if not step and _waves(column)
    ]
    try:
        timing = find_timing(layout.names, top, None, layout.noted_hz, layout.clocks)
    except NoRateError:
        is_timed = False
    except ChestpieceError:
        return False
    else:
        is_timed = timing.column is None or timing.column.doubt is None
        if is_timed and any(NAMED_AS_SOUND.search(name) for name in layout.names):
            return True  # however noisy or flat its top is
    if any(NAMED_AS_SOUND.search(name) and not ABOUT_SOUND.search(name) for name in waves):
        return True
    times = sum(step not in (None, 1) for index, step in enumerate(rising) if index not in layout.clocks)
    if times >= SAME_START_AND_END or not any(not ABOUT_SOUND.search(name) for name in waves):
        return False
    return is_timed or not (layout.has_words or ABOUT_SOUND.search(" ".join([path.stem, *layout.names])))


def _arrays_hold_sound(path: Path, kind: Format) -> bool:
    try:
        contents = kind.open(path, LOWEST_RATE_HZ)
    except NoSamplesError:
        return False
    except ChestpieceError:
        return not ABOUT_SOUND.search(path.stem) and path.stat().st_size > 8 * FEWEST_ROWS
    for channel in contents.channels if contents else ():
        if (channel.track.frames or 0) < FEWEST_ROWS or ABOUT_SOUND.search(channel.name or path.stem):
            continue
        values = next(channel.blocks(max(0, (channel.track.frames or 0) - TOP_ROWS) // 2)).astype(np.float64)
        if not typical_step(values) and _waves(values):
            return True
    return False


def _waves(column: Floats) -> bool:
    """A long column that is flat may be a recording that opens with silence, and a rough one a noisy recording."""
    values = column[np.isfinite(column)]
    if len(values) >= TOP_ROWS and not np.ptp(values):
        return True
    if len(np.unique(values)) < FEWEST_LEVELS:
        return False
    values = values / np.abs(values).max()
    return bool(np.var(np.diff(values)) < 2 * (1 - LEAST_SMOOTHNESS) * np.var(values)) or len(values) >= TOP_ROWS
