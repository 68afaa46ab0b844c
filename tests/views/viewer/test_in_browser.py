import re
import time
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest
import soundfile as sf
from playwright.sync_api import expect

from chestpiece.workflows.analyze import analyze_into
from tests.results.nights import summary
from tests.views import eventful
from tests.views.pages import (
    LAPTOP,
    MARKUP,
    PATIENCE_MS,
    drag,
    fits_a_phone,
    in_each_browser,
    next_frame,
    text_of,
    watched_tab,
    words_on,
    written,
)
from tools.browser import viewer

VIEW = 'modules["viewer/view"].view'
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
    analyze_into(folder, folder)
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
    """On the list of pauses, at the start of the night. Whatever the test edits is undone."""
    tab.click("#kind-pause")
    press(tab, "Home")
    yield tab
    press(tab, "Escape", *"z" * tab.evaluate("modules['viewer/server'].night.edit_ids.length"))
    expect(tab.locator("#undo")).to_be_disabled()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def answer(page, key, **fields):
    """Opens a dialog by its key, fills it in, and waits until it has been accepted."""
    press(page, key)
    for name, value in fields.items():
        (page.select_option if name == "kind" else page.fill)(f"#ask-{name.rstrip('_')}", value)
    page.click("#ask-save")
    expect(page.locator("#ask")).to_be_hidden()
    settle(page)


def settle(page):
    page.evaluate("modules['viewer/server'].inTurn(async () => {})")
    next_frame(page)


def wait_for_summary(folder, holds):
    """The files follow an edit a moment after the page."""
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while True:
        with suppress(FileNotFoundError):
            if holds(summary(folder)):
                return
        assert time.monotonic() < deadline
        time.sleep(0.1)


def count(page, kind):
    return int(text_of(page, f"#kind-{kind} .quiet"))


def figure(page, name):
    return page.locator("#figures div", has=page.get_by_text(name, exact=True)).locator("dd")


@in_each_browser
def test_a_pause_is_found_and_rejected_and_the_reports_count_falls(browser, page, folder):
    def counted_in_report():
        with watched_tab(browser, f"{page.url.partition('#')[0]}report") as report:
            row = report.locator(".details div", has_text="Pauses of 10 s or more").locator("dd")
            return " ".join(row.inner_text().split())

    untouched = {name: (folder / name).read_bytes() for name in ("audio.wav", "journal.jsonl")}
    assert counted_in_report().startswith("3 ")
    press(page, "n", "n")
    expect(page.locator("#subject")).to_have_text(re.compile(r"Pause 2 of 3 · 23:32:1\d, 3\d s"))

    press(page, "x")
    expect(page.locator("#kind-pause .quiet")).to_have_text("2")
    expect(figure(page, "Pauses")).to_have_text("2automatic: 3")
    assert re.match(r"2 .* automatic: 3", counted_in_report())
    wait_for_summary(folder, lambda stored: stored["pauses"] == 2)

    press(page, "z")
    expect(figure(page, "Pauses")).to_have_text("3")
    expect(page.locator("#reviewed")).to_be_hidden()
    wait_for_summary(folder, lambda stored: "review" not in stored)
    assert untouched == {name: (folder / name).read_bytes() for name in untouched}


def test_a_pause_is_played_so_that_a_laptop_can_give_it(page):
    """Not in Firefox, whose audio clock stands still on a machine without a sound card."""
    press(page, "n", "n")
    page.evaluate(LISTEN)
    from_s = page.evaluate(f"{VIEW}.cursorS")
    press(page, "Space")
    while page.evaluate(f"heard.length < 2 || {VIEW}.cursorS") < from_s + 0.5:
        page.wait_for_timeout(100)
    press(page, "Space")
    in_pause = np.array(page.evaluate("[...heard[1]]"))  # from 1 to 6 s into it, where only the heart sounds
    power, hz = np.abs(np.fft.rfft(in_pause)) ** 2, np.fft.rfftfreq(len(in_pause), 1 / 8000)
    assert power[hz > 250].sum() > 0.95 * power.sum()  # a laptop's speakers give nothing below
    assert 0.5 < np.abs(in_pause).max() < 1


@in_each_browser
def test_it_zooms_from_the_whole_night_to_one_beat_with_its_sounds_marked(page):
    press(page, "0")
    assert page.evaluate(f"{VIEW}.spanS") == [0, eventful.LENGTH_S]
    assert {"Sound quality", "Heart rate", "Pauses", "23:33"} < set(words_on(page, "#detail"))
    box = page.locator("#overview .marks").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 130 / eventful.LENGTH_S, box["y"] + 30)
    assert page.evaluate(f"{VIEW}.cursorS") == pytest.approx(130, abs=1)
    press(page, "+", "+", "+")
    expect(page.locator("#width")).to_have_value("2")
    expect(page.locator("#detail")).to_have_attribute("aria-busy", "false")
    from_s, to_s = page.evaluate(f"{VIEW}.spanS")
    box, canvas = (page.locator(f"#detail {part}").bounding_box() for part in (".marks", "canvas"))
    names = [each for each in written(page, "#detail") if each["text"] == "S1"]
    shares = [((each["left"] + each["right"]) / 2 + canvas["x"] - box["x"]) / box["width"] for each in names]
    loudest_s = from_s + np.abs(eventful.sound()[round(2000 * from_s) : round(2000 * to_s)]).argmax() / 2000
    assert min(abs(from_s + 2 * share - loudest_s) for share in shares) < 0.06
    assert {"S2", "Spectrogram", "Beat to beat"} < set(words_on(page, "#detail"))


