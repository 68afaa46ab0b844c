import json
import re
from dataclasses import replace

import pytest

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.provenance import Provenance
from chestpiece.audio import from_array
from chestpiece.storage import Note
from chestpiece.views.report import Private, render_report
from chestpiece.workflows.results import follow_review
from tests.results.nights import STARTED
from tests.views import eventful

EDITS = [
    {"id": "a", "action": "leave_out", "start_s": 0, "end_s": 20, "text": "secret reason"},
    {"id": "b", "action": "note", "start_s": 90, "text": "secret remark"},
    {"id": "c", "action": "tag", "text": "secret tag"},
    {"id": "d", "action": "participant", "text": "secret person"},
]
TRACES = {
    Private.SOUND: r'"samples":|"shades":|"lows":"[^"]|data-play="',
    Private.NOTES: "secret (reason|remark|note|tag)",
    Private.DATE: r"2026|March|Sunday|23:3\d|\b17724\d{5}\b",
    Private.NAMES: "secret (file|board|channel|person)",
}


@pytest.fixture(scope="module")
def sound():
    return from_array(eventful.sound(), 2000)


@pytest.fixture(scope="module")
def night():
    facts = {"clock": TimeOfDay(((0.0, STARTED),)), "channel": "secret channel", "sample_rate_hz": 2000}
    facts["notes"] = (Note(30, "secret note"),)
    facts["provenance"] = Provenance(
        "secret id", "secret id", "secret file", device={"name": "secret board"}, stop_cause="secret board went silent"
    )
    night = replace(eventful.night(), warnings=("secret file of 2026-03-01 is cut short.",), **facts)
    return follow_review(night, EDITS)


def own_part(page):
    """The text and the data, without the scripts, which are the same for every night."""
    return re.sub("<script>.*?</script>|sha256-[^']*", "", page.decode(), flags=re.DOTALL)


@pytest.mark.parametrize("include", [(), *([each] for each in Private), list(Private)], ids="+".join)
def test_a_report_holds_what_was_asked_for_and_no_trace_of_the_rest(night, sound, include):
    page = own_part(render_report(night, sound, "secret file", include))
    assert [each for each, trace in TRACES.items() if re.search(trace, page)] == list(include)
    assert "This night was reviewed" in page and "ended unexpectedly" in page and "secret id" not in page


def test_a_name_that_tells_the_date_goes_with_the_date(night, sound):
    assert "2026" not in own_part(render_report(night, sound, "2026-03-01_23-30-15", [Private.NAMES]))


def test_a_night_whose_sound_cannot_be_found_keeps_its_figures_and_its_review(night):
    page = own_part(render_report(night, None, "night"))
    assert not re.search(TRACES[Private.SOUND], page)
    assert "This file holds no sound" in page and "secret remark" in page and "secret note" in page
    assert json.loads(re.search('id="data">(.*?)</script>', page)[1])["poincare"]
