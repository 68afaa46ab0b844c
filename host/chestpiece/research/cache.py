"""One fold's examples, kept in the user's cache folder, since five fits in six need each fold."""

import hashlib
import zipfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from chestpiece.analysis.series import Array
from chestpiece.research import packages


def cached(name: str, corpus: Path, fold: int, make: Callable[[Path, int], Sequence[Array]]) -> Sequence[Array]:
    path, stamp = user_cache_path("chestpiece") / f"{name}-training-set-{fold}.npz", _stamp(corpus)
    with ExitStack() as stack:
        with suppress(OSError):  # without a cache, fitting is only slower
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))  # fits run side by side
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as file:
            if file["stamp"] == stamp:
                return [file[key] for key in file.files if key != "stamp"]
        made = make(corpus, fold)
        with suppress(OSError):
            np.savez(path, *made, stamp=stamp)
    return made


def _stamp(corpus: Path) -> str:
    """It changes with the corpus, and with any code that could make or hear an example."""
    digest, package = hashlib.sha256(repr(packages.absent(packages.FITTED)).encode()), Path(__file__).parents[1]
    for path in sorted([*package.glob("analysis/**/*.py"), *package.glob("research/**/*.py"), *corpus.glob("*/*.csv")]):
        digest.update(path.read_bytes())
    digest.update(repr([path.stat().st_size for path in sorted(corpus.glob("*/*.flac"))]).encode())
    return digest.hexdigest()