def test_a_period_is_left_out_an_event_marked_and_a_note_added_and_each_is_undone(page, folder):
    press(page, "l")
    page.fill("#ask-from", "23:30")
    page.fill("#ask-to", "9:00")
    press(page, "Enter")
    expect(page.locator("#ask-problem")).to_have_text("Give a time from 23:30:15 to 23:36:15.")
    page.fill("#ask-to", "23:31:35")
    press(page, "Enter")
    expect(page.locator("#subject")).to_have_text("Left out 1 of 1 · 23:30:15, 1 min 20 s · awake")
    next_frame(page)
    drag(page, "#overview", 270 / eventful.LENGTH_S, 300 / eventful.LENGTH_S, y_px=30)
    press(page, "m", "Enter")
    expect(page.locator("#subject")).to_have_text(re.compile(r"Pause 3 of 3 · 23:34:4\d, 30 s · marked"))

    press(page, "t")
    expect(page.locator("#ask-text")).to_be_focused()
    page.keyboard.insert_text(MARKUP)
    press(page, "Enter")
    expect(page.locator("#list")).to_contain_text(MARKUP)
    wait_for_summary(folder, lambda stored: stored.get("review", {}).get("notes"))
    assert [summary(folder)["review"][key] for key in ("additions", "left_out_s")] == [1, 80]
    assert fits_a_phone(page) and page.locator("img").count() == 0

    press(page, "z", "z", "z")
    expect(page.locator("#undo")).to_be_disabled()


@pytest.mark.parametrize(
    ("typed", "at_s"),
    [("23:31", 45), ("23:30:20,5", 5.5), ("23:36", 345), ("0:10", None), ("23:61", None), ("x", None)],
)
def test_a_typed_time_is_read_by_the_nights_clock(tab, typed, at_s):
    assert tab.evaluate("(text) => modules['viewer/times'].parseTime(text, 0)", typed) == at_s


def test_typical_pauses_can_be_heard_first_and_then_the_longest(page):
    page.check("#typical-first")
    lengths_s = [int(row.split()[1]) for row in page.locator("#list button").all_inner_texts()]
    page.uncheck("#typical-first")
    assert lengths_s == pytest.approx([24, 16, 32], abs=2)


def test_no_action_undoes_itself_or_acts_twice_when_it_is_repeated(page):
    press(page, "n")
    page.dblclick("#reject", delay=200)
    press(page, "x", "x")
    settle(page)
    assert (count(page, "pause"), count(page, "edit")) == (2, 1)
    page.dblclick("#restore", delay=200)
    press(page, "r")
    settle(page)
    assert count(page, "pause") == 3
    press(page, "x", "x", "n", "x")  # faster than the answers come
    settle(page)
    assert (count(page, "pause"), count(page, "edit")) == (1, 2)
    page.dblclick("#undo", delay=200)
    settle(page)
    assert count(page, "pause") == 2


def test_a_beat_that_was_marked_twice_counts_once_and_not_at_all_once_removed(page):
    before = count(page, "premature_beat")
    for at in ("23:32:35.0", "23:32:35.0"):
        answer(page, "m", kind="premature_beat", from_=at)
    assert text_of(page, "#toast") == "This was saved already."
    assert count(page, "premature_beat") == before + 1
    press(page, "x")
    expect(page.locator("#toast")).to_have_text("Removed.")
    assert count(page, "premature_beat") == before == int(figure(page, "Premature beats").inner_text())


def test_a_mark_on_an_event_that_the_analysis_found_is_rejected_with_it(page):
    answer(page, "m", kind="pause", from_="23:31:00", to="23:31:15")
    assert count(page, "pause") == 3
    press(page, "x")
    expect(page.locator("#toast")).to_have_text("Pause rejected. R restores it.")
    assert count(page, "pause") == 2


def test_restored_is_said_only_when_the_list_has_the_event(page):
    post = "(entry) => modules['viewer/server'].send('edit', entry)"
    page.evaluate(post, {"action": "reject", "kind": "pause", "start_s": 300, "end_s": 320})  # of an older analysis
    page.click("#list .rejected")
    press(page, "r")
    expect(page.locator("#toast")).to_contain_text("no event counts here")
    press(page, "Home", "n", "x")
    settle(page)
    press(page, "r")
    expect(page.locator("#toast")).to_have_text("Restored.")
    assert count(page, "pause") == page.locator("#list button").count() == 3


