"""Makes the pictures of the README and the docs from the synthetic sleeper: `python -m tools.screenshots`."""

import io
import os
import re
import tempfile
from datetime import datetime
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect

from chestpiece.simulator import instruments
from chestpiece.simulator.sleeper import Sleeper
from chestpiece.storage import Note
from chestpiece.workflows.analyze import analyze_into
from tools.browser import launched, simulated_night, viewer

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
WIDTH_PX = 1100
COLOURS = 128
PATIENCE_MS = 300_000
BEDTIME = datetime.fromisoformat("2026-03-01T23:05:00+01:00")
NIGHT_S = 27_600
PAUSE_SHOWN = 8


def record_sleeper(parent: Path, duration_s: int) -> Path:
    note = Note(duration_s / 100, "Synthetic sleeper: no person was recorded")
    return instruments.record_sleeper(parent, BEDTIME, duration_s, Sleeper(), [note])


def shoot_viewer(browser: Browser, folder: Path) -> None:
    page = browser.new_page(viewport={"width": 1280, "height": 860})
    with viewer(folder) as (_, url):
        page.goto(url)
        for _ in range(PAUSE_SHOWN):
            page.keyboard.press("n")
        expect(page.locator("#subject")).to_contain_text(f"Pause {PAUSE_SHOWN} of", timeout=PATIENCE_MS)
        expect(page.locator("#detail")).to_have_attribute("aria-busy", "false", timeout=PATIENCE_MS)
        save(page, "main", "viewer.png")
    page.close()


def shoot_report(browser: Browser, folder: Path) -> None:
    page = browser.new_page(viewport={"width": WIDTH_PX, "height": 2400})
    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("#legend li")
    save(page, "#timeline", "report.png")


def shoot_live_page(browser: Browser, scratch: Path) -> None:
    page = browser.new_page(viewport={"width": WIDTH_PX, "height": 1500}, color_scheme="dark", reduced_motion="reduce")
    with simulated_night(scratch, "--speed", "3") as (_, url):
        page.goto(url)
        expect(page.locator("#so-far")).to_have_text(re.compile(r"^2\smin\s[2-5]\d"), timeout=PATIENCE_MS)
        save(page, "main", "live-page.png")


def save(page: Page, last: str, name: str) -> None:
    """The page down to the end of the element `last`, with few colours, which makes it a quarter of the size."""
    box = page.locator(last).bounding_box()
    assert box and page.viewport_size
    size = page.viewport_size
    shot = page.screenshot(
        clip={"x": 0, "y": 0, "width": size["width"], "height": min(size["height"], box["y"] + box["height"] + 14)}
    )
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE).save(
        PICTURES / name, optimize=True
    )
    print(PICTURES / name)


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        os.environ["CHESTPIECE_HOME"] = folder
        night = record_sleeper(Path(folder), NIGHT_S)
        analyze_into(night, night)
        shoot_viewer(browser, night)
        shoot_report(browser, night)
        shoot_live_page(browser, Path(folder))
