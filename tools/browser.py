"""Drives the installed Chromium, for the screenshots, the tests and the benchmark."""

import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    path = find_chromium() or sys.exit(f"Install Chromium: none of {', '.join(NAMES)} is on the PATH.")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS) as browser:
        yield browser


@contextmanager
def simulated_night(out: Path, *options: str) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    """Runs `chestpiece record --simulate`, and yields its process and its live page's URL."""
    command = [sys.executable, "-m", "chestpiece", "record", "--out", str(out), "--no-browser", "--simulate", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace") as recorder:
        assert recorder.stdout
        drain = threading.Thread(target=recorder.stdout.read)
        try:
            url = next(found[0] for line in recorder.stdout if (found := re.search(r"http://\S+", line)))
            drain.start()
            yield recorder, url
        finally:
            recorder.kill()
            if drain.ident:
                drain.join()
