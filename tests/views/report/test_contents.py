import base64
import json
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import soundfile as sf

from chestpiece.analysis.breath import Band, Risk
from chestpiece.analysis.pipeline import Settings
from chestpiece.analysis.provenance import Provenance
from chestpiece.analysis.review import Review
from chestpiece.analysis.reviewing import apply_review
from chestpiece.analysis.screening import Murmur, Timing
from chestpiece.analysis.screening.result import Votes
from chestpiece.audio import from_array
from chestpiece.inputs.opening import open_input
from chestpiece.inputs.sound import clock_of
from chestpiece.samples import RATE_HZ
from chestpiece.storage import Gap, Recording
from chestpiece.storage.writer import NightWriter
from chestpiece.views.report import render_report
from chestpiece.views.report.about import ending, recording_details
from chestpiece.views.report.attention import second_looks
from chestpiece.views.report.excerpts import choose_played_events
from chestpiece.views.time_axis import TimeAxis
from chestpiece.workflows.analyze import analyze_input
from tests.audio.sounds import heartbeats
from tests.views import eventful
from tests.views.pages import MARKUP


@pytest.fixture(scope="module")
def sound():
    return from_array(
        heartbeats(40, RATE_HZ, 60) / 2 + np.random.default_rng(0).normal(0, 0.002, 40 * RATE_HZ), RATE_HZ
    )


@pytest.fixture(scope="module")
def night(sound):
    night = analyze_input(sound, Settings())
    calm = replace(night.screening, murmur=Murmur.ABSENT, murmur_timing=None, abnormal_probability=0.1)
    return replace(night, screening=calm)


def report_of(night, sound, folder, name="night"):
    (folder / "report.html").write_bytes(render_report(night, sound, name))
    text, _, rest = (folder / "report.html").read_text(encoding="utf-8").partition('<script type="application/json"')
    return text, json.loads(re.search(">(.*?)</script>", rest)[1])


def recording_from(folder, started, hours, *entries):
    writer = NightWriter.create(folder, datetime.fromisoformat(started), {})
    writer.skip(round(hours * 3600 * RATE_HZ), "out of range", estimated=False)
    for event, fields in entries:
        writer.log(event, **fields)
    writer.commit()
    writer.close()
    return Recording.open(writer.folder)


def headlines_of(night, **figures):
    return [look.headline for look in second_looks(night, night.summary() | figures)]


def test_the_clip_that_plays_is_the_clusters_typical_one(night, sound, tmp_path):
    clip = night.clips.groups[0].typical_clip
    played = np.frombuffer(
        base64.b64decode(report_of(night, sound, tmp_path)[1]["timelines"][f"examples-{clip}"]["samples"]), "<i2"
    )
    assert np.corrcoef(played, sound.read(10 * clip, 10 * clip + 10))[0, 1] > 0.9999


def test_file_names_and_a_classifiers_classes_stay_text(night, sound, tmp_path):
    night = replace(night, screening=replace(night.screening, votes=Votes(MARKUP, {0: MARKUP})), warnings=(MARKUP,))
    text, _ = report_of(night, sound, tmp_path, name=f"{MARKUP}\udcff")
    assert "<img" not in text
    assert text.count("&lt;img") == 7


def test_a_calm_night_has_nothing_pointed_out_and_no_all_clear(night, sound, tmp_path):
    assert headlines_of(night) == []
    assert "That does not rule out" in report_of(night, sound, tmp_path)[0]


def test_a_murmur_and_a_raised_risk_reach_the_first_screen(night):
    night = replace(
        night,
        screening=replace(night.screening, murmur=Murmur.PRESENT, murmur_timing=Timing.SYSTOLIC),
        breathing=replace(night.breathing, risk=Risk(Band.RAISED, ("Because.",))),
    )
    assert headlines_of(night) == ["The apnea risk is raised", "A sound like a systolic murmur was heard"]


def test_the_rate_is_remarked_on_only_with_enough_beats(night):
    assert headlines_of(night, heart_rate_bpm=112) == []
    assert headlines_of(night, heart_rate_bpm=112, heart_rate_measured_s=600) == ["The heart rate was high"]


def recorded(night, stop_cause, unfetched_s=None, gaps=(), **span):
    provenance = Provenance(device={}, stop_cause=stop_cause, unfetched_s=unfetched_s, **span)
    return replace(night, provenance=provenance, gaps=gaps)


def test_an_end_that_nobody_asked_for_is_pointed_out(night):
    def said(cause, **span):
        return [look.headline for look in ending(recorded(night, cause, **span))]

    assert said("stopped by the user") == said(None, night_id="a span", input_id="the whole") == []
    assert said("2 hours without the board") == ["The recording ended unexpectedly"]
    assert said(None) == ["The recording was not stopped"]


