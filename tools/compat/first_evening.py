"""What a new user does first, run by the Python under test with nothing but the installed wheel.

Its arguments name the commands that cannot be imported there.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
from contextlib import chdir
from importlib.metadata import distribution, version
from pathlib import Path

import av
import soundfile

from chestpiece.cli.main import COMMANDS
from chestpiece.simulator.sleeper import write_sleeper

PACKAGE = str(distribution("chestpiece").locate_file("chestpiece"))
DURATION_S = 30
HEART_RATE_BPM = 62  # the synthetic sleeper's, as the night begins


def python(*words: str) -> str:
    """A deprecation that our code meets is an error here, so that it is seen before the feature is gone."""
    command = [sys.executable, "-W", "default::DeprecationWarning", *words]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    ours = [line for line in done.stderr.splitlines() if "Deprecation" in line and line.startswith(PACKAGE)]
    assert done.returncode == 0 and not ours, f"{' '.join(words)}\n{done.stdout}{done.stderr}"
    return done.stdout


def chestpiece(line: str) -> str:
    return python("-m", "chestpiece", *line.split())


def write_recordings() -> None:
    write_sleeper(Path("sleeper.wav"), DURATION_S)
    samples, rate_hz = soundfile.read("sleeper.wav", dtype="float32")
    soundfile.write("heart-flac.flac", samples, rate_hz)
    frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
    frame.sample_rate = rate_hz
    with av.open("heart-m4a.m4a", "w") as container:
        stream = container.add_stream("aac", rate=16000, layout="mono")
        container.mux([*stream.encode(frame), *stream.encode(None)])


def check_results(folder: Path) -> None:
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert abs(summary["duration_s"] - DURATION_S) < 0.2 and abs(summary["heart_rate_bpm"] - HEART_RATE_BPM) < 2, (
        summary
    )
    assert (folder / "report.html").stat().st_size


def main() -> None:
    assert "NOTICE" in distribution("chestpiece").metadata.get_all("License-File", [])
    python("-c", "; ".join(f"__import__('chestpiece.cli.{name}')" for name in COMMANDS if name not in sys.argv[1:]))
    write_recordings()
    chestpiece("analyze heart-*")
    check_results(Path("results/heart-flac"))
    check_results(Path("results/heart-m4a"))
    said = chestpiece("record --simulate heart-flac.flac --speed max --no-browser")
    assert "Live page: http" in said and "Live analysis failed" not in said, said
    (night,) = Path("nights").iterdir()
    check_results(night)
    chestpiece(f"export {night} --out exported")
    assert {".wav", ".edf", ".txt"} <= {path.suffix for path in Path("exported").rglob("*")}
    source = "directly" if "no firmware is involved" in said else "through the firmware"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "av"))
    print(f"Python {platform.python_version()} ({libraries}): analysed FLAC and M4A, recorded {source}, exported")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["CHESTPIECE_HOME"] = scratch
        main()
