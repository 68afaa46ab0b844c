"""The fitted models, as plain arrays. docs/models.md says what each was fitted on."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.errors import ChestpieceError

SHIPPED = Path(__file__).parent
OVERRIDE_VARIABLE = "CHESTPIECE_MODELS"
FEATURES_VERSIONS = {"clips": 2, "heart": 2, "rhythm": 2, "breath": 3, "apnea": 2, "screening": 2}
"""A model means nothing once its inputs, outputs or arrays change, so its number rises then."""
VERSION_KEY = "features_version"

Arrays = Mapping[str, NDArray[Any]]


def save(folder: Path, name: str, arrays: Arrays) -> None:
    """Writes NAME.npz, with the version of the features that it was fitted on."""
    folder.mkdir(parents=True, exist_ok=True)
    versioned = {**arrays, VERSION_KEY: np.array(FEATURES_VERSIONS[name])}
    np.savez_compressed(folder / f"{name}.npz", allow_pickle=False, **versioned)


def load(name: str) -> Arrays:
    """The arrays of NAME.npz: from the folder in $CHESTPIECE_MODELS if it is there, else the shipped file."""
    own = _own_files()
    path = own.get(name, SHIPPED / f"{name}.npz")
    try:
        arrays = _read(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ChestpieceError(f"The model {path} cannot be read ({error}). {_remedy(name, own)}") from error
    if not np.array_equal(arrays.get(VERSION_KEY, ()), FEATURES_VERSIONS[name]):
        raise ChestpieceError(f"The model {path} was fitted by another version of chestpiece. {_remedy(name, own)}")
    return arrays


def fingerprints() -> dict[str, str]:
    """A short hash of each model file that is in use."""
    files = {name: SHIPPED / f"{name}.npz" for name in FEATURES_VERSIONS} | _own_files()
    return {name: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for name, path in files.items()}


def _own_files() -> dict[str, Path]:
    if not (folder := os.environ.get(OVERRIDE_VARIABLE)):
        return {}
    paths = {name: Path(folder, f"{name}.npz") for name in FEATURES_VERSIONS}
    if found := {name: path for name, path in paths.items() if path.is_file()}:
        return found
    raise ChestpieceError(
        f"{OVERRIDE_VARIABLE} names {folder}, which is not a folder with any of "
        f"{', '.join(path.name for path in paths.values())}. Correct it, or unset it to use the shipped models."
    )


def _remedy(name: str, own: Mapping[str, Path]) -> str:
    if name not in own:
        return "Reinstall chestpiece."
    areas = " ".join(dict.fromkeys("breath" if each == "apnea" else each for each in own))
    return (
        f"Refit your models into a new folder with `chestpiece research fit --corpus CORPUS --out NEW --areas {areas}` "
        f"and name that in {OVERRIDE_VARIABLE}, or unset it to use the shipped models."
    )


@cache
def _read(path: Path, modified_ns: int) -> Arrays:
    """`modified_ns` is part of the cache's key, so that a process sees a model that it has just refitted."""
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
        return dict(file)
