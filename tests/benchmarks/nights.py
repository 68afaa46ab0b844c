"""Times stored nights, one and two hundred of them: `python -m tests.benchmarks.nights`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from chestpiece.views.folder import Needs
from chestpiece.views.viewer.listing import render_listing
from chestpiece.workflows.analyze import analyze_into
from chestpiece.workflows.publishing import write_night
from chestpiece.workflows.results import Results, follow_review
from chestpiece.workflows.view import OpenNights
from tools.screenshots import record_sleeper

HOURS, PARTICIPANTS, NIGHTS_EACH = 8, 10, 20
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


def make_study(first, study, participants=PARTICIPANTS, nights_each=NIGHTS_EACH):
    """A participant's nights share their files through hard links."""
    night = Results(first).automatic
    for participant in (f"P{number:02}" for number in range(participants)):
        folder = shutil.copytree(first, study / participant / "0", copy_function=os.link)
        write_night(
            replace(night, provenance=replace(night.provenance, participant=participant)), None, {folder: False}
        )
        for number in range(1, nights_each):
            shutil.copytree(folder, folder.with_name(str(number)), copy_function=os.link)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        first, study = record_sleeper(Path(scratch), HOURS * 3600), Path(scratch, "study")
        analysis_s = -cpu_s()
        automatic = analyze_into(first, first)
        analysis_s += cpu_s()
        make_study(first, study)
        make_study(first, Path(scratch, "month"), 1, 30)

        def command(*words):
            subprocess.run([sys.executable, "-m", "chestpiece", *words], cwd=scratch, check=True, capture_output=True)

        cases = {
            f"load {HOURS} h": (1, lambda: Results(first).night.summary()),
            "apply an edit": (1, lambda: follow_review(automatic, [EDIT]).summary()),
            "table of 200": (3, lambda: command("nights", "study", "--csv", "table.csv")),
            "viewer's list of 200": (3, lambda: render_listing(study, OpenNights(study, study).entries(), {}, Needs())),
            "doctor's page of 30": (5, lambda: command("nights", "month", "--report", "doctor.html")),
            "second analyze --study": (
                10,
                lambda: command("analyze", "study", "--study", "--no-report", "--out", "study"),
            ),
        }
        missed = False
        for name, (budget_s, work) in cases.items():
            wall_s, used_s = timed(work)
            missed |= wall_s > budget_s
            print(f"{name}: {wall_s:.2f} s of {budget_s}; {used_s:.2f} s of CPU, {used_s / analysis_s:.2f} analyses")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
