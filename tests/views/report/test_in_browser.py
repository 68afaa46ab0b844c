import io
import re

import numpy as np
import pytest
import soundfile as sf
from PIL import Image
from playwright.sync_api import expect

from chestpiece.analysis.pipeline import Settings
from chestpiece.analysis.screening import in_words
from chestpiece.audio import from_array
from chestpiece.cli.main import main
from chestpiece.research.compose import compose
from chestpiece.samples import RATE_HZ
from chestpiece.storage.writer import NightWriter
from chestpiece.views.report import render_report
from chestpiece.workflows.analyze import analyze_input, analyze_into
from tests.audio.sounds import heartbeats
from tests.results.nights import STARTED
from tests.views.pages import (
    MARKUP,
    drag,
    draw_figures,
    fits_a_phone,
    in_each_browser,
    next_frame,
    text_of,
    watched_tab,
    words_on,
)


@pytest.fixture(scope="module")
def analysed(corpus, tmp_path_factory):
    """20 composed minutes from 23:30:15, with 45 s missing from 23:40:15."""
    steps = (compose(corpus, seed=3, minutes=20, fold=0)[0] * 32_767).astype(np.int16)
    writer = NightWriter.create(tmp_path_factory.mktemp("nights"), STARTED, {"device": {"name": MARKUP}})
    writer.append(steps[: 600 * RATE_HZ])
    writer.skip(45 * RATE_HZ, MARKUP, estimated=False)
    writer.append(steps[645 * RATE_HZ :])
    writer.log("note", at_s=300, text=MARKUP)
    writer.commit()
    writer.close()
    return analyze_into(writer.folder, writer.folder), writer.folder / "report.html"


@pytest.fixture
def night(analysed):
    return analysed[0]


@pytest.fixture(scope="module")
def page(browser, analysed):
    with watched_tab(browser, analysed[1].as_uri()) as page:
        page.click("#sound summary")
        page.evaluate("scrollTo(0, 0)")
        yield page


def shown_minutes(page):
    """The first and the last time on the axis."""
    times = [text for text in words_on(page, "#night") if re.fullmatch(r"23:\d\d(:\d\d)?", text)]
    return times[0][:5], times[-1][:5]


def test_the_first_screen_gives_each_figure_with_what_it_rests_on(page, night):
    summary, cards = (
        night.summary(),
        [" ".join(card.split()) for card in page.locator(".headlines > div").all_inner_texts()],
    )
    assert cards[0].startswith(f"Usable sound {summary['analyzable_s'] / 1200:.0%}")
    assert cards[1].startswith(f"Heart rate {summary['heart_rate_bpm']:.0f} beats a minute")
    assert len(cards) == 5
    assert [card for card in cards if not re.search(r"\d (s|min)\b|not known|counted from", card)] == []
    expect(page.locator(".headlines")).to_be_in_viewport(ratio=1)
    assert "of the audio is missing" in text_of(page, "#second-looks")


def test_the_findings_are_given_in_the_analysis_own_words(page, night):
    for sentence in vars(in_words(night.screening)).values():
        assert sentence in text_of(page, "#screening")
    for sentence in (f"Apnea risk: {night.breathing.risk.band}", *night.breathing.risk.reasons, "not a diagnosis"):
        assert sentence in text_of(page, "#breathing")
    assert "AHI" not in page.inner_text("body")


@in_each_browser
def test_each_figure_is_drawn_when_it_is_scrolled_to(page, night):
    for name in ("average-beat", "beat-levels", "dendrogram", "space"):
        page.locator(f"#{name}").scroll_into_view_if_needed()
        expect(page.locator(f"#{name} .js-line, #{name} image").first).to_be_attached()
    assert page.locator("#space .point").count() == len(night.clips.leaf_clips)
    assert page.locator("#examples .timeline").count() == page.locator("tbody tr").count() == len(night.clips.groups)
    assert {"Waveform", "Spectrogram", "Mel bands", "MFCCs"} < set(words_on(page, "#examples figure:first-child"))
    assert f"Cluster {night.clips.groups[0].number}" in words_on(page, "#cluster-timeline")
    assert {"Sound quality", "Heart rate", "Breathing rate", "Notes", "23:40"} < set(words_on(page, "#night"))
    assert "clean heart sound" in text_of(page, "#legend")


