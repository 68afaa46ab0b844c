"""Write files whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from chestpiece.errors import ChestpieceError


def prepare_folder(folder: Path) -> None:
    """Make the folder and prove that it takes files, so that no analysis is run in vain."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which then takes the place of `path`.

    Only its owner can read the file: results tell of someone's health, and some hold sound from their bedroom.
    """
    with _explained(path):
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=".draft-", suffix=path.suffix)
        os.close(handle)
        try:
            yield Path(name)
            os.replace(name, path)
        finally:
            Path(name).unlink(missing_ok=True)


def remove(path: Path) -> None:
    with _explained(path):
        path.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror or error
        raise ChestpieceError(
            f"Cannot write {path}: {cause}. Check its permissions and the free space, close any program that has it "
            "open, or choose another place."
        ) from error
