"""Time `chestpiece analyze` beside the recipe, each as a whole process, on composed nights.

    python -m tests.benchmarks.analysis --corpus DIR

Exits 1 if a budget is missed. It needs about 6 GB of memory, for the recipe, and 1.5 GB of disk.
Run it on an idle machine: on a busy one the recipe's BLAS threads spin, and its processor time can treble.
"""

import argparse
import compileall
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

import psutil

import chestpiece

CHESTPIECE = (sys.executable, "-m", "chestpiece")
RECIPE = (sys.executable, "-m", "tests.benchmarks.recipe")
CASES = ("8h", "mp3", "80h", "help")
FILES = {"8h": "8h.wav", "mp3": "150min.mp3", "80h": "80h.wav", "warm-up": "1min.wav"}
COLUMNS = ("wall_s", "cpu_s", "peak_mb", "wall_ratio", "cpu_ratio")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def make_inputs(corpus, folder, cases):
    import soundfile as sf

    from chestpiece.research.compose import compose, write_night

    def wanted(case):
        return case in cases and not (folder / FILES[case]).exists()

    if wanted("warm-up"):
        write_night(compose(corpus, minutes=1)[0], folder / FILES["warm-up"])
    if wanted("8h"):
        write_night(compose(corpus, minutes=480)[0], folder / FILES["8h"])
    if wanted("mp3"):
        write_night(compose(corpus, minutes=150)[0], folder / FILES["mp3"], 44_100)
    if wanted("80h"):
        with sf.SoundFile(folder / FILES["80h"], "w", 2000, 1) as file:
            for seed in range(10):
                file.write(compose(corpus, seed, minutes=480)[0])


def watch_memory(pid, ended, together):
    """The system gives the peak of the largest process alone, so a command's processes are also added up as it runs."""
    while not ended.wait(0.1):
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            together.append(sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))


def measure(*command):
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    ended, together = Event(), [0]
    Thread(target=watch_memory, args=(process.pid, ended, together), daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    peak_bytes = max(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), *together)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


class Bench:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.missed = folder, repeats, False

    def analyze(self, case, *flags):
        return (*CHESTPIECE, "analyze", self.folder / FILES[case], "--out", self.folder / "out", *flags)

    def row(self, title, command, base=None, **budget):
        """Prints and returns the least costs of the repeats. `budget` has the most for any of COLUMNS."""
        cost = Cost(*map(min, zip(*(measure(*command) for _ in range(self.repeats)), strict=True)))
        found = cost._asdict()
        if base:
            found |= {"wall_ratio": cost.wall_s / base.wall_s, "cpu_ratio": cost.cpu_s / base.cpu_s}
        missed = {name: found[name] > most for name, most in budget.items()}
        self.missed |= any(missed.values())
        cells = "".join(f"{found[name]:12.2f}" if name in found else f"{'':12}" for name in COLUMNS)
        limits = ", ".join(f"{name} {most}{' MISSED' * missed[name]}" for name, most in budget.items())
        print(f"{title:44}{cells}  {limits}", flush=True)
        return cost


def run(bench, cases):
    clips_only = ("--clips-only", "--no-report")
    # librosa compiles and caches code on its first run, which should not count against it.
    measure(*RECIPE, bench.folder / FILES["warm-up"])
    # Installing a package compiles it, as it did the recipe's libraries. A checkout may not have been.
    compileall.compile_dir(Path(chestpiece.__file__).parent, quiet=1)
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{'':44}{''.join(f'{name:>12}' for name in COLUMNS)}  budget")
    if "8h" in cases:
        recipe = bench.row("8 h at 2 kHz: the recipe", (*RECIPE, bench.folder / FILES["8h"]))
        command = bench.analyze("8h", *clips_only)
        clips = bench.row("  --clips-only --no-report", command, recipe, wall_ratio=0.35, peak_mb=300)
        bench.row("  the same with --method paper", (*command, "--method", "paper"), recipe)
        for title, flags in ("  --no-report", ["--no-report"]), ("  with the report", []):
            bench.row(title, bench.analyze("8h", *flags), recipe, wall_ratio=1, cpu_ratio=0.7, peak_mb=300)
    if "80h" in cases:
        command = bench.analyze("80h", *clips_only)
        bench.row("80 h: --clips-only --no-report, against 8 h", command, clips, wall_ratio=12, peak_mb=1000)
    if "mp3" in cases:
        recipe = bench.row("150 min of 44.1 kHz MP3: the recipe", (*RECIPE, bench.folder / FILES["mp3"]))
        bench.row("  --clips-only --no-report", bench.analyze("mp3", *clips_only), recipe, wall_ratio=0.5, peak_mb=300)
    if "help" in cases:
        bench.row("chestpiece --help", (*CHESTPIECE, "--help"), wall_s=0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--corpus", type=Path, required=True)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--repeats", type=int, default=1, help="report the best of this many runs")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the composed nights here, and reuse them")
    args = parser.parse_args()
    if not hasattr(os, "wait4"):
        sys.exit("The benchmarks need Linux or macOS, to measure a process's memory.")
    if not (args.corpus / "apnea_ecg").is_dir():
        sys.exit(f"{args.corpus} is not a corpus folder. See docs/corpus.md.")
    cases = {*args.cases, "warm-up", *(["8h"] if "80h" in args.cases else [])}
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        # A child's peak memory starts from its parent's, so this process has to stay small.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(make_inputs, args.corpus, folder, cases).result()
        bench = Bench(folder, args.repeats)
        run(bench, cases)
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
