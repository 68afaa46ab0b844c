"""What makes one board differ from the next: its settings and its key."""

import json
import re
import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from chestpiece.errors import ChestpieceError
from chestpiece.sources.keyring import KEY_BYTES, KnownBoard, known_boards
from chestpiece.text import decode

CHIPS = {"esp32s3": "ESP32-S3", "esp32": "ESP32"}
SETTINGS_FILE = "settings.json"
KEY_FILE = "key.bin"
BONDS_FILE = "bonds.json"  # which firmware 1 leaves behind
LONGEST_NAME_BYTES = 20
GAINS_DB = tuple(range(0, 43, 6))
DEFAULT_GAIN_DB = 12  # the lowest that keeps an INMP441's noise 10 dB over the rounding: see docs/dev/firmware.md
PSRAM_HEAP_BYTES = 1 << 20  # no ESP32 has this much without PSRAM
PSRAM_CURE = (
    "Out of range, the board keeps only seconds of audio. If its chip is marked R8, give `chestpiece flash --image` "
    "the SPIRAM_OCT image that docs/flashing.md names. Otherwise use a board with PSRAM."
)


@dataclass(frozen=True)
class BoardSettings:
    id: str
    name: str
    board: str
    gain_db: int

    @classmethod
    def salvage(cls, stored: bytes, board: str, known: KnownBoard | None = None) -> "BoardSettings":
        """Keeps each stored value that is valid. The rest come from the key ring's entry, or else are made up."""
        values = _values(stored)
        board_id = values["id"] if _is_id(values.get("id")) else known.id if known else secrets.token_hex(6)
        names = values.get("name"), known and known.name
        name = next((str(each) for each in names if _is_name(each)), f"chestpiece-{board_id[:4]}")
        gain_db = int(values["gain_db"]) if values.get("gain_db") in GAINS_DB else DEFAULT_GAIN_DB
        return cls(board_id, name, board, gain_db)

    def encode(self) -> bytes:
        # MicroPython does not join the surrogate pairs that ensure_ascii would write.
        return json.dumps(asdict(self), ensure_ascii=False).encode()


def recover(stored: bytes, key: bytes, board: str) -> tuple[BoardSettings, bytes]:
    """Sound settings and a key from the two files, which are empty on a new board. It warns of what had to change."""
    known = next((each for each in known_boards() if each.key == key), None)
    settings = BoardSettings.salvage(stored, board, known)
    is_new, is_whole = not (stored or key), len(key) == KEY_BYTES
    if not is_new and (warning := damage_warning(stored, settings)):
        print(warning)
    if not (is_new or is_whole):
        print(f"Warning: {KEY_FILE} was missing or damaged. It is made anew, so other laptops must enrol again.")
    return settings, key if is_whole else secrets.token_bytes(KEY_BYTES)


def has_id(stored: bytes) -> bool:
    """Whether this is a chest piece's settings file, and not another project's of the same name."""
    values = _values(stored)
    return "gain_db" in values and _is_id(values.get("id"))


def damage_warning(stored: bytes, salvaged: BoardSettings) -> str | None:
    """What was wrong with the stored settings, and which values had to change."""
    values = _values(stored)
    changed = [
        f"{field} is now {value!r}"
        for field, value in asdict(salvaged).items()
        if field != "board" and values.get(field) != value
    ]
    try:
        json.loads(stored)
        cause = "held a value that is missing or not allowed" if changed else None
    except (ValueError, RecursionError) as error:
        cause = f"was not valid JSON ({error})" if stored else "was missing or empty"
    outcome = ", ".join(changed) or "every value was recovered"
    return cause and f"Warning: {SETTINGS_FILE} {cause}. It is written anew: {outcome}."


def check_name(name: str) -> None:
    if not _is_name(name):
        raise ChestpieceError(
            f"{name[:40]!r} cannot be a board's name. Use 1 to {LONGEST_NAME_BYTES} printable characters, "
            "or fewer if they are not ASCII, with no space at either end."
        )


def _is_id(board_id: object) -> bool:
    return isinstance(board_id, str) and bool(re.fullmatch("[0-9a-f]{12}", board_id))


def _is_name(name: object) -> bool:
    if not isinstance(name, str) or not name.isprintable() or name != name.strip():
        return False
    return 1 <= len(name.encode()) <= LONGEST_NAME_BYTES


def _values(stored: bytes) -> dict[str, Any]:
    try:
        values = json.loads(stored)
    except (ValueError, RecursionError):
        return _legible_values(stored)
    return values if isinstance(values, dict) else {}


def _legible_values(stored: bytes) -> dict[str, Any]:
    """The pairs that can still be read in a file that was cut short or badly edited."""
    text = decode(stored)
    values = {}
    for field, value in re.findall(r'"(id|name|gain_db)"\s*:\s*("(?:[^"\\]|\\.){0,200}"|\d{1,3}(?=\D))', text):
        with suppress(ValueError):
            values[field] = json.loads(value)
    return values