def test_the_timeline_zooms_and_reads_out_by_keyboard_in_clock_time(page):
    page.focus("#night")
    for key in ("0", "Home", "+", "+"):
        page.keyboard.press(key)
    assert shown_minutes(page) == ("23:30", "23:35")
    assert text_of(page, "#readout").startswith("23:30:15 · ")
    for key in ("PageDown", "PageDown", "PageDown", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert text_of(page, "#readout").startswith(f"23:40:27 · no audio: {MARKUP}")
    page.click("text=Show all")
    assert shown_minutes(page) == ("23:32", "23:48")


@in_each_browser
def test_a_drag_that_starts_between_two_lanes_zooms_and_the_keys_work_after_it(page):
    page.click("text=Show all")
    drag(page, "#night", 1 / 4, 1 / 2, y_px=23.5)
    assert shown_minutes(page) == ("23:35", "23:40")
    page.keyboard.press("0")
    assert shown_minutes(page) == ("23:32", "23:48")


@pytest.mark.parametrize("clicked", ["#night", "#readout", "[aria-label='Zoom out']"])
def test_the_keys_work_after_a_click(page, clicked):
    page.click(clicked)
    for key, time in (("Home", "23:30:15"), ("End", "23:50:15")):
        page.keyboard.press(key)
        assert text_of(page, "#readout").startswith(time)


def test_the_events_of_a_lane_can_be_stepped_through(page, night):
    page.select_option("#stepped", label="Snores")
    readouts = []
    for button in ("Next", "Next", "Previous"):
        page.click(f"#stepping >> text={button}")
        readouts.append(text_of(page, "#readout"))
    assert readouts[0] == readouts[2] < readouts[1] and all("snore" in each for each in readouts)
    assert readouts[0].startswith(f"{night.clock_time(night.breathing.snores[0].mean()):%H:%M:%S}")
    page.keyboard.press("N")  # as the hint spells it, and as Caps Lock gives it
    assert text_of(page, "#readout") == readouts[1]


def test_notes_and_device_names_stay_text(page):
    assert text_of(page, "#notes") == f"1 · 23:35{MARKUP}"
    assert MARKUP in text_of(page, "#about")
    assert page.locator("img").count() == 0


@in_each_browser
def test_one_clip_plays_at_a_time(page):
    first, last = page.locator("#examples [data-play]").first, page.locator("#examples [data-play]").last
    first.press("Enter")
    expect(first).to_have_attribute("aria-pressed", "true")
    assert page.evaluate("document.getAnimations().map((each) => each.effect.getTiming().duration)") == [10_000]
    last.press("Enter")
    expect(first).to_have_attribute("aria-pressed", "false")
    last.press("Enter")
    expect(page.locator("[aria-pressed=true]")).to_have_count(0)


@pytest.mark.parametrize("shift_hz", [0, 300])
def test_a_low_tone_is_played_as_one_clean_tone_however_it_is_cut_up(page, shift_hz):
    tone = np.sin(2 * np.pi * 50 * np.arange(4000) / RATE_HZ)
    shift = """([parts, hz]) => {
        const shifter = new modules["shared/speaker"].Shifter();
        return parts.flatMap((part) => [...shifter.shift(part, hz)]);
    }"""
    played = page.evaluate(shift, [[part.tolist() for part in np.array_split(tone, 23)], shift_hz])
    amplitudes = np.abs(np.fft.rfft(played[8000:])) / 4000
    assert amplitudes[50 + shift_hz] == pytest.approx(1, abs=0.05)
    assert np.delete(amplitudes, 50 + shift_hz).max() < 0.01


def test_it_fits_a_phone_and_prints_the_whole_night_in_light_colours_from_a_dark_zoomed_screen(page):
    assert fits_a_phone(page)
    page.emulate_media(color_scheme="dark")
    page.focus("#night")
    for key in ("0", "Home", "+", "+"):
        page.keyboard.press(key)
    zoomed = shown_minutes(page)
    page.evaluate("""addEventListener("beforeprint", () => {
        const boxes = [...modules["shared/figure"].figures.keys()];
        window.printed = boxes.map((box) => [box.layout.font.color, box.layout.width]);
        window.printedTexts = document.querySelector("#night canvas").texts;
    })""")
    pages = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
    colours, widths = zip(*page.evaluate("printed"), strict=True)
    ticks = {each["text"]: each["colour"] for each in page.evaluate("printedTexts") if each["text"][:3] == "23:"}
    assert min(ticks) <= "23:35" and max(ticks) >= "23:45" and shown_minutes(page) == zoomed
    assert page.evaluate("modules['shared/page'].colour('quiet')") not in colours
    assert len({*colours, *ticks.values()}) == 1
    assert max(widths) < 930
    assert 3 <= pages <= 8


def test_digital_silence_is_drawn_in_the_faintest_shade(browser, tmp_path):
    sound = from_array(np.zeros(20 * RATE_HZ), RATE_HZ)
    (tmp_path / "report.html").write_bytes(render_report(analyze_input(sound, Settings()), sound, "silence"))
    with watched_tab(browser, (tmp_path / "report.html").as_uri()) as page:
        page.click("#sound summary")
        next_frame(page)
        canvas = page.locator("#examples canvas").first
        pictures = np.array(Image.open(io.BytesIO(canvas.screenshot())).convert("L"))[90:-24, 130:]
    assert pictures.size > 50_000 and pictures.min() > 200


ODD_RECORDINGS = {
    "20 s": (lambda: heartbeats(20, RATE_HZ, 67) / 2, [], ["Heart rate 67", "risk: not enough signal"]),
    "noise": (
        lambda: np.random.default_rng(0).normal(0, 0.1, 120 * RATE_HZ),
        ["--share", "--include", "names"],
        ["None of the sound could be used", "Heart rate – not known", "Snoring – not known", "Too little clean sound"],  # noqa: RUF001
    ),
    "one clip": (lambda: heartbeats(3, RATE_HZ, 67) / 2, ["--clips-only"], ["Only the kinds of sound were analysed"]),
    "no clip": (lambda: np.zeros(RATE_HZ), [], ["too short to judge", "Analysis needs 2 s"]),
}


@pytest.mark.parametrize(("make", "options", "phrases"), ODD_RECORDINGS.values(), ids=ODD_RECORDINGS)
def test_it_makes_sense_of_little_or_nothing(browser, tmp_path, make, options, phrases):
    sf.write(tmp_path / "R&D's.wav", make(), RATE_HZ)
    assert main(["analyze", str(tmp_path / "R&D's.wav"), "--out", str(tmp_path), *options]) == 0
    next((tmp_path / "R&D's").glob("report*.html")).rename(tmp_path / "report.html")
    with watched_tab(browser, (tmp_path / "report.html").as_uri()) as page:
        draw_figures(page)
        text = text_of(page, "body")
    assert text.startswith("R&D's")
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert not re.search(r"\b(nan|NaN|undefined|null)\b", text)
