"""The viewer as its page uses it, with the real analysis behind it."""

import base64
import http.client
import json
import re
import shutil
import signal
import sys
import time
from contextlib import closing, contextmanager
from datetime import datetime
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile as sf

from chestpiece.cli.main import main
from chestpiece.storage.writer import NightWriter
from chestpiece.views.lanes import MISSING
from chestpiece.workflows.view import OpenNights, serve_viewer
from tests.results.nights import column, summary
from tests.storage.test_format_1 import NIGHT as FORMAT_1_NIGHT
from tests.views import eventful
from tools.browser import viewer

LENGTH_S = 90
REJECTION = {"action": "reject", "kind": "pause", "start_s": 39, "end_s": 64}


class Page:
    def __init__(self, url):
        self.address, self.path = urlsplit(url).netloc, urlsplit(url).path

    def ask(self, route, entry=None, path=None, **headers):
        method, body = ("GET", None) if entry is None else ("POST", json.dumps(entry))
        with closing(http.client.HTTPConnection(self.address)) as connection:
            connection.request(
                method, f"{path or self.path}{route}", body, {"Origin": f"http://{self.address}"} | headers
            )
            response = connection.getresponse()
            return response.status, response.read()

    def json(self, route, entry=None):
        status, body = self.ask(f"0/{route}", entry)
        assert status == 200, body
        return json.loads(body)

    def settled(self):
        while (state := self.json("state"))["status"]["progress"] is not None:
            time.sleep(0.1)
        return state


@pytest.fixture
def viewing(tmp_path):
    @contextmanager
    def serve(path):
        with closing(OpenNights(path, tmp_path / "results")) as nights, serve_viewer(nights) as url:
            yield Page(url)

    return serve


@pytest.fixture
def old_night(tmp_path):
    return shutil.copytree(FORMAT_1_NIGHT, tmp_path / FORMAT_1_NIGHT.name)


@pytest.fixture
def wav(tmp_path):
    sf.write(tmp_path / "night.wav", eventful.sound()[: 2000 * LENGTH_S], 2000)
    return tmp_path / "night.wav"


def pauses(state):
    return [item["span_s"] for item in state["night"]["lists"]["pause"]["items"] if not item.get("is_rejected")]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_night_of_the_first_release_opens_with_its_own_figures_and_is_not_changed(viewing, old_night):
    with viewing(old_night) as page:
        state, sound = page.settled(), page.json("sound?from=30&to=35&columns=100")
    assert state["status"]["is_outdated"] and state["night"]["figures"][1]["value"] == "62"
    assert [text for _, text in state["night"]["notes"]] == ["Lights off ✓"]
    *marks, wave = next(lane for lane in sound["lanes"] if lane["name"] == "Waveform")["layers"]
    missing = np.frombuffer(base64.b64decode(wave["highs"]), "<i2") == MISSING
    assert missing.sum() == pytest.approx(55, abs=1)  # its gap of 2.8 s
    assert any(layer.get("mark") == "S1" and layer["values"] for layer in marks)
    assert contents(old_night) == contents(FORMAT_1_NIGHT)


def test_tables_that_a_spreadsheet_saved_again_show_the_same_night(viewing, old_night):
    with viewing(old_night) as page:
        before = page.settled()["night"], page.json("sound?from=0&to=9&columns=9")
        for table, encoding in zip(sorted(old_night.glob("*.csv")), ("utf-16", "utf-8-sig") * 2, strict=True):
            table.write_text(table.read_text().replace(",", ";").replace(".", ","), encoding=encoding)
        (old_night / "summary.json").write_text(json.dumps(summary(old_night)), encoding="utf-16")
        assert (page.settled()["night"], page.json("sound?from=0&to=9&columns=9")) == before


