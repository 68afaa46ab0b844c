"""Measures `chestpiece view` in Chromium: `python -m tests.benchmarks.viewer`. It takes about a minute."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from chestpiece.workflows.analyze import analyze_into
from tests.benchmarks.pages import metrics
from tools.browser import launched, viewer
from tools.screenshots import record_sleeper

HOURS = (1, 8)
OPENINGS = 3
JUMPS = 100
EDITS = 5
WINDOW = {"width": 1366, "height": 768}
# Resolves after the frame in which the sound of the view is on the screen.
SHOWN = """() => new Promise(function look(done) {
    requestAnimationFrame(() => setTimeout(() => (window.detail.ariaBusy === "false" ? done() : look(done))));
})"""
JUMP = f"""async ([atS, widthS]) => {{
    const startMs = performance.now();
    modules["viewer/view"].view.show(atS, widthS);
    await ({SHOWN})();
    return performance.now() - startMs;
}}"""
REJECT = """() => new Promise((done) => {
    const startMs = performance.now();
    new MutationObserver(() => done(performance.now() - startMs)).observe(window.figures, { childList: true });
    modules["viewer/review"].rejectChosen();
})"""


def cpu_s():
    """Of the server and the browser together. Unlike the clock, it changes little when the machine is busy."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


def open_night(browser, folder):
    """From the command to the drawn page, in a browser that is already running."""
    times = []
    for _ in range(OPENINGS):
        with browser.new_page(viewport=WINDOW) as page:
            page.wait_for_timeout(2000)  # a new window has work of its own
            before_s, started_s = cpu_s(), time.perf_counter()
            with viewer(folder) as (_, url):
                page.goto(url)
                page.evaluate(SHOWN)
                times.append((time.perf_counter() - started_s, cpu_s() - before_s))
    wall_s, used_s = map(median, zip(*times, strict=True))
    print(f"  from the command to the drawn page: {wall_s:.2f} s, with {used_s:.2f} s of CPU")


def jump_about(page, server, duration_s):
    rng = np.random.default_rng(0)
    for width_s, count in ((30, JUMPS), (300, JUMPS // 4)):
        before_s = cpu_s()
        times_ms = [page.evaluate(JUMP, [at_s, width_s]) for at_s in rng.uniform(0, duration_s - width_s, count)]
        usual_ms, slow_ms = np.percentile(times_ms, [50, 95])
        cpu_ms = 1000 * (cpu_s() - before_s) / count
        print(f"  a jump to {width_s} s of sound: median {usual_ms:.0f} ms, 95th percentile {slow_ms:.0f} ms, ", end="")
        print(f"with {cpu_ms:.0f} ms of CPU")
    heap_mb = metrics(page)["JSHeapUsedSize"] / 1e6
    print(f"  memory after these: server {server.memory_info().rss / 1e6:.0f} MB, the tab's heap {heap_mb:.1f} MB")


def reject_pauses(page):
    times_ms = []
    for _ in range(EDITS):
        page.keyboard.press("n")
        page.wait_for_timeout(4000)  # so that the files have followed the last edit
        times_ms.append(page.evaluate(REJECT))
    print(f"  from an edit to its figures: median {median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms")


def main():
    print(f"load average at the start: {psutil.getloadavg()[0]:.1f}, on {psutil.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch, launched() as browser:
        for hours in HOURS:
            folder = record_sleeper(Path(scratch), hours * 3600)
            analyze_into(folder, folder)
            print(f"viewer, {hours} h:")
            open_night(browser, folder)
            with viewer(folder) as (process, url), browser.new_page(viewport=WINDOW) as page:
                page.goto(url)
                jump_about(page, psutil.Process(process.pid), hours * 3600)
                page.keyboard.press("Home")
                reject_pauses(page)


if __name__ == "__main__":
    main()
