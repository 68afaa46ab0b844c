"""Tabs in a real browser that remember whatever a page must not do."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests import needs
from tools.browser import NAMES, find_browser, launched

PATIENCE_MS = 90_000
MARKUP = '</script><img src=x onerror="document.title=1"> <b>&amp;'
PHONE = {"width": 360, "height": 740}
LAPTOP = {"width": 1100, "height": 800}
# Remembers what each canvas shows in writing, and where.
NOTE_TEXTS = """() => {
    const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.clearRect = function (...area) {
        this.canvas.texts = [];
        clearRect.apply(this, area);
    };
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
        const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
        this.canvas.texts?.push({ text, left: x - left, right: x + right, y, colour: this.fillStyle });
        fillText.call(this, text, x, y, ...rest);
    };
    modules["shared/page"].restyle();
}"""

in_each_browser = pytest.mark.parametrize("browser", NAMES, indirect=True, scope="module")


@pytest.fixture(scope="module")
def browser(request):
    """Chromium, unless the test is `in_each_browser`.

    For one module only: while Playwright runs, no other event loop can on this thread.
    """
    kind = getattr(request, "param", "chromium")
    if not find_browser(kind):
        needs.absent(f"{kind} is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with launched(kind) as browser, browser.new_context(viewport=LAPTOP, reduced_motion="reduce") as window:
        yield window


@contextmanager
def watched_tab(browser, url):
    """Fails at its end if the page logged an error or asked for anything from elsewhere."""
    faults, own = [], (url, url.replace("http:", "ws:"), "data:", "blob:")
    with browser.new_page() as page:
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        for event in ("request", "websocket"):
            page.on(event, lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(url)
        yield page
    assert not faults


def draw_figures(page):
    page.evaluate("window.Plotly && modules['shared/figure'].figures.forEach((figure) => figure.draw())")


def next_frame(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def written(page, timeline):
    """The texts on a timeline's canvas, each with its place and colour."""
    if not page.evaluate("'texts' in document.querySelector('.timeline canvas')"):
        page.evaluate(NOTE_TEXTS)
    next_frame(page)
    return page.locator(f"{timeline} canvas").evaluate("(canvas) => canvas.texts")


def words_on(page, timeline):
    return [each["text"] for each in written(page, timeline)]


def drag(page, timeline, from_share, to_share, y_px):
    page.locator(timeline).scroll_into_view_if_needed()
    box = page.locator(f"{timeline} .marks").bounding_box()
    page.mouse.move(box["x"] + box["width"] * from_share, box["y"] + y_px)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * to_share, box["y"] + y_px, steps=2)
    page.mouse.up()


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    draw_figures(page)
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(LAPTOP)
    return width <= PHONE["width"]


def text_of(page, selector):
    return " ".join(page.inner_text(selector).split())
