"""The fitted models, as plain arrays. docs/models.md says what each was fitted on."""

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
FEATURES_VERSIONS = {"clips": 2, "heart": 2, "rhythm": 2, "breath": 2, "apnea": 2, "screening": 2}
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
    own = Path(os.environ.get(OVERRIDE_VARIABLE) or SHIPPED) / f"{name}.npz"
    path = own if own.is_file() else SHIPPED / own.name
    try:
        return _read(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ChestpieceError(
            f"The model {path} cannot be read ({error}). Reinstall chestpiece, or refit it with `make models`."
        ) from error


@cache
def _read(path: Path, modified_ns: int) -> Arrays:
    """`modified_ns` is part of the cache's key, so that a process sees a model that it has just refitted."""
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
        return dict(file)