def test_the_choice_stays_on_a_pause_that_is_marked_inside_a_rejected_one(page):
    press(page, "n", "n", "x")
    answer(page, "m", kind="pause", from_="23:32:25", to="23:32:37")
    page.evaluate("modules['viewer/server'].send('edit', { action: 'note', start_s: 1, text: 'from another tab' })")
    next_frame(page)
    assert "23:32:25, 12 s · marked" in text_of(page, "#subject")
    press(page, "x", "x")
    settle(page)
    press(page, "x")
    settle(page)
    assert (count(page, "pause"), page.locator("#list .rejected").count()) == (2, 1)


def test_a_period_is_shown_as_it_is_left_out_and_a_rejection_leaves_the_hours_alone(page, folder):
    def audible():
        report = page.request.get(f"{page.url.partition('#')[0]}report").text()
        return re.search(r"reathing was audible for (.*?), and", report)[1]

    before = audible()
    press(page, "n", "n", "x")
    settle(page)
    assert count(page, "pause") == 2 and audible() == before
    answer(page, "l", from_="23:35:16", to="23:35:33")
    assert text_of(page, "#subject") == "Left out 1 of 1 · 23:35:15, 20 s · awake"
    answer(page, "l", from_="23:35:30", to="23:35:40")
    assert text_of(page, "#subject") == "Left out 1 of 1 · 23:35:15, 30 s · awake"


def test_a_note_after_the_end_of_the_night_is_said_to_be_moved(page):
    answer(page, "t", from_="23:36:50", text="up")
    assert "23:36:50 lies outside the night, so 23:36:15 was taken" in text_of(page, "#toast")


def test_on_a_laptop_no_text_is_cut_off_or_overlaps_and_the_colours_have_a_legend(page):
    long = "Woke up, drank some water, and moved the chest piece. " * 8
    for at, text in (("23:31:00", "first"), ("23:31:01", "second"), ("23:31:09", long)):
        answer(page, "t", from_=at, text=text)
    page.set_viewport_size({"width": 1280, "height": 800})
    page.click("#list button:last-child")
    expect(page.locator("#subject")).to_contain_text(long.strip())
    assert page.locator("#subject").bounding_box()["height"] < 100
    marks = page.locator("#detail .marks").bounding_box()
    page.mouse.move(marks["x"] + marks["width"] / 2, marks["y"] + 10)
    expect(page.locator("#readout")).to_contain_text(long.strip())
    is_cut = "(all) => all.some((box) => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight + 2)"
    assert not page.locator("#readout, #subject, #list bdi").evaluate_all(is_cut)
    for timeline in ("#overview", "#detail"):
        texts = written(page, timeline)
        (row_y,) = (each["y"] for each in texts if each["text"] == "Notes")
        row = sorted((each["left"], each["right"]) for each in texts if abs(each["y"] - row_y) < 2)
        assert len(row) > 2 and all(left[1] < right[0] for left, right in pairwise(row))
    assert "heart with breathing" in text_of(page, "#legend")
    page.set_viewport_size(LAPTOP)


def test_a_night_gets_tags_and_loses_them_and_can_be_set_aside(page, folder):
    for tag in ("next to <b>", "Next to <b>"):  # each of whose letters is also a key
        page.click("#new-tag")
        page.keyboard.type(f"{tag}\n")
    page.check("#set-aside")
    settle(page)
    assert text_of(page, "#tagging").startswith("next to <b> Set aside") and count(page, "pause") == 3
    wait_for_summary(folder, lambda stored: (stored["tags"], stored["set_aside"]) == (["next to <b>"], True))
    page.click("#tags button")
    settle(page)
    page.uncheck("#set-aside")
    wait_for_summary(folder, lambda stored: (stored["tags"], stored["set_aside"]) == ([], False))


def test_the_answer_to_an_earlier_edit_does_not_untick_set_aside(page):
    held = []
    page.route("**/tag?*", lambda route: held.append(route))
    with page.expect_request("**/tag?*"):
        page.fill("#new-tag", "coffee")
        page.keyboard.press("Enter")
    page.check("#set-aside")
    with page.expect_request("**/tag?*"):
        held[0].continue_()
    while len(held) < 2:
        next_frame(page)
    assert text_of(page, "#tags") == "coffee" and page.is_checked("#set-aside")
    held[1].continue_()
    settle(page)
    page.unroute("**/tag?*")
    assert page.is_checked("#set-aside")
    page.uncheck("#set-aside")
    page.click("#tags button")
    settle(page)


def test_a_night_without_usable_sound_shows_no_count_as_zero(browser, tmp_path):
    sf.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 60 * 2000), 2000)
    analyze_into(tmp_path / "noise.wav", tmp_path / "noise", report=False)
    with viewer(tmp_path / "noise") as (_, url), watched_tab(browser, url) as page:
        expect(figure(page, "Usable sound")).to_have_text("0%")
        assert set(page.locator("#figures b").all_inner_texts()[1:]) == {"\N{EN DASH}", "Unknown"}
        assert (text_of(page, "#kinds"), text_of(page, "#list")) == ("Pauses \N{EN DASH}", "None is known.")
        assert words_on(page, "#overview").count("not known") == 3
