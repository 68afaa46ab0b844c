"""Measures the report and the live page in Chromium: `python -m tests.benchmarks.pages`. It takes about 5 minutes."""

import os
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from playwright.sync_api import expect

from chestpiece.analysis.live import LiveClip
from chestpiece.recorder.state import LiveState, Recent
from chestpiece.samples import CLIP_S, CLIP_SAMPLES
from chestpiece.storage import Recording
from chestpiece.views.live import serve_live_page
from chestpiece.workflows.analyze import analyze_into
from tests.views.live.nights import CLEAN, night_with
from tools.browser import launched, simulated_night
from tools.screenshots import record_sleeper

NIGHT_S = 8 * 3600
OPENINGS = 5
WATCH_S = 30
CLIPS_AN_UPDATE = 6
CLIPS_SHOWN = "modules['live/main'].nightSoFar.night.lanes[1]?.layers[1].values.length ?? 0"
NOTE_DRAWN = """new MutationObserver((_, observer) => {
    if (!document.querySelector("#legend li")) return;
    observer.disconnect();
    window.drawn = new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))));
}).observe(document, { childList: true, subtree: true })"""
# The age of the newest sample on show, which includes what the canvas has yet to slide in.
WATCH_AGES = """([seconds, startedS]) => new Promise((done) => {
    const { scope } = modules["live/main"];
    const ages = [], hiddenS = () => (parseFloat(getComputedStyle(scope.canvas).translate) || 0) / scope.pxPerS;
    const ageS = () => Date.now() / 1000 - startedS - scope.endSample / 2000 + hiddenS();
    const timer = setInterval(() => ages.push(ageS()), 37);
    setTimeout(() => done(ages, clearInterval(timer)), 1000 * seconds);
})"""


def metrics(page):
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")
    session.send("HeapProfiler.collectGarbage")
    return {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}


def open_report(browser, path):
    times = []
    for _ in range(OPENINGS):
        with browser.new_page() as page:
            page.add_init_script(NOTE_DRAWN)
            page.wait_for_timeout(2000)  # a new window has work of its own
            page.goto(path.as_uri())
            page.wait_for_selector("#legend li", state="attached")
            painted_ms = page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime")
            times.append((painted_ms / 1000, page.evaluate("drawn") / 1000))
    painted_s, drawn_s = map(median, zip(*times, strict=True))
    size_mb = path.stat().st_size / 1e6
    print(f"report of 8 h: {size_mb:.1f} MB, first screen after {painted_s:.2f} s, timeline after {drawn_s:.2f} s")


def watch_live_page(browser, scratch):
    with simulated_night(scratch) as (_, url), browser.new_page() as page:
        page.goto(url)
        expect(page.locator("#headline")).to_have_text("Good signal", timeout=120_000)
        started_s = Recording.open(next(scratch.glob("2*"))).started.timestamp()
        usual_s, worst_s = np.percentile(page.evaluate(WATCH_AGES, [WATCH_S, started_s]), [50, 99])
    print(f"live page, age of the newest sound on show: median {usual_s:.2f} s, 99th percentile {worst_s:.2f} s")


def idle_server():
    with serve_live_page(LiveState()):
        time.sleep(1)
        before_s = time.process_time()
        time.sleep(10)
        print(f"server with no tab: {(time.process_time() - before_s) / 10:.3%} of a core")


def leave_tab_open(browser, recording, clips):
    """A whole night goes through the real server, a minute at a time."""
    night, heaps = night_with([]), {}
    with serve_live_page(LiveState(night)) as url, browser.new_page(viewport={"width": 1100, "height": 1200}) as page:
        page.goto(url)
        page.click("#listen")
        for end in range(CLIPS_AN_UPDATE, len(clips.predictions) + 1, CLIPS_AN_UPDATE):
            predictions = clips.predictions[end - CLIPS_AN_UPDATE : end]
            night.clips += [LiveClip(prediction, 60 + end % 7, CLEAN.breathing) for prediction in predictions]
            night.clusters = clips.cut(4)
            samples = (recording.read((end - 1) * CLIP_S, end * CLIP_S) * 32_767).astype(np.int16)
            night.recent = Recent(end * CLIP_SAMPLES, samples)
            while page.evaluate(CLIPS_SHOWN) < end:
                page.wait_for_timeout(30)
            if (hours := end * CLIP_S / 3600) in (2, 4, 8):
                found = metrics(page)
                heaps[hours] = (
                    f"{found['JSHeapUsedSize'] / 1e6:.1f} MB and {found['Nodes']:.0f} nodes after {hours:.0f} h"
                )
    print(f"live tab: {'; '.join(heaps.values())}")


def main():
    print(f"load average at the start: {psutil.getloadavg()[0]:.1f}, on {psutil.cpu_count()} cores")
    idle_server()
    with tempfile.TemporaryDirectory() as scratch, launched() as browser:
        os.environ["CHESTPIECE_HOME"] = scratch
        folder = record_sleeper(Path(scratch), NIGHT_S)
        night = analyze_into(folder, folder)
        open_report(browser, folder / "report.html")
        watch_live_page(browser, Path(scratch) / "live")
        leave_tab_open(browser, Recording.open(folder), night.clips)


if __name__ == "__main__":
    main()