def test_no_route_is_served_without_the_token_the_host_and_the_origin(viewing, old_night):
    note = {"action": "note", "start_s": 1, "text": "a"}
    routes = [("", None), ("0/", None), ("0/report", None), ("0/samples?from=0&to=1", None), ("0/edit", note)]
    with viewing(old_night) as page:
        for route, entry in routes:
            assert page.ask(route, entry, path="/wrong/")[0] == 403
            assert page.ask(route, entry, Origin="http://other.invalid")[0] == 403
            assert page.ask(route, entry, Host="other.invalid", Origin="http://other.invalid")[0] == 403
    assert contents(old_night) == contents(FORMAT_1_NIGHT)


def test_a_request_that_makes_no_sense_is_refused_and_nothing_is_saved(viewing, old_night):
    with viewing(old_night) as page:
        for query in ("from=nan&to=1", "from=-1&to=1", "from=0&to=99999", "from=0"):
            assert page.ask(f"0/samples?{query}")[0] == 400
        assert page.ask("7/state")[0] == 404
        assert page.ask("0/edit", "text")[0] == 400
        assert page.ask("0/edit", REJECTION) == (409, b"The period must lie within the night.")
        assert b"10 s or more" in page.ask("0/edit", {"action": "add", "kind": "pause", "start_s": 1, "end_s": 5})[1]
        assert "Spectrogram" not in str(page.json("sound?from=900&to=930&columns=100"))
    assert not (old_night / "review.jsonl").exists()


def test_a_file_is_analysed_and_its_review_outlasts_a_new_analysis_and_reaches_the_exports(viewing, wav, tmp_path):
    results, out = tmp_path / "results" / "night", ["--out", str(tmp_path / "results")]
    with viewing(wav) as page:
        assert len(pauses(page.settled())) == 1
        assert pauses(page.json("edit", REJECTION)) == []
        page.json("edit", {"action": "add", "kind": "premature_beat", "start_s": 55, "end_s": 55.001})
        page.settled()
    for _ in range(2):
        figures = summary(results)
        assert (figures["pauses"], figures["review"]["automatic"]["pauses"]) == (0, 1)
        assert figures["premature_beat_count"] == figures["review"]["automatic"]["premature_beat_count"] + 1
        assert "pause" not in column(results / "events.csv", "kind")
        assert main(["analyze", str(wav), *out, "--no-report"]) == 0
    assert main(["export", str(wav), *out, "--format", "audacity"]) == 0
    labels = "".join(path.read_text() for path in (results / "audacity").glob("*.txt"))
    assert "snore" in labels and "pause" not in labels


def test_results_of_a_span_keep_their_options_and_their_edits_are_stored_in_the_inputs_time(viewing, wav, tmp_path):
    results = tmp_path / "results" / "night"
    assert main(["analyze", str(wav), "--out", str(results.parent), "--from", "20s"]) == 0
    with viewing(results) as page:
        ((start_s, end_s),) = pauses(page.settled())
        assert np.array_equal(
            np.frombuffer(page.ask("0/samples?from=0&to=1")[1], "<f4"), eventful.sound()[40_000:42_000]
        )
        page.json("edit", REJECTION | {"start_s": start_s, "end_s": end_s})
        page.settled()
        assert b"was reviewed" in page.ask("0/report")[1]
    assert json.loads((results / "review.jsonl").read_text())["end_s"] == pytest.approx(64, abs=1)
    assert (summary(results)["duration_s"], summary(results)["pauses"]) == (LENGTH_S - 20, 0)


def test_results_whose_sound_has_gone_still_show_and_say_what_is_missing(viewing, wav, tmp_path):
    assert main(["analyze", str(wav), "--out", str(tmp_path / "results"), "--no-report"]) == 0
    wav.unlink()
    with viewing(tmp_path / "results" / "night") as page:
        assert len(pauses(page.settled())) == 1
        assert "no such file" in page.json("sound?from=0&to=9&columns=9")["problem"]
        page.json("edit", REJECTION)
        state = page.settled()
    assert len(state["night"]["edit_ids"]) == 1 and pauses(state) == []


