"""The boards that this laptop owns, and their keys: one private file a board."""

import hashlib
import json
import os
import platform
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from platformdirs import user_config_path

from chestpiece.errors import ChestpieceError
from chestpiece.storage.durable import replace_whole
from chestpiece.text import decode

KEY_BYTES = 32


@dataclass(frozen=True)
class KnownBoard:
    id: str
    name: str
    key: bytes = field(repr=False)


def home() -> Path:
    return Path(os.environ.get("CHESTPIECE_HOME") or user_config_path("chestpiece", appauthor=False))


def keyring_folder() -> Path:
    return home() / "boards"


def recorder_id() -> bytes:
    """What a board knows this laptop by, so that a restarted recorder gets its backlog back.

    The file is empty, so that no crash can leave half an id. The path counts too, since the folder may be a copy.
    """
    with suppress(OSError):
        if not any(home().glob("recorder-*")):
            home().mkdir(mode=0o700, parents=True, exist_ok=True)
            (home() / f"recorder-{secrets.token_hex(8)}").touch()
    marker = min(home().resolve().glob("recorder-*"), default=platform.node())
    return hashlib.sha256(os.fsencode(marker)).digest()


def key_files() -> list[Path]:
    """Also under the names that a copy from another computer can get. macOS's hidden companions are none."""
    files = sorted(keyring_folder().glob("[!.]*"))
    return [path for path in files if path.name.lower().endswith((".json", ".json.txt"))]


def known_boards() -> list[KnownBoard]:
    """Of two files for one board, the one that `remember` writes counts."""
    boards: dict[str, KnownBoard] = {}
    for path in key_files():
        board = _read(path)
        if board.id not in boards or path.name == f"{board.id}.json":
            boards[board.id] = board
    return list(boards.values())


def remember(board: KnownBoard) -> None:
    folder = keyring_folder()
    text = json.dumps({"id": board.id, "name": board.name, "key": board.key.hex()}, indent=2)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_whole(folder / f"{bytes.fromhex(board.id).hex()}.json", text.encode())
    except OSError as error:
        raise ChestpieceError(
            f"Cannot store the board's key in {folder}: {error.strerror}. "
            "Make that folder writable, or set CHESTPIECE_HOME to another."
        ) from error


def _read(path: Path) -> KnownBoard:
    try:
        stored = json.loads(decode(path.read_bytes()))
        board = KnownBoard(bytes.fromhex(stored["id"]).hex(), str(stored["name"]), bytes.fromhex(stored["key"]))
        if len(board.key) != KEY_BYTES:
            raise ValueError(f"the key is not {KEY_BYTES} bytes long")
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ChestpieceError(
            f"The key file {path} cannot be read ({cause}). "
            "Delete it, then enrol this laptop again over USB with `chestpiece configure`."
        ) from error
    return board
