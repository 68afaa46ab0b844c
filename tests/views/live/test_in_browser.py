import json
import re
from datetime import timedelta

import psutil
from playwright.sync_api import expect

from chestpiece.recorder.state import Link, LiveState
from chestpiece.storage import Note, Recording
from chestpiece.storage.journal import ClockReading
from chestpiece.views.live import serve_live_page
from tests.views.live.nights import CLEAN, LOOSE, night_with
from tests.views.pages import MARKUP, fits_a_phone, in_each_browser, next_frame, text_of, watched_tab, words_on
from tools.browser import simulated_night

LOSE_ONE_ANSWER = """() => {
    const { fetch } = window;
    window.fetch = async (...request) => {
        await (window.fetch = fetch)(...request);
        throw new TypeError("lost");
    };
}"""
REMEMBER_HEADLINES = """window.headlines = [];
    const { byId } = modules["shared/page"];
    new MutationObserver(() => headlines.push([byId("headline").textContent, byId("heart").textContent]))
        .observe(byId("headline"), { childList: true })"""


def test_a_simulated_night_with_a_dropout_from_the_first_prediction_to_the_stop(browser, tmp_path):
    options = (
        "--speed",
        "8",
        "--tag",
        "side",
        "--tag",
        "late",
        "--participant",
        "P01",
        "--fault",
        "out-of-range@100+30",
        "--fault",
        "out-of-range@400+30",
    )
    with simulated_night(tmp_path, *options) as (recorder, url), watched_tab(browser, url) as page:
        headline = page.locator("#headline")
        page.evaluate(REMEMBER_HEADLINES)
        page.click("#listen")
        expect(page.locator("#heart")).to_have_text(re.compile(r"6\d"))
        expect(page.locator("#battery")).to_have_text(re.compile(r"\d\.\d\d V"))
        expect(page.locator("#clusters")).to_contain_text("Clean heart sound")
        page.fill("#note", MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#notes")).to_contain_text(MARKUP)
        page.fill("#note", MARKUP[:40])
        page.click("#add-tag")
        page.click("#tags button:text-is('late')")
        expect(page.locator("#tags button")).to_have_text(["side", MARKUP[:40]])

        while ["Link lost", "\N{EN DASH}"] not in page.evaluate("headlines"):
            assert recorder.poll() is None
            assert page.evaluate("modules['live/main'].nightSoFar.night.duration_s") < 500
            page.wait_for_timeout(200)
        expect(headline).to_have_text("Good signal")
        assert page.evaluate("""() => {
            const { scope, listener } = modules["live/main"];
            return scope.beats.length > 0 && scope.spectra.some(Boolean) && listener.nextS > 0;
        }""")

        psutil.Process(recorder.pid).suspend()
        expect(headline).to_have_text("This page is out of date")
        expect(page.locator("#heart")).to_have_text("\N{EN DASH}")
        expect(page.locator("#scope")).to_have_class("old")
        psutil.Process(recorder.pid).resume()

        page.click("#stop")
        page.keyboard.press("Enter")  # which keeps recording
        expect(headline).to_have_text("Good signal")
        page.click("#stop")
        page.click("#really-stop")
        expect(headline).to_have_text("Recording ended")
        assert recorder.wait(120) == 0
        expect(headline).to_have_text("Recording ended")
        page.reload()  # as a tab does that was put to sleep, now that the recorder has gone
        expect(headline).to_have_text("Recording ended")
        expect(page.locator("#notes")).to_contain_text(MARKUP)
        expect(page.locator("#to-report")).to_be_visible()
        to_report, to_viewer = (page.locator(link).get_attribute("href") for link in ("#to-report", "#to-viewer"))
        assert "Heart rate" in page.request.get(to_report).text()
        assert '"is_recording":false' in page.request.get(to_viewer).text()
    night = Recording.open(next(tmp_path.glob("2*")))
    summary = json.loads((night.folder / "summary.json").read_bytes())
    assert (summary["participant"], summary["tags"]) == ("P01", ["side", MARKUP[:40].strip()])
    assert [note.text for note in night.notes] == [MARKUP]
    assert [(stop["cause"], stop["unfetched_s"]) for stop in night.events("stopped")] == [("stopped by the user", 0)]
    night.folder.rename(tmp_path / "moved")  # which ends the viewer and the page's successor


@in_each_browser
def test_a_tab_opened_late_shows_the_whole_night_and_comes_back_by_itself(browser):
    night = night_with([LOOSE] * 720 + [CLEAN] * 2160, device_name=MARKUP, notes=[Note(3600, "water")])
    state = LiveState(night)
    with serve_live_page(state) as url, watched_tab(browser, url) as page:
        expect(page.locator("#headline")).to_have_text("Good signal")
        assert text_of(page, "#so-far") == "8 h since 23:00, 75% usable"
        assert text_of(page, "#notes") == "1 · 00:00water"
        assert text_of(page, "#device") == MARKUP
        assert {"Sound quality", "Heart rate", "Breathing rate", "06:00"} < set(words_on(page, "#night"))
        assert fits_a_phone(page)

        page.press("#dim", "Space")
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(0, 0, 0)"
        assert '<html lang="en" class="dim">' in page.request.get(page.url).text()  # so a reload does not flash

        page.evaluate("modules['live/main'].connection.socket.close()")
        state.night = night_with([LOOSE], disk_problem="The disk is full.")
        expect(page.locator("#headline")).to_have_text("Not usable: no contact")
        expect(page.locator("#warnings")).to_have_text("The disk is full.")
        assert text_of(page, "#so-far") == "10 s since 23:00, 0% usable"
        expect(page.locator("#notes")).to_be_hidden()


def test_the_newest_note_is_in_view_at_the_time_that_the_nights_clock_gives(browser):
    night = night_with([CLEAN] * 360, notes=[Note(60 * number, f"note {number}") for number in range(1, 9)])
    with serve_live_page(LiveState(night)) as url, watched_tab(browser, url) as page:
        expect(page.locator("#notes li")).to_have_count(8)
        night.clock_readings.append(ClockReading(1200, night.started + timedelta(hours=3, minutes=20)))
        night.notes.append(Note(1800, "after the clock was set"))
        expect(page.locator("#notes li")).to_have_count(9)
        assert text_of(page, "#notes li:first-child") == "1 · 23:01note 1"
        assert text_of(page, "#notes li:last-child") == "9 · 02:30after the clock was set"
        box, newest = (page.locator(each).bounding_box() for each in ("#notes", "#notes li:last-child"))
        assert box["y"] <= newest["y"] and newest["y"] + newest["height"] <= box["y"] + box["height"] + 1


def test_a_note_whose_answer_was_lost_is_not_called_unsaved_and_is_not_doubled(browser):
    night = night_with([CLEAN])
    with serve_live_page(LiveState(night)) as url, watched_tab(browser, url) as page:
        page.evaluate(LOSE_ONE_ANSWER)
        page.fill("#note", "water")
        page.click("#add-note")
        expect(page.locator("#note:invalid")).to_have_value("water")
        assert "Not saved" not in page.locator("#note").evaluate("(input) => input.validationMessage")
        for notes in (["water"], ["water"] * 2):  # the second is meant: the first has been confirmed by then
            page.fill("#note", "water")
            with page.expect_response(re.compile("note")):
                page.click("#add-note")
            next_frame(page)
            assert list(night.new_notes) == notes


def test_the_page_warns_before_a_stop_that_loses_sound_and_says_what_to_do_once_the_recorder_has_gone(browser):
    with browser.new_page() as page:
        with serve_live_page(LiveState(night_with([CLEAN], link=Link.LOST, behind_s=43))) as url:
            page.goto(url)
            page.click("#stop")
            assert "Up to 43 s of sound" in text_of(page, "#confirm-stop")
            page.evaluate("modules['live/main'].connection.socket.onmessage = null")  # a killed one says no farewell
        expect(page.locator("#headline")).to_have_text("This page is out of date")
        assert re.search("chestpiece record.*chestpiece view .*night$", text_of(page, "#advice"))