@pytest.mark.parametrize(
    ("unfetched_s", "gaps", "words"),
    [
        (0, [], "none"),
        (43, [Gap(1, 3, "", False)], "45 s 1 gap; up to 43 s at the end never fetched"),
        (0, [Gap(1, 1.0005, "", False)], "under 1 s 1 gap"),
        (0, [Gap(1, 1.0005, "", True, length_unknown=True)], "unknown 1 gap; a gap of unknown length"),
        (None, [Gap(1, 3, "", False)], "at least 2 s 1 gap; the recording broke off, or is still going on"),
    ],
)
def test_missing_audio_is_none_only_if_that_is_known(night, unfetched_s, gaps, words):
    rows = {row.name: row for row in recording_details(recorded(night, None, unfetched_s, gaps), None)}
    assert " ".join(rows["Audio missing"][1:3]).split() == words.split()


def test_clock_time_follows_the_change_to_summer_time(tmp_path):
    readings = [(600, "2026-03-29T00:40:00.2+01:00"), (5400, "2026-03-29T03:00:00+02:00")]
    entries = [("clock", {"at_s": at_s, "time": time}) for at_s, time in readings]
    clock = TimeAxis(3 * 3600, clock_of(recording_from(tmp_path, "2026-03-29T00:30+01:00", 3, *entries)))
    (_, winter_s), (change_s, summer_s) = clock.steps()
    assert (change_s, summer_s - winter_s) == (5400, 3600)
    assert (clock.time(5340), clock.time(5460)) == ("01:59", "03:01")
    assert clock.title("") == "Night of Saturday 28 March 2026"


@pytest.fixture(scope="module")
def eventful_sound():
    return from_array(eventful.sound(), RATE_HZ)


def test_typical_pauses_then_the_longest_a_snore_and_each_kind_of_rhythm_event_are_played(eventful_sound, tmp_path):
    night = eventful.night()
    marked = {"irregular_rhythm": [[230, 340]], "long_interval": [[100, 104]]}
    night = replace(night, rhythm=night.rhythm.revised(marked))
    excerpts = choose_played_events(night, eventful_sound)
    present = [kind for kind, spans in night.rhythm.events().items() if len(spans)]
    assert [each.kind for each in excerpts[:5]] == ["pause"] * 3 + ["snore", "premature_beat"]
    assert {"irregular_rhythm", "premature_beat", "long_interval"} <= set(present)
    assert [round(each.event_s[1]) for each in excerpts[:3]] == pytest.approx([64, 216, 152], abs=1)
    text, data = report_of(night, eventful_sound, tmp_path)
    for at, excerpt in enumerate(excerpts):
        played = np.frombuffer(base64.b64decode(data["timelines"][f"excerpts-{at}"]["samples"]), "<i2")
        assert np.corrcoef(played, eventful_sound.read(*excerpt.played_s))[0, 1] > 0.9999
        assert excerpt.played_s[0] < excerpt.event_s[1] and excerpt.event_s[0] < excerpt.played_s[1]
    assert text.count('data-play="strips-') == 2
    assert "Only an ECG can tell" in text and set(data["poincare"]) == {"regular", "irregular_rhythm", "premature_beat"}


def test_sound_gives_way_before_the_report_grows_past_its_limit(eventful_sound, tmp_path, monkeypatch):
    whole = report_of(eventful.night(), eventful_sound, tmp_path)[1]
    limit = (tmp_path / "report.html").stat().st_size - 500_000
    monkeypatch.setattr("chestpiece.views.report.write.LARGEST_BYTES", limit)
    cut = report_of(eventful.night(), eventful_sound, tmp_path)[1]
    assert (tmp_path / "report.html").stat().st_size <= limit
    assert cut["timelines"]["excerpts-0"] == whole["timelines"]["excerpts-0"]


def test_a_reviewed_report_says_so_and_keeps_the_rows_that_the_review_emptied(eventful_sound, tmp_path):
    night = eventful.night()
    entries = [{"id": "a", "action": "leave_out", "start_s": 0, "end_s": 230, "text": MARKUP}]
    text, _ = report_of(apply_review(night, Review.from_entries(entries)), eventful_sound, tmp_path)
    words = " ".join(re.sub("<[^>]*>", " ", text).split())
    assert "This night was reviewed" in words and "<img" not in text
    assert re.search(r"Longest pause none automatic: 3\d s", words)
    assert "this would be pointed out: “A long pause in breathing”" in words
    assert "reviewed" not in report_of(night, eventful_sound, tmp_path)[0].partition("<body>")[2].lower()


def test_hum_that_was_taken_out_is_named(night):
    hum = [{"kind": "mains hum", "frequency_hz": 50, "clips": 3}]
    assert headlines_of(night, steady_tones=hum) == ["Mains hum at 50 Hz"]


def test_the_channel_and_the_start_are_named_and_what_a_low_rate_cannot_carry_is_not_known(tmp_path):
    path = tmp_path / "lab_2026-03-01_23-30-00.wav"
    sf.write(path, np.column_stack([np.zeros(10_000), heartbeats(20, 500)]), 500)
    sound = open_input(path)
    words = " ".join(re.sub("<[^>]*>", " ", report_of(analyze_input(sound, Settings()), sound, tmp_path)[0]).split())
    assert "Channel 2 at 500 Hz" in words and "Started 2026-03-01 23:30:00" in words
    assert words.count("not known The sample rate is too low") == 2
