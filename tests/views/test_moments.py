import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from chestpiece.storage import Note
from chestpiece.views.moments import episode_moments, note_moment
from chestpiece.views.report import Private, render_report
from chestpiece.workflows.results import follow_review
from tests.views import eventful, palpitations
from tests.views.pages import MARKUP, fits_a_phone, text_of, watched_tab, words_on

FAST = r"It lasted (2 min 5\d s|3 min( \d s)?), at 1(69|70|71) beats a minute, and began suddenly\."


def words_at(night, at_s):
    return " ".join(note_moment(night, Note(at_s, "")).words.split())


@pytest.mark.parametrize(
    ("at_s", "words"),
    [
        (990, f"A fast episode was under way\\. {FAST}"),
        (1170, f"A fast episode had ended 1 min \\d\\d s before\\. {FAST}"),
        (870, f"A fast episode began \\d\\d s later\\. {FAST}"),
        (330, r"The heart was steady then, at \d\d( to \d\d)? beats a minute, for the .* from 23:30:45 to 23:36:45\."),
        (0, "The heart was steady then.*"),
        (540, r"The heart was not heard well enough then \(.*\)\. The rate was .* No episode was found in that time\."),
        (1500, r"The heart was not heard then: the sound had ended 5 min before\."),
    ],
)
def test_a_note_is_set_beside_what_the_heart_did(at_s, words):
    assert re.fullmatch(words, words_at(palpitations.night(), at_s))


def test_a_heart_is_not_called_steady_beside_a_premature_beat_or_where_its_rhythm_was_not_judged():
    assert re.fullmatch(r"The rate was .* seemed to come early\.", words_at(eventful.night(), 150))
    assert words_at(replace(palpitations.night(), rhythm=None), 330).endswith("The rhythm was not judged.")


def test_a_note_in_a_period_that_is_left_out_still_says_what_the_heart_did():
    night = follow_review(palpitations.night(), [{"id": "a", "action": "leave_out", "start_s": 800, "end_s": 1200}])
    assert episode_moments(night) == {}
    assert re.fullmatch("A fast episode was under way.* The review leaves this time out.*", words_at(night, 990))


def test_the_report_leads_with_each_note_and_episode_and_folds_the_clusters_away(browser, tmp_path):
    night = replace(palpitations.night(), notes=(Note(990, MARKUP), Note(1500, "up")))
    (tmp_path / "report.html").write_bytes(render_report(night, palpitations.sound(), "night"))
    with watched_tab(browser, (tmp_path / "report.html").as_uri()) as page:
        titles = page.locator("#moments h3").all_text_contents()
        assert titles[:2] == [f"At 23:46:45: “{MARKUP}”", "At 23:55:15: “up”"]
        assert re.fullmatch(r"At 23:45:1\d: fast episode", titles[2])
        assert page.locator("#moments ~ #timeline ~ #sound").count() == 1 and not page.is_visible("#dendrogram")
        assert {"23:42", "100", "150"} < set(words_on(page, "#rates-0"))
        assert sum(word in ("S1", "▾") for word in words_on(page, "#strips-0")) == pytest.approx(170 / 6, abs=2)
        page.click("[data-play=strips-0]")
        expect(page.locator("#strips-0 .cursor")).to_be_attached()
        assert fits_a_phone(page) and re.search(FAST, text_of(page, "#moments"))
    shared = render_report(night, palpitations.sound(), "night", [Private.NOTES]).decode()
    assert "A fast episode was under way" in shared and '"samples"' not in shared.partition("<script>")[0]
