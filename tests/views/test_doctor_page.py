import re
from dataclasses import replace
from datetime import timedelta

import pytest

from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError
from chestpiece.storage import Note
from chestpiece.views.change import compare_nights
from chestpiece.views.doctor_page import DoctorsNight, render_doctor_page
from chestpiece.views.folder import listed_night
from chestpiece.workflows.analyze import analyze_into
from tests.results.nights import STARTED
from tests.views import eventful, palpitations
from tests.views.pages import MARKUP, fits_a_phone, text_of, watched_tab, words_on
from tools.browser import viewer

ATTACHED = {
    "odi3_per_hour": 7.5,
    "lowest_spo2_percent": 86,
    "by_position": {"supine": {"duration_s": 3600, "apnea_minutes": 9, "pauses": None}},
}


def nights_of(night, count, **figures):
    """Each with that night's figures, as if it had lasted 8 hours. Every other one is tagged."""
    summaries = (
        {"started": (STARTED + timedelta(days=day)).isoformat(), "tags": ["side"] * (day % 2), "duration_s": 28_800}
        for day in range(count)
    )
    return [listed_night(f"n{at}", night.summary() | figures | own) for at, own in enumerate(summaries)]


def page_of(nights, night, read=None, by=None):
    read = read or palpitations.sound().read
    return render_doctor_page(nights, lambda each: DoctorsNight(each, night, read), by and compare_nights(nights, by))


def test_the_fullest_page_prints_on_two_sheets_and_fits_a_phone(browser, tmp_path):
    night = palpitations.night()
    rhythm = night.rhythm.revised({"irregular_rhythm": [[760, 850]], "long_interval": [[870, 874]]})
    night = replace(night, rhythm=rhythm, notes=(Note(990, f"{MARKUP} {'palpitations ' * 30}"), Note(330, "calm")))
    heard = {"pauses_per_hour": 9, "snoring_share": 0.1, "apnea_minutes_per_hour": 6, "murmur": "present"}
    nights = nights_of(night, 40, **ATTACHED, **heard, premature_beats_per_hour=5, participant=MARKUP)
    nights[0] = replace(nights[0], is_set_aside=True)
    (tmp_path / "doctor.html").write_bytes(page_of(nights, night, by="side"))
    with watched_tab(browser, (tmp_path / "doctor.html").as_uri()) as page:
        assert text_of(page, "#extent").startswith("39 nights, 2 Mar 2026 to 9 Apr 2026: 11.7 usable hours")
        assert re.search("microphone.*not been validated against a sleep study.*our tests", text_of(page, "#limits"))
        assert page.locator("#nights tbody tr").count() == 1 + 31 and "ODI 3%" in text_of(page, "#nights")
        assert "supine 39 h, 351 apnea minutes." in text_of(page, "#positions")
        assert re.search("Tachycardia: 39 episodes in 39 nights.* Bradycardia: none in 39", text_of(page, "#episodes"))
        assert sum(word in ("S1", "▾") for word in words_on(page, "#fast_episode")) == pytest.approx(170 / 6, abs=2)
        assert MARKUP in text_of(page, "#notes") and "calm" not in text_of(page, "#notes")
        assert "20 nights with side" in text_of(page, ".change")
        assert not re.search("cluster|MFCC", text_of(page, "body"), re.IGNORECASE)
        assert '"samples"' not in page.text_content("#data")
        assert fits_a_phone(page)
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


def test_without_the_sound_the_strip_shows_the_beats_alone():
    def lost(*_):
        raise ChestpieceError("The sound has moved.")

    night = palpitations.night()
    assert b'"mark":"S1"' in page_of(nights_of(night, 1), night, lost)


def test_the_page_is_about_one_person():
    night = palpitations.night()
    with pytest.raises(ChestpieceError, match=r"several people \(A, B\).*--participant"):
        page_of([*nights_of(night, 1, participant="A"), *nights_of(night, 1, participant="B")], night)


def test_the_command_and_the_viewers_button_give_the_same_page(browser, tmp_path):
    folder = eventful.recorded(tmp_path / "nights", 40)
    analyze_into(folder, folder, report=False)
    assert main(["nights", str(folder.parent), "--report", str(tmp_path / "doctor.html")]) == 0
    with viewer(folder.parent) as (_, url), watched_tab(browser, url) as page:
        served = page.request.get(url + page.get_attribute("text=Page for a doctor", "href")).body()
    assert served == (tmp_path / "doctor.html").read_bytes() and b"1 night</b>" in served
