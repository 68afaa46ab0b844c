"""The words claim a change only when the evidence carries one."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError
from chestpiece.views.change import compare_nights
from chestpiece.views.folder import listed_night
from tests.views.pages import MARKUP, fits_a_phone, text_of, watched_tab
from tests.views.test_nights import summarized
from tools.browser import viewer

APNEA = "apnea_minutes_per_hour"


def figures(rng, apnea=20):
    """Apnea varies by 30% from night to night, and the counts are mostly 0."""
    return {
        "analyzable_s": 27_000 * rng.beta(18, 2),
        "heart_rate_bpm": rng.normal(60, 3),
        "lowest_sustained_heart_rate_bpm": rng.normal(52, 3),
        "breaths_per_minute": rng.normal(14, 0.7),
        "rmssd_ms": 40 * rng.lognormal(0, 0.2),
        APNEA: apnea * rng.lognormal(0, 0.3),
        "pauses_per_hour": 10 * rng.lognormal(0, 0.5),
        "snoring_share": rng.beta(2, 8),
        "irregular_rhythm_share": 0.1 * (rng.random() < 0.1),
        **{key: rng.poisson(0.5) for key in ("fast_episode_count", "slow_episode_count", "long_interval_count")},
    }


def nights(rng, count, apnea=20, tags=(), **more):
    return [listed_night("a", {"duration_s": 27_000, "tags": tags} | figures(rng, apnea) | more) for _ in range(count)]


def compared(chosen, rest):
    return compare_nights([*chosen, *rest], "Side").summary()


def test_like_nights_seldom_give_any_claim_and_a_halving_is_mostly_found():
    rng = np.random.default_rng(0)
    like = [compared(nights(rng, rng.integers(3, 9), tags=["side"]), nights(rng, 7)) for _ in range(200)]
    assert np.mean([any(isinstance(v, dict) and v.get("is_clear") for v in each.values()) for each in like]) <= 0.05
    halved = [compared(nights(rng, 7, 10, ["side"]), nights(rng, 7))[APNEA]["verdict"] for _ in range(50)]
    assert halved.count("Lower.") >= 40


def test_the_interval_is_welchs_and_an_open_question_says_how_many_nights_it_takes():
    rng = np.random.default_rng(1)
    found = compared(nights(rng, 4, 18, ["side"]), nights(rng, 5))[APNEA]
    interval = stats.ttest_ind(found["chosen"], found["rest"], equal_var=False).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(interval) and "more nights" in found["verdict"]
    assert "Too few" in compared(nights(rng, 1, 1, ["side"]), nights(rng, 9))[APNEA]["verdict"]


def test_figures_are_not_compared_between_models_or_between_nights_that_were_heard_differently():
    rng = np.random.default_rng(0)
    found = compared(
        nights(rng, 5, tags=["side"], audible_breathing_hours=1), nights(rng, 5, audible_breathing_hours=6)
    )
    assert found["pauses_per_hour"]["difference"] is None and found[APNEA]["difference"] is not None
    found = compared(nights(rng, 5, tags=["side"], models={"apnea": "new"}), nights(rng, 5))
    assert found[APNEA]["difference"] is None and "different models" in found[APNEA]["verdict"]


def test_people_are_compared_with_themselves():
    rng = np.random.default_rng(0)
    counts = {"P1": (5, 6, 1), "P2": (40, 1, 6), "P3": (20, 3, 3)}
    chosen = [
        night for name, (apnea, n, _) in counts.items() for night in nights(rng, n, apnea, ["side"], participant=name)
    ]
    rest = [night for name, (apnea, _, n) in counts.items() for night in nights(rng, n, apnea, participant=name)]
    assert "participants" in compared(chosen, rest)[APNEA]["verdict"]
    with pytest.raises(ChestpieceError, match="The tags are: side"):
        compare_nights(chosen, "back")


def test_a_date_goes_by_the_evening_and_a_night_that_is_set_aside_does_not_count(tmp_path):
    rng = np.random.default_rng(0)
    for day in range(9):
        started = (datetime(2026, 3, 2, 0, 30) + timedelta(day)).isoformat()
        summarized(tmp_path, str(day), started=started, **figures(rng, 30 if day < 4 else 5))
    assert main(["tag", str(tmp_path / "8"), "--set-aside"]) == 0
    assert main(["nights", str(tmp_path), "--by", "2026-03-05", "--json", str(tmp_path / "by.json")]) == 0
    found = json.loads((tmp_path / "by.json").read_text())
    assert found["nights"] == {"chosen": list("4567"), "rest": list("0123")}
    assert found[APNEA]["low"] < found[APNEA]["difference"] < found[APNEA]["high"] < 0


def test_the_viewers_list_leads_from_a_participant_to_a_comparison_with_every_night_as_a_dot(browser, tmp_path):
    rng = np.random.default_rng(0)
    for name in map(str, range(9)):
        is_tagged = name in "0123"
        summarized(tmp_path, name, **figures(rng, 5 if is_tagged else 30))
        main(["tag", str(tmp_path / name), *[MARKUP[:60]] * is_tagged, "--participant", "B" if name == "8" else "A"])
    with viewer(tmp_path) as (_, url), watched_tab(browser, url) as page:
        assert page.locator("[data-trend]").count() == 0
        page.click(".participant a:text-is('A')")
        page.click(".choices a")
        assert f"4 nights with {MARKUP[:60]}, against 4" in text_of(page, ".change h2")
        apnea = page.locator(".compared").first
        assert apnea.locator("circle").count() == 8 and "Lower." in apnea.inner_text()
        assert page.locator("[data-trend]").count() and fits_a_phone(page)
