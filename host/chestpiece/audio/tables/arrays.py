"""Arrays of samples: in memory, in NumPy's .npy and .npz, and in MATLAB's .mat. Nothing is ever unpickled."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chestpiece.audio.pcm import full_scale
from chestpiece.audio.tables.columns import (
    RATE_NAME,
    TOP_ROWS,
    contents_of,
    find_timing,
    is_rate_name,
    large_offsets,
    single,
)
from chestpiece.audio.tables.frames import read_frame
from chestpiece.audio.tables.time_column import typical_step
from chestpiece.audio.track import (
    CHUNK_VALUES,
    LOWEST_RATE_HZ,
    MOST_SIGNALS,
    InputContents,
    Multichannel,
    check_channels,
    check_length,
    unreadable,
)
from chestpiece.errors import ChestpieceError
from chestpiece.times import Stamp, as_start

LARGEST_LOADED_BYTES = 1_000_000_000
"""A .mat or .npz is loaded whole. This holds 8 h at 2 kHz in two channels of doubles."""
FEWEST_SAMPLES = LOWEST_RATE_HZ // 4
"""A shorter variable is a setting or a list of labels."""
MATLAB_BYTES = {"single": 4, "int32": 4, "uint32": 4, "int16": 2, "uint16": 2, "int8": 1, "uint8": 1}
NOT_NUMBERS = "it must hold real numbers, in one dimension or with a second one for channels."


class NoSamplesError(ChestpieceError):
    """The file is whole, but holds something else."""


def open_array(samples: ArrayLike, rate_hz: float | None) -> InputContents:
    """Samples of shape (frames,), (frames, channels) or (channels, frames). What is masked is missing."""
    if hasattr(samples, "iloc") and hasattr(samples, "index"):
        return _open_frame(samples, rate_hz)
    try:
        values = samples if isinstance(samples, np.ma.MaskedArray) else np.asarray(samples)
    except ValueError as error:  # rows of different lengths
        raise ChestpieceError(NOT_NUMBERS) from error
    return _open_lazily(lambda: values, rate_hz)


def open_numpy(path: Path, rate_hz: float | None) -> InputContents | None:
    with open(path, "rb") as file:
        magic = file.read(6)
    try:
        if magic == b"\x93NUMPY":
            # Mapped anew for each chunk, since the pages of a lasting map would pile up in memory.
            return _open_lazily(lambda: np.load(path, "r", allow_pickle=False), rate_hz)
        if magic[:2] != b"PK" or path.suffix.lower() != ".npz":
            return None
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
        with np.load(path, allow_pickle=False) as variables:
            return open_variables(dict(variables), rate_hz)
    except ChestpieceError:
        raise
    except Exception as error:  # from the parser of its header, or from zipfile or zlib
        raise ChestpieceError(
            "it is damaged, or holds Python objects, which are never loaded because they can run code. "
            "Save an array of numbers with numpy.save."
        ) from error


def open_matlab(path: Path, rate_hz: float | None) -> InputContents | None:
    with open(path, "rb") as file:
        head = file.read(128)
        if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise ChestpieceError("it is an HDF5 file, as MATLAB writes with -v7.3. Save it again with -v7.")
        is_version_4 = path.suffix.lower() == ".mat" and 0 in head[:4]
        if not is_version_4 and not (head.startswith(b"MATLAB") and head[126:] in (b"IM", b"MI")):
            return None
        from scipy.io import loadmat, whosmat

        _check_size(path.stat().st_size)
        try:
            _check_size(sum(math.prod(shape) * MATLAB_BYTES.get(kind, 8) for _, shape, kind in whosmat(file)))
            variables = loadmat(file, simplify_cells=True)
        except ChestpieceError:
            raise
        except Exception as error:  # SciPy's reader raises a dozen kinds
            raise ChestpieceError(f"it is a damaged MATLAB file ({error}). Save it again with -v7.") from error
    return open_variables(variables, rate_hz)


def open_variables(variables: Mapping[str, Any], rate_hz: float | None) -> InputContents:
    """Each long variable is a channel, or several. Those of one length share a rate and a time column."""
    numbers = dict(_numbers(variables))
    rates_hz = {name: float(values.item()) for name, values in numbers.items() if values.size == 1}
    long = {
        name: _upright(values)
        for name, values in numbers.items()
        if values.ndim in (1, 2) and max(values.shape) >= FEWEST_SAMPLES
    }
    if not long:
        raise NoSamplesError("it holds no array of samples. Save the sound as a plain vector, and its rate as fs.")
    check_channels(len(long), MOST_SIGNALS)
    times = {len(values): name for name, values in long.items() if _is_time(values)}
    found: list[InputContents] = []
    for name, values in sorted(long.items(), key=lambda item: -len(item[1])):
        if name in times.values():
            continue
        names = [name] if values.shape[1] == 1 else [f"{name} {number + 1}" for number in range(values.shape[1])]
        time = [times[len(values)]] if len(values) in times else []
        tables = [long[each] for each in (name, *time)]
        try:
            contents = _open_tables(tables.copy, names + time, rate_hz, _rate(name, rates_hz), {})
        except ChestpieceError as error:
            found.append(InputContents([unreadable(name, str(error))]))
        else:
            found.append(replace(contents, tracks=[replace(contents.tracks[0], channels=len(names), names=names)]))
    if not found:
        raise NoSamplesError("it holds times, but no samples.")
    warnings = list(dict.fromkeys(warning for contents in found for warning in contents.warnings))
    return replace(found[0], tracks=[contents.tracks[0] for contents in found], warnings=warnings)


def _numbers(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """The numeric variables, those within structs and cell arrays too."""
    for name, value in variables.items():
        if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            cells = value if isinstance(value, list) else value.flat
            value = {str(number): each for number, each in enumerate(cells, 1)}
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif not name.startswith("__") and np.asarray(value).dtype.kind in "iuf":
            yield prefix + name, np.asarray(value).squeeze()


def _rate(name: str, scalars: Mapping[str, float]) -> float | None:
    """For `pcg`: `fs_pcg`, `pcg_fs` or `pcg.fs` before an `fs` beside it, and that before one further out."""
    scope, _, own = name.rpartition(".")
    found = []
    for key, value in scalars.items():
        key_scope, _, key_own = key.rpartition(".")
        pair = rf"(?:{RATE_NAME})_?{re.escape(own)}|{re.escape(own)}_?(?:{RATE_NAME})"
        is_own = bool(re.fullmatch(pair, key_own, re.IGNORECASE))
        if is_own or is_rate_name(key_own):
            found.append((not is_own, key_scope != scope, len(key_scope), value))
    return min(found)[-1] if found else None


def _is_time(values: NDArray[Any]) -> bool:
    return values.shape[1] == 1 and typical_step(values[:TOP_ROWS, 0].astype(np.float64)) is not None


def _upright(values: NDArray[Any]) -> NDArray[Any]:
    if values.ndim == 1:
        return values[:, None]
    return values.T if 0 < len(values) < values.shape[1] else values


def _open_frame(frame: Any, rate_hz: float | None) -> InputContents:
    names, columns, clocks = read_frame(frame)
    if not columns:
        raise ChestpieceError("it has no column of numbers.")
    if len(columns) > len(columns[0]) > 0:  # a row for each channel
        return open_array(np.array(columns), rate_hz)
    started = next((as_start(first.moment()) for first in clocks.values()), None)
    return replace(_open_tables(lambda: columns, names, rate_hz, None, clocks), started=started)


def _open_lazily(load: Callable[[], NDArray[Any]], rate_hz: float | None) -> InputContents:
    values = load()
    fields = [name for name in values.dtype.names or () if values[name].dtype.kind in "iuf" and values[name].ndim == 1]
    if fields:
        return _open_tables(lambda: [load()[name] for name in fields], fields, rate_hz, None, {})
    if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
        raise ChestpieceError(NOT_NUMBERS)
    channels = _upright(values).shape[1]
    check_channels(channels)
    return _open_tables(lambda: [load()], [""] * channels, rate_hz, None, {})


def _open_tables(
    load: Callable[[], Sequence[NDArray[Any]]],
    names: Sequence[str],
    given_hz: float | None,
    noted_hz: float | None,
    clocks: Mapping[int, Stamp],
) -> InputContents:
    """`load` gives arrays of one length, whose columns stand side by side."""

    def rows(start: int, stop: int) -> NDArray[Any]:
        parts = [_upright(table)[start:stop] for table in load()]
        return np.hstack(parts) if len(parts) > 1 else parts[0]

    check_channels(len(names))
    count, top, step = len(_upright(load()[0])), _doubles(rows(0, TOP_ROWS)), CHUNK_VALUES // len(names)
    timing, offsets, kind = find_timing(names, top, given_hz, noted_hz, clocks), large_offsets(top), rows(0, 0).dtype
    check_length(count / timing.likely_hz)
    if timing.column:
        for at in range(0, count, TOP_ROWS):
            timing.column.add(_doubles(rows(at, at + TOP_ROWS)[:, timing.column.index]))
    # Python's own integers arrive as int64, whose range says nothing of their scale.
    bounded = kind.kind != "f" and kind.itemsize < 8

    def chunks(start: int) -> Iterator[Multichannel]:
        for at in range(start, count, step):
            chunk = rows(at, at + step)
            values = full_scale(chunk) if bounded else single(chunk - offsets if offsets.any() else chunk)
            yield np.asarray(np.ma.filled(values, np.nan))

    return contents_of(chunks, count, names, timing, bounded)


def _doubles(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))


def _check_size(size_bytes: int) -> None:
    if size_bytes > LARGEST_LOADED_BYTES:
        raise ChestpieceError(
            f"it holds more than the limit of {LARGEST_LOADED_BYTES / 1e9:g} GB for a file that is loaded whole. "
            "Save the sound alone, or as WAV or .npy."
        )
