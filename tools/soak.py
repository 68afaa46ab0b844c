"""Record long simulated nights under seeded faults, through the real command, and check every sample.

python -m tools.soak [--hours 8] [--faults 200] [--seed 0] [--laptop linux macos windows]
"""

import argparse
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ
from chestpiece.simulator.faults import FAULTS, Fault
from chestpiece.simulator.systems import SYSTEMS
from chestpiece.storage import Recording, wav

LOSSY = ("reboot", "overrun")
COVERED = tuple(kind for kind in FAULTS if kind not in (*LOSSY, "unplug", "battery-empty") and "card" not in kind)
# A plain ESP32 holds seconds, so that most of these outlast its backlog. 9 s of overrun set off its watchdog.
PAST_THE_BACKLOG = ("reboot", "out-of-range", "stall", "overrun", "suspend", "congestion", "corrupt")
LONGEST_FAULT_S = 120
MOST_MB = 300
MOST_GROWTH_MB = 30
MOST_GROWTH_FILES = 2
MOST_OFFSET_SAMPLES = RATE_HZ // 4


@dataclass
class Run:
    night: Recording
    kills: int
    usage: list[tuple[float, int]] = field(repr=False)
    """MB and open files of the recorder and its analysis, now and then, from the first clip to the night's end."""

    @property
    def samples(self) -> NDArray[np.int16]:
        return np.fromfile(self.night.folder / wav.NAME, "<i2", offset=wav.HEADER_BYTES)


def draw_faults(kinds: tuple[str, ...], count: int, duration_s: float, seed: int) -> list[Fault]:
    """Every kind in turn, at random times, so that some overlap. The night's last stretch is left for catching up."""
    rng, longest_s = random.Random(seed), min(LONGEST_FAULT_S, duration_s / count)
    faults = []
    for i in range(count):
        kind = kinds[i % len(kinds)]
        length_s = 9 if kind == "overrun" else round(rng.uniform(0.5, longest_s), 1)
        faults.append(Fault(kind, round(rng.uniform(2, duration_s - 2 * longest_s), 1), length_s))
    return faults


def record(folder: Path, duration_s: float, faults: list[Fault], board: str = "esp32s3", laptop: str = "linux") -> Run:
    """Starts `record` again whenever it is killed."""
    folder.mkdir()
    command = [sys.executable, "-m", "chestpiece", "record", "--simulate", "--speed", "max", "--no-browser"]
    command += ["--board", board, "--laptop", laptop, "--duration", str(duration_s), "--out", str(folder / "nights")]
    command += ["--world", str(folder / "world"), *(f"--fault={fault}" for fault in faults)]
    kills, usage, log = -1, [], folder / "output"
    status = -signal.SIGKILL.value
    while status == -signal.SIGKILL.value:
        kills += 1
        with log.open("wb") as output, psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT) as recorder:
            while recorder.poll() is None:
                with suppress(psutil.Error):
                    now, said = _usage(recorder), log.read_bytes()
                    if b"quality" in said and b"The night is over" not in said:
                        usage.append(now)
                time.sleep(0.25)
        status = recorder.returncode
        before, *traceback = log.read_text(encoding="utf-8").partition("Traceback")
        if status not in (0, -signal.SIGKILL) or any(traceback):
            raise RuntimeError(f"{laptop}: {before[-2000:]}{''.join(traceback)[:3000]}")
    (night,) = (folder / "nights").iterdir()
    return Run(Recording.open(night), kills, usage)


def _usage(recorder: psutil.Process) -> tuple[float, int]:
    ours = [recorder, *(child for child in recorder.children() if "chestpiece.simulator.world" not in child.cmdline())]
    return sum(each.memory_info().rss for each in ours) / 1e6, recorder.num_fds()


def check_lossless(run: Run, reference: Run) -> list[str]:
    problems = [f"a gap: {gap}" for gap in run.night.gaps]
    if (run.night.folder / wav.NAME).read_bytes() != (reference.night.folder / wav.NAME).read_bytes():
        problems.append("audio.wav differs from that of the run without faults")
    return problems


