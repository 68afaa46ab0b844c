"""Where the firmware's source is, in a checkout and in an installed package alike."""

from pathlib import Path

import chestlink


def firmware_sources() -> dict[str, Path]:
    """Each path on the board, with the source file that it is made from."""
    package = Path(__file__).resolve().parent
    installed = package / "_firmware"
    firmware = installed if installed.is_dir() else package.parents[1] / "firmware"
    shared = Path(chestlink.__file__).parent
    return {
        **{path.name: path for path in sorted(firmware.glob("*.py"))},
        **{f"chestlink/{path.name}": path for path in sorted(shared.glob("*.py")) if path.name != "cpython.py"},
    }
