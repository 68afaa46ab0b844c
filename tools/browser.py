"""Drives the installed Chromium or Firefox, for the screenshots, the tests and the benchmark."""

import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

NAMES = {"chromium": ("chromium", "chromium-browser", "google-chrome"), "firefox": ("firefox-esr", "firefox")}
QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_browser(kind: str) -> str | None:
    return next(filter(None, map(shutil.which, NAMES[kind])), None)


@contextmanager
def launched(kind: str = "chromium") -> Iterator[Browser]:
    path = find_browser(kind) or sys.exit(f"Install {kind}: none of {', '.join(NAMES[kind])} is on the PATH.")
    with sync_playwright() as playwright:
        if kind == "firefox":  # this channel speaks WebDriver BiDi, so it needs no build of Playwright's own
            browser = playwright.firefox.launch(executable_path=path, channel="moz-firefox")
        else:
            browser = playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)
        with browser:
            yield browser


def simulated_night(out: Path, *options: str) -> AbstractContextManager[tuple["subprocess.Popen[str]", str]]:
    """Runs `chestpiece record --simulate`, and yields its process and its live page's URL."""
    return _serving("record", "--out", str(out), "--no-browser", "--simulate", *options)


def viewer(path: Path, *options: str) -> AbstractContextManager[tuple["subprocess.Popen[str]", str]]:
    """Runs `chestpiece view`, and yields its process and its URL."""
    return _serving("view", str(path), "--no-browser", *options)


@contextmanager
def _serving(*arguments: str) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    command = [sys.executable, "-m", "chestpiece", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace") as process:
        assert process.stdout
        drain = threading.Thread(target=process.stdout.read)
        try:
            url = next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
            drain.start()
            yield process, url
        finally:
            process.kill()
            if drain.ident:
                drain.join()