def check_placed(run: Run, truth: NDArray[np.int16]) -> tuple[list[str], list[int]]:
    """Problems, and by how many samples the audio lies off its place after each estimated gap.

    After a reboot the high-pass starts from another state, so samples may differ by one step of rounding.
    """
    ours = run.samples
    problems, offsets, offset, start = [], [], 0, 0
    if len(ours) != len(truth):
        problems.append("the night has the wrong length")
    may_move = False
    for first, last, estimated in [*((*gap.span_samples, gap.estimated) for gap in run.night.gaps), (len(ours), 0, 0)]:
        if first > start:
            nearby = range(offset - MOST_OFFSET_SAMPLES, offset + MOST_OFFSET_SAMPLES + 1) if may_move else [offset]
            fitting = (each for each in nearby if _fits(ours[start:first], truth[max(0, start + each) :]))
            if (found := next(fitting, None)) is None:
                problems.append(f"wrong samples between {start / RATE_HZ} s and {first / RATE_HZ} s")
            elif may_move:
                offsets.append(offset := found)
            may_move = False
        if ours[first:last].any():
            problems.append(f"the gap at {first / RATE_HZ} s is not silent")
        start, may_move = last, may_move or bool(estimated)
    return problems, offsets


def _fits(ours: NDArray[np.int16], truth: NDArray[np.int16]) -> bool:
    count = min(len(ours), len(truth))
    ends = (min(count, RATE_HZ), count)  # most wrong offsets fail at once
    return count > 0 and all(np.abs(ours[:end].astype(np.int32) - truth[:end]).max() <= 1 for end in ends)


def check_usage(name: str, run: Run, *, flat: bool) -> list[str]:
    usage = np.array(run.usage)
    early, late = (np.median(part, axis=0) for part in np.array_split(usage, 4)[::3])
    print(f"  memory {early[0]:.0f} MB early, {late[0]:.0f} MB late, {usage[:, 0].max():.0f} MB at most;", end=" ")
    print(f"open files {early[1]:.0f} early, {late[1]:.0f} late")
    grew = flat and (late - early > (MOST_GROWTH_MB, MOST_GROWTH_FILES)).any()
    return [f"{name}: memory or open files are not flat"] if grew or usage[:, 0].max() > MOST_MB else []


def soak(scratch: Path, duration_s: float, count: int, seed: int, laptops: list[str]) -> list[str]:
    """Each laptop gets the faults that the backlog covers, and the last of them those that it does not."""
    covered = draw_faults(COVERED, count, duration_s, seed)
    lossy = draw_faults(PAST_THE_BACKLOG, max(len(PAST_THE_BACKLOG), count // 2), duration_s, seed + 1)
    with ThreadPoolExecutor(3) as pool:
        untroubled = pool.submit(record, scratch / "reference", duration_s, [])
        runs = {each: pool.submit(record, scratch / each, duration_s, covered, laptop=each) for each in laptops}
        past_the_backlog = pool.submit(record, scratch / "lossy", duration_s, lossy, "esp32", laptops[-1])
        reference = untroubled.result()
        print(f"Without faults, {duration_s / 3600:.2f} h")
        problems = check_usage("without faults", reference, flat=True)
        for laptop in laptops:
            run = runs[laptop].result()
            lost = check_lossless(run, reference) + ([] if run.kills else ["the recorder was never killed"])
            print(f"{laptop}: {len(covered)} faults of {len(COVERED)} kinds, {run.kills} kills, ", end="")
            print(f"{len(run.night.events('connected'))} connections: {'NOT ' if lost else ''}bit for bit")
            problems += [f"{laptop}: {problem}" for problem in lost] + check_usage(laptop, run, flat=False)

    second = past_the_backlog.result()
    misplaced, offsets = check_placed(second, reference.samples)
    gaps = second.night.gaps
    exact, missing_s = sum(not gap.estimated for gap in gaps), sum(gap.end_s - gap.start_s for gap in gaps)
    print(
        f"{laptops[-1]}: {len(lossy)} faults on a plain ESP32: "
        f"{exact} exact and {len(gaps) - exact} estimated gaps, {missing_s:.0f} s"
    )
    steps_s, furthest_s = np.abs(np.diff([0, *offsets])) / RATE_HZ, np.abs([0, *offsets]).max() / RATE_HZ
    print(f"  worst estimate {steps_s.max(initial=0):.3f} s off; audio at most {furthest_s:.3f} s from its place")
    return problems + misplaced + check_usage("lossy faults", second, flat=True)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--laptop", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        problems = soak(Path(scratch), round(args.hours * 3600), args.faults, args.seed, args.laptop)
    print("\n".join(problems) or "All samples are right or in a journalled gap.")
    return not problems


if __name__ == "__main__":
    sys.exit(not main())
