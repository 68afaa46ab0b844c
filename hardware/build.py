"""`python -m hardware.build` redraws the wiring and the pictures."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from hardware import wiring
from hardware.boards import BOARDS, PINS, objections

HERE = Path(__file__).resolve().parent
# OpenSCAD's cameras: the point looked at, three angles, and the distance.
CAMERAS = {"overview": "22,45,0,42,0,-12,400", "section": "0,0,0,78,0,12,70"}
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=\n<!-- end -->)", re.DOTALL)


def export(part: str, target: Path, **sizes: object) -> None:
    """Writes one part as an STL. `sizes` override the variables of the model."""
    _run(_openscad(target, {"part": part, **sizes}))


def wiring_documents() -> dict[Path, str]:
    page = HERE / "wiring.md"
    documents = {page: GENERATED.sub(wiring.tables(), page.read_text(encoding="utf-8"))}
    for chip in BOARDS:
        for build in wiring.BUILDS:
            documents[HERE / "pictures" / f"wiring-{chip}-{build}.svg"] = wiring.diagram(chip, build)
    return documents


def write_docs() -> None:
    if faults := [f"{chip} {fault}" for chip, board in BOARDS.items() for fault in objections(board, PINS[chip])]:
        sys.exit("\n".join(["Change firmware/pins.py:", *faults]))
    for path, text in wiring_documents().items():
        path.write_text(text, encoding="utf-8")
    # OpenSCAD draws with OpenGL, which needs a display.
    display = ["xvfb-run", "-a"] if sys.platform == "linux" and "DISPLAY" not in os.environ else []
    for picture, camera in CAMERAS.items():
        command = _openscad(HERE / "pictures" / f"{picture}.png", {"part": picture, "card": True})
        _run([*display, *command, f"--camera={camera}", "--imgsize=1000,640", "--colorscheme=Tomorrow"])


def _openscad(target: Path, variables: dict[str, object]) -> list[str]:
    definitions = [f"-D{name}={json.dumps(value)}" for name, value in variables.items()]
    return ["openscad", "-o", str(target), *definitions, str(HERE / "models" / "parts.scad")]


def _run(command: list[str]) -> None:
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} is not on the PATH. Install it; on Debian: apt install openscad xvfb")
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if result.returncode:
        sys.exit(result.stderr or result.stdout)


if __name__ == "__main__":
    write_docs()
