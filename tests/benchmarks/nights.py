"""Times stored nights, one and two hundred of them: `python -m tests.benchmarks.nights`. It needs 2 GB of disk."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from chestpiece.results import stored
from chestpiece.views.study import Needs
from chestpiece.views.viewer.listing import render_listing
from chestpiece.workflows.analyze import analyze_into
from chestpiece.workflows.results import Results, follow_review
from chestpiece.workflows.view import OpenNights
from tools.screenshots import record_sleeper

HOURS, PARTICIPANTS, NIGHTS_EACH = 8, 40, 5
EDIT = {"id": "a", "action": "leave_out", "start_s": 600, "end_s": 1200}


def cpu_s():
    return sum(os.times()[:4])


def timed(work):
    """The best of three, on the clock and in processor time."""
    runs = []
    for _ in range(3):
        started_s, before_s = time.perf_counter(), cpu_s()
        work()
        runs.append((time.perf_counter() - started_s, cpu_s() - before_s))
    return min(runs)


def make_study(first, study):
    """The nights share their sound and tables through hard links, but each has its own id and participant."""
    night = Results(first).automatic
    for number in range(PARTICIPANTS * NIGHTS_EACH):
        participant, night_id = f"P{number // NIGHTS_EACH:02}", f"{number:032x}"
        own = shutil.ignore_patterns("recording.json", stored.NAME, ".*lock")
        folder = shutil.copytree(first, study / participant / str(number), ignore=own, copy_function=os.link)
        info = json.loads((first / "recording.json").read_text()) | {"night_id": night_id}
        (folder / "recording.json").write_text(json.dumps(info))
        made = replace(night.provenance, night_id=night_id, input_id=night_id, participant=participant)
        stored.save_night(replace(night, provenance=made), folder / stored.NAME)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        first, study = record_sleeper(Path(scratch), HOURS * 3600), Path(scratch, "study")
        analysis_s = -cpu_s()
        automatic = analyze_into(first, first)
        analysis_s += cpu_s()
        make_study(first, study)

        def command(*words):
            subprocess.run([sys.executable, "-m", "chestpiece", *words], cwd=scratch, check=True, capture_output=True)

        cases = {
            f"load {HOURS} h": (1, lambda: Results(first).night.summary()),
            "apply an edit": (1, lambda: follow_review(automatic, [EDIT]).summary()),
            "table of 200": (3, lambda: command("nights", "study", "--csv", "table.csv")),
            "viewer's list of 200": (3, lambda: render_listing(study, OpenNights(study, study).entries(), {}, Needs())),
            "second analyze --study": (10, lambda: command("analyze", "study", "--study", "--out", "study")),
        }
        missed = False
        for name, (budget_s, work) in cases.items():
            wall_s, used_s = timed(work)
            missed |= wall_s > budget_s
            print(f"{name}: {wall_s:.2f} s of {budget_s}; {used_s:.2f} s of CPU, {used_s / analysis_s:.2f} analyses")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
