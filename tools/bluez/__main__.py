"""Record real hearts through real BlueZ, under faults, and check every sample.

python -m tools.bluez --corpus FOLDER [--suite trixie]
"""

import argparse
import asyncio
import csv
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.stack import silence_bumble
from chestpiece.sources.keyring import remember
from chestpiece.storage import Recording
from tools import soak
from tools.bluez.air import Adapter, Air
from tools.bluez.bedside import Bedside
from tools.bluez.guest import Guest, GuestLoop, boot
from tools.bluez.story import Failure, Story

ROOT = Path(__file__).resolve().parents[2]
SOUND_S = 400
BLUEZ_MODULES = "bleak.backends.bluezdbus.client, bleak.backends.bluezdbus.scanner, wakepy"


def join_hearts(corpus: Path, file: Path) -> None:
    """No recording of the corpus is long enough alone."""
    folder = corpus / "physionet2016"
    hearts: list[NDArray[np.float64]] = []
    with (folder / "index.csv").open(encoding="utf-8") as index:
        for row in csv.DictReader(index):
            if row["good_quality"] == "1" and sum(map(len, hearts)) < SOUND_S * RATE_HZ:
                hearts.append(soundfile.read(folder / f"{row['name']}.flac")[0])
    soundfile.write(file, np.concatenate(hearts), RATE_HZ)


def record_reference(file: Path, out: Path, environment: dict[str, str]) -> NDArray[np.int16]:
    """What the firmware makes of the sound without a fault. This also compiles every module for the guest."""
    record = [
        "-m",
        "chestpiece",
        "record",
        "--simulate",
        str(file),
        "--speed",
        "max",
        "--no-browser",
        "--out",
        str(out),
    ]
    for words in (record, ["-c", f"import {BLUEZ_MODULES}"]):
        settings = os.environ | environment | {"PYTHONDONTWRITEBYTECODE": ""}
        subprocess.run([sys.executable, *words], env=settings, stdout=subprocess.DEVNULL, check=True)
    return soak.Run(Recording.open(next(out.iterdir())), 0, []).samples


async def spend_the_night(guest: Guest, plan: Plan, scratch: Path, environment: dict[str, str]) -> Recording:
    loop, air = asyncio.get_running_loop(), Air()
    assert isinstance(loop, GuestLoop)
    board = Bedside(scratch, plan, air)
    story = Story(guest, board, air, environment | {"HOME": "/tmp", "CHESTPIECE_HOME": "/out/home"})
    with (guest.out / "hci.btsnoop").open("wb", buffering=0) as trace:
        telling = asyncio.create_task(story.tell())
        parts = guest.follow_clock(loop), Adapter(air, trace).serve(guest.hci), air.run(), board.run()
        done, _ = await asyncio.wait([telling, *map(asyncio.create_task, parts)], return_when=asyncio.FIRST_COMPLETED)
    for task in done:
        task.result()
    if not telling.done():
        raise Failure("QEMU has ended")
    if board.resets:
        raise Failure("the board reset itself")
    if "Traceback" in story.said:
        raise Failure(f"the recorder printed a traceback:\n{story.said}")
    return telling.result()


def check(night: Recording, reference: NDArray[np.int16]) -> list[str]:
    """The sound has played since the board was first switched on, so the night begins somewhere within it."""
    run = soak.Run(night, 0, [])
    start = -night.events("stream")[0]["offset_samples"]
    opening = run.samples[:RATE_HZ].astype(np.int32)
    start = min(range(start, start + 2 * RATE_HZ), key=lambda at: np.abs(reference[at:][:RATE_HZ] - opening).max())
    problems, offsets = soak.check_placed(run, reference[start:][: night.length_samples])
    if [gap.cause for gap in night.gaps] != ["board restarted (power on)"]:
        problems.append(f"only the reboot may leave a gap, but there are: {night.gaps}")
    if night.events("stopped")[0]["unfetched_s"]:
        problems.append("the end of the night was not fetched")
    summary = json.loads((night.folder / "summary.json").read_bytes())
    if not ((night.folder / "report.html").exists() and summary["heart_rate_bpm"]):
        problems.append("there is no report with a heart rate")
    missing_s, furthest_s = sum(gap.end_s - gap.start_s for gap in night.gaps), max(map(abs, [0, *offsets])) / RATE_HZ
    print(
        f"{night.duration_s:.0f} s recorded, {missing_s:.1f} s of it in gaps; later audio lies {furthest_s:.3f} s off"
    )
    return problems


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, required=True)
    parser.add_argument("--suite", default="trixie", help="Debian's release (default: trixie)")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "bluez", help="for the image and the logs")
    args = parser.parse_args()
    if not (args.corpus / "physionet2016").is_dir():
        parser.error(f"{args.corpus} holds no physionet2016: see docs/corpus.md")
    image, out, compiled = (args.work.resolve() / name for name in (args.suite, "out", "pycache"))
    if not (image / "disk.img").exists() and os.getuid():
        parser.error(f"building the guest needs root, once: sudo tools/bluez/image.sh {args.suite} {image}")
    subprocess.run([Path(__file__).with_name("image.sh"), args.suite, image], check=True)
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    os.environ["CHESTPIECE_HOME"] = str(out / "home")
    environment = {"PYTHONPATH": f"{ROOT}/host:{ROOT}/shared", "PYTHONPYCACHEPREFIX": str(compiled)}
    needed = {Path("/usr"), Path(sys.base_prefix), Path(sys.prefix), ROOT, compiled}
    shares = sorted(folder for folder in needed if not needed & set(folder.parents))
    silence_bumble()
    logging.basicConfig(filename=out / "air.log")
    logging.getLogger("bumble").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        plan = Plan(scratch / "hearts.wav", mtu=247, played_s=0, outlives_host=True)
        join_hearts(args.corpus, scratch / "hearts.wav")
        reference = record_reference(scratch / "hearts.wav", scratch / "reference", environment)
        remember(plan.known_board)
        try:
            with boot(image, out, shares) as guest, asyncio.Runner(loop_factory=GuestLoop) as runner:
                problems = check(runner.run(spend_the_night(guest, plan, scratch, environment)), reference)
        except Failure as failure:
            problems = [f"Failed: {failure}"]
    print("\n".join(problems) or "All samples are right or in a journalled gap.", f"\nThe night and logs are in {out}")
    return not problems


if __name__ == "__main__":
    sys.exit(not main())
