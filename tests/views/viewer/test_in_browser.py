import re

import numpy as np
import pytest
from playwright.sync_api import expect

from chestpiece.results.tables import write_results
from tests.results.nights import summary
from tests.views import eventful
from tests.views.pages import MARKUP, fits_a_phone, watched_tab
from tools.browser import viewer

LISTEN = """() => {
    const start = AudioBufferSourceNode.prototype.start;
    window.heard = [];
    AudioBufferSourceNode.prototype.start = function (...times) {
        heard.push(this.buffer.getChannelData(0).slice());
        start.apply(this, times);
    };
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = eventful.recorded(tmp_path_factory.mktemp("nights"))
    write_results(eventful.night(), folder)
    return folder


@pytest.fixture(scope="module")
def url(folder):
    with viewer(folder.parent) as (_, url):
        yield url


@pytest.fixture(scope="module")
def tab(browser, url):
    with watched_tab(browser, url) as page:
        page.click("text=Recording of Sunday 1 March 2026")
        expect(page.locator("#detail")).to_have_attribute("aria-busy", "false")
        yield page


@pytest.fixture
def page(tab):
    tab.click("[data-kind=pause]")
    press(tab, "Home")
    return tab


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def figure(page, name):
    return page.locator("#figures div", has=page.get_by_text(name, exact=True)).locator("dd")


def test_a_pause_is_found_played_and_rejected_and_the_reports_count_falls(browser, page, folder):
    def counted_in_report():
        with watched_tab(browser, f"{page.url.partition('#')[0]}report") as report:
            row = report.locator(".details div", has_text="Pauses of 10 s or more").locator("dd")
            return " ".join(row.inner_text().split())

    untouched = {name: (folder / name).read_bytes() for name in ("audio.wav", "journal.jsonl")}
    assert counted_in_report().startswith("3 in ")
    press(page, "n", "n")
    expect(page.locator("#subject")).to_have_text(re.compile(r"Pause 2 of 3 · 23:32:1\d, 3\d s"))

    page.evaluate(LISTEN)
    from_s = page.evaluate("view.cursorS")
    press(page, "Space")
    while page.evaluate("heard.length < 2 || view.cursorS") < from_s + 0.5:
        page.wait_for_timeout(100)
    press(page, "Space")
    in_pause = np.array(page.evaluate("[...heard[1]]"))  # from 1 to 6 s into it, where only the heart sounds
    power, hz = np.abs(np.fft.rfft(in_pause)) ** 2, np.fft.rfftfreq(len(in_pause), 1 / 8000)
    assert power[hz > 250].sum() > 0.95 * power.sum()  # a laptop's speakers give nothing below
    assert 0.5 < np.abs(in_pause).max() < 1

    press(page, "x")
    expect(page.locator("[data-kind=pause] .quiet")).to_have_text("2")
    expect(figure(page, "Pauses")).to_have_text("2automatic: 3")
    assert re.match(r"2 in .* automatic: 3", counted_in_report())
    assert summary(folder)["pauses"] == 2

    press(page, "z")
    expect(figure(page, "Pauses")).to_have_text("3")
    expect(page.locator("#reviewed")).to_be_hidden()
    assert "review" not in summary(folder)
    assert untouched == {name: (folder / name).read_bytes() for name in untouched}


def test_it_zooms_from_the_whole_night_to_one_beat_with_its_sounds_marked(page):
    press(page, "0")
    assert page.evaluate("view.spanS") == [0, eventful.LENGTH_S]
    box = page.locator("#overview .marks").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 130 / eventful.LENGTH_S, box["y"] + 30)
    assert page.evaluate("view.cursorS") == pytest.approx(130, abs=1)
    press(page, "+", "+", "+", "+")
    expect(page.locator("#width")).to_have_value("1")
    expect(page.locator("#detail")).to_have_attribute("aria-busy", "false")
    start_s, step_s, highs, marks = page.evaluate(
        "(({ start_s, step_s, highs, marks }) => [start_s, step_s, [...highs], marks])(sound.picture)"
    )
    loudest_s = start_s + step_s * np.argmax(highs)
    assert any(first_s < loudest_s < last_s for first_s, last_s in marks["S1"]) and marks["S2"]


def test_a_period_is_left_out_an_event_marked_and_a_note_added_and_each_is_undone(page, folder):
    press(page, "l")
    page.fill("#ask-from", "23:30")
    page.fill("#ask-to", "9:00")
    press(page, "Enter")
    expect(page.locator("#ask-problem")).to_have_text("Give a time from 23:30:15 to 23:36:15.")
    page.fill("#ask-to", "23:31:35")
    press(page, "Enter")
    expect(page.locator("#subject")).to_have_text("Left out 1 of 1 · 23:30:15, 1 min 20 s · awake")
    expect(page.locator("#busy")).to_be_hidden()  # the new figures may take another line, which moves the charts
    page.evaluate("new Promise(requestAnimationFrame)")

    box = page.locator("#overview .marks").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 270 / eventful.LENGTH_S, box["y"] + 30)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 300 / eventful.LENGTH_S, box["y"] + 30, steps=2)
    page.mouse.up()
    press(page, "m", "Enter")
    expect(page.locator("#subject")).to_have_text(re.compile(r"Pause 3 of 3 · 23:34:4\d, 30 s · marked"))

    press(page, "t")
    expect(page.locator("#ask-text")).to_be_focused()
    page.keyboard.insert_text(MARKUP)
    press(page, "Enter")
    expect(page.locator("#rows")).to_contain_text(MARKUP)
    expect(page.locator("#busy")).to_be_hidden()
    assert summary(folder)["review"].items() >= {"additions": 1, "notes": 1, "left_out_s": 80}.items()
    assert fits_a_phone(page) and page.locator("img").count() == 0

    press(page, "z", "z", "z")
    expect(page.locator("#undo")).to_be_disabled()


@pytest.mark.parametrize(
    ("typed", "at_s"),
    [("23:31", 45), ("23:30:20,5", 5.5), ("23:36", 345), ("0:10", None), ("23:61", None), ("x", None)],
)
def test_a_typed_time_is_read_by_the_nights_clock(tab, typed, at_s):
    assert tab.evaluate("(text) => parseTime(text, 0)", typed) == at_s
