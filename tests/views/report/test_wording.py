"""The report says no more than the sound carries, and gives one figure for one idea."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.views.report.attention import second_looks
from chestpiece.views.report.figures import headlines
from chestpiece.views.report.write import render_report
from tests.analysis.rhythm.rhythms import sinus, with_premature
from tests.analysis.rhythm.test_rate_episodes import REST, run, sound_of
from tests.views import eventful


def words_of(night):
    page = render_report(night, None, "night").decode().partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def test_a_night_without_usable_sound_has_no_figure_and_no_reassurance():
    night = analyze_blocks([np.random.default_rng(0).normal(0, 0.01, 120_000).astype(np.float32)])
    assert [each.value for each in headlines(night, night.summary())[1:]] == [None] * 4
    assert "Nothing stood out" not in words_of(night)


@pytest.mark.parametrize("seconds", [2, 8, 18])
def test_a_few_seconds_are_too_little_to_judge(seconds):
    words = words_of(analyze_blocks([sound_of(REST)[: 2000 * seconds]]))
    assert "Nothing stood out" not in words
    assert "judged for" not in words


def test_nothing_stood_out_says_what_was_looked_for_and_what_was_not():
    words = words_of(analyze_blocks([sound_of(REST)]))
    assert re.search(r"Nothing stood out in 5\d s .* irregular episodes .*: looked for in 5\d s", words)
    assert "Pauses in breathing: not judged" in words


def test_an_episode_is_on_the_first_screen():
    words = words_of(analyze_blocks([sound_of(REST, run(170, 40), REST)]))
    assert re.search(r"A fast episode .* It lasted 4[01] s, at 170 .* began suddenly, 5[678] s in", words)
    assert "Nothing stood out" not in words


def test_the_audible_breathing_has_one_figure():
    words = words_of(eventful.night())
    first, second = re.findall(r"audible for (\d+ min(?: \d+ s)?)", words)
    assert first == second and "of audible" not in words


def test_a_single_early_beat_has_one_figure_and_makes_no_headline():
    night = analyze_blocks([sound_of(with_premature(sinus(330), [100]))])
    words = words_of(night)
    assert "1 beat seemed to come early" in words and "Early or late" not in words
    assert second_looks(night, night.summary() | {"premature_beats_per_hour": 40, "premature_beat_count": 300}) == []
    many = night.summary() | {"premature_beats_per_hour": 200, "premature_beat_count": 300}
    assert [look.headline for look in second_looks(night, many)] == ["Many premature beats"]


def test_pauses_and_snores_that_may_be_someone_elses_make_no_headline_figure():
    night = eventful.night()
    night = replace(
        night, breathing=replace(night.breathing, risk=replace(night.breathing.risk, unexplained_pauses=True))
    )
    for card in headlines(night, night.summary())[-2:]:
        assert (card.value, card.basis) == (None, "What was heard may be someone else's.")