def test_a_night_is_followed_and_reviewed_while_it_is_recorded(viewing, tmp_path):
    def record_until(end_s):
        writer.append(eventful.sound()[writer.length_samples : 2000 * end_s])
        writer.commit()

    writer = NightWriter.create(tmp_path, datetime.now().astimezone(), {})
    writer.commit()
    with closing(writer), viewing(writer.folder) as page:
        assert page.settled()["status"]["problem"] is None
        record_until(LENGTH_S)
        state = page.settled()
        assert state["status"]["is_recording"] and len(pauses(state)) == 1
        record_until(LENGTH_S + 10)
        newest = np.frombuffer(page.ask(f"0/samples?from={LENGTH_S}&to=200")[1], "<f4")
        assert np.array_equal(newest, eventful.sound()[2000 * LENGTH_S : 2000 * (LENGTH_S + 10)])
        page.json("edit", REJECTION)
        assert pauses(page.settled()) == []
        assert not (writer.folder / "summary.json").exists()  # that is for the recorder to write
        writer.log("stopped", cause="stopped by the user")
        writer.commit()
        writer.close()
        page.settled()
    assert (summary(writer.folder)["duration_s"], summary(writer.folder)["pauses"]) == (LENGTH_S + 10, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send Ctrl-C to another there")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_ending_the_viewer_right_after_an_edit_still_leaves_results_that_follow_it(wav, tmp_path, name):
    assert main(["analyze", str(wav), "--out", str(tmp_path)]) == 0
    with viewer(tmp_path / "night") as (process, url):
        Page(url).json("edit", {"action": "leave_out", "start_s": 0, "end_s": 20})
        process.send_signal(getattr(signal, name))
        assert process.wait(200) == 0
    assert summary(tmp_path / "night")["review"]["left_out_s"] == 20
    assert b"was reviewed" in (tmp_path / "night" / "report.html").read_bytes()


def test_with_nothing_to_show_it_says_why(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    for arguments, cause in (([], "no folder named nights"), (["empty"], "no nights in"), (["a.wav"], "no such file")):
        assert main(["view", *arguments]) == 1
        assert cause in capsys.readouterr().err


def test_the_advice_for_a_file_that_needs_an_option_works(viewing, tmp_path, capsys):
    table, out = tmp_path / "chest.csv", ["--out", str(tmp_path / "results")]
    np.savetxt(table, eventful.sound()[:24_000], fmt="%d")
    assert main(["view", str(table), "--no-browser", *out]) == 1
    assert re.search("--rate.*run that on the file first", capsys.readouterr().err)
    assert main(["analyze", str(table), "--rate", "2000", "--no-report", *out]) == 0
    with viewing(table) as page:
        assert page.settled()["night"]["duration_s"] == 12
        assert page.json("sound?from=0&to=9&columns=9")["problem"] is None


def test_zeros_that_the_first_release_gave_for_a_night_it_could_not_hear_are_unknown(viewing, old_night):
    with (old_night / "clips.csv").open() as file:
        (old_night / "clips.csv").write_text(re.sub(r",heart\w*,", ",noise,", file.read()))
    (old_night / "summary.json").write_text(json.dumps(summary(old_night) | {"snoring_share": 0, "pauses": 0}))
    with viewing(old_night) as page:
        shown = {each["name"]: each["value"] for each in page.settled()["night"]["figures"]}
    assert [shown[name] for name in ("Usable sound", "Snoring", "Pauses")] == ["0%", "\N{EN DASH}", "\N{EN DASH}"]


def test_the_nights_of_no_participant_have_a_doctors_page_too(viewing, old_night, tmp_path):
    assert main(["tag", str(shutil.copytree(old_night, tmp_path / "other")), "--participant", "A"]) == 0
    with viewing(tmp_path) as page:
        link = re.search(rb'href="(doctor[^"]*)"', page.ask("?participant=No+participant")[1])[1]
        status, body = page.ask(link.decode())
    assert status == 200 and b"1 night</b>" in body
