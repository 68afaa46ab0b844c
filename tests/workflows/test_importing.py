"""`chestpiece import`, on folders as the board writes them."""

import errno
import json
import os
import secrets
import shutil
from contextlib import closing
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile as sf
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceError
from chestpiece.storage import Recording, wav
from chestpiece.storage.writer import NightWriter
from chestpiece.workflows import importing
from chestpiece.workflows.analyze import analyze_into
from chestpiece.workflows.importing import import_night
from chestpiece.workflows.tag import set_tag
from tests.night import samples

STARTED = "2027-01-02T22:31:05+01:00"
BOARD = {"id": "00" * 6, "name": "board"}
BOOTS = {name: np.random.default_rng(seed).integers(1, 9000, 240_000, np.int16) for seed, name in enumerate("ab")}


def write(writer, pieces):
    """A piece is (boot, from_s, to_s) by the board's count, or a gap's length in seconds."""
    last = None
    for piece in pieces:
        if not isinstance(piece, tuple):
            writer.skip(round(2000 * piece), "a cause", estimated=False)
            continue
        boot, start, end = piece[0], round(2000 * piece[1]), round(2000 * piece[2])
        if boot != last:
            writer.log("stream", stream=(last := boot), offset_samples=writer.length_samples - start)
        writer.append(BOOTS[boot][start:end])
    writer.commit()


def on_card(card, *pieces, started=STARTED):
    night_id = secrets.token_hex(16)
    info = {"night_id": night_id, "started": started, "device": BOARD, "medium": "card"}
    with closing(NightWriter.create(card, datetime.now(), info)) as writer:
        write(writer, pieces)
    return writer.folder.rename(card / f"undated_{night_id[:8]}")


def on_laptop(out, *pieces, is_stopped=True, **info):
    with closing(NightWriter.create(out, datetime.fromisoformat(STARTED), {"device": BOARD, **info})) as writer:
        write(writer, pieces)
        writer.log("note", at_s=3, text="lights off")
        if is_stopped:
            writer.log("stopped", at_s=0, cause="stopped by the user", length_s=writer.length_samples / 2000)
        writer.commit()
    return writer.folder


@pytest.fixture
def places(tmp_path, capsys):
    def run(*words, out=tmp_path / "nights"):
        return main(["import", str(tmp_path / "card"), "--out", str(out), *words]), "".join(capsys.readouterr())

    return SimpleNamespace(card=tmp_path / "card", out=tmp_path / "nights", run=run)


def test_nights_are_copied_and_analysed_once_and_a_fumbled_switch_is_none(places):
    dated, undated = on_card(places.card, ("a", 0, 30)), on_card(places.card, ("b", 0, 20), started=None)
    (on_card(places.card, ("b", 0, 3)) / "recording.json").unlink()
    status, said = places.run("--participant", "P01")
    copies = sorted(places.out.iterdir())
    assert (status, said.count("report.html"), said.count("no night")) == (0, 2, 1), said
    assert [copy.name for copy in copies] == ["2027-01-02_22-31-05", undated.name]
    assert (copies[0] / "audio.wav").read_bytes() == (dated / "audio.wav").read_bytes()
    summaries = [json.loads((copy / "summary.json").read_bytes()) for copy in copies]
    assert [(each["participant"], each["started"]) for each in summaries] == [("P01", STARTED), ("P01", None)]
    status, said = places.run("--participant", "P01")
    assert (status, said.count("already imported"), "Report" in said) == (0, 2, False)


def test_the_card_completes_the_laptops_night_which_keeps_its_id_and_its_notes(places):
    folder = on_laptop(places.out, ("a", 20, 30), 25, ("a", 55, 60))
    before, card = Recording.open(folder), on_card(places.card, ("a", 0, 70), 2, ("b", 0, 20))
    assert "filled 25" in import_night(card, places.out, None).news
    night = Recording.open(folder)
    assert np.array_equal(samples(night), samples(Recording.open(card))[40_000:])
    assert [(gap.start_s, gap.end_s, gap.cause) for gap in night.gaps] == [(50, 52, "a cause")] and not night.warnings
    assert (night.night_id, night.notes, list(places.out.iterdir())) == (before.night_id, before.notes, [folder])
    assert np.array_equal(sf.read(folder / "before.wav", dtype="int16")[0], BOOTS["a"][:40_000])
    assert "already" in import_night(card, places.out, None).news and len(list(folder.glob("before*"))) == 1


def test_two_switch_ons_fill_one_gap_from_both_sides(places):
    folder = on_laptop(places.out, ("a", 1, 20), 30, ("b", 10, 30))
    for pieces in (("b", 0, 33), ("a", 0, 35)):
        import_night(on_card(places.card, pieces), places.out, None)
    night = Recording.open(folder)
    assert np.array_equal(samples(night), np.r_[BOOTS["a"][2000:70_000], np.zeros(10_000), BOOTS["b"][:60_000]])
    assert [(gap.start_s, gap.end_s) for gap in night.gaps] == [(34, 39)]


def with_gaps(cuts, start, end):
    edges = [start, *sorted(cut for cut in cuts if start < cut < end), end]
    spans = pairwise(edges)
    return [(b - a) / 2000 if number % 2 else ("a", a / 2000, b / 2000) for number, (a, b) in enumerate(spans)]


@settings(derandomize=True, max_examples=15, deadline=None)
@given(*[st.sets(st.integers(1, 239_999), max_size=6)] * 2, st.integers(0, 20_000), st.integers(20_001, 240_000))
def test_whatever_either_has_is_in_its_place_and_the_rest_is_a_gap(tmp_path_factory, ours, theirs, start, end):
    root = tmp_path_factory.mktemp("merge")
    folder = on_laptop(root / "nights", *with_gaps(ours, start, end), is_stopped=False)
    card = on_card(root / "card", *with_gaps(theirs, 0, 240_000))
    expected = Recording.open(card).read(start / 2000, 999)
    expected[: end - start] = np.fmax(expected[: end - start], Recording.open(folder).read(0, 999))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHESTPIECE_HOME", str(root))
        import_night(card, root / "nights", None)
    merged = Recording.open(folder).read(0, 999)
    assert np.array_equal(merged, expected[: len(merged)], equal_nan=True) and np.isnan(expected[len(merged) :]).all()


def test_other_sound_under_the_same_stream_is_never_mixed_in(places):
    folder, card = on_laptop(places.out, ("a", 0, 10), 5, ("a", 15, 30)), on_card(places.card, ("a", 0, 30))
    (card / "audio.wav").write_bytes(wav.header(60_000) + BOOTS["b"][:60_000].tobytes())
    assert import_night(card, places.out, None).folder != folder and len(Recording.open(folder).gaps) == 1


@pytest.mark.parametrize("second", ["P02", None])
def test_a_night_is_never_given_to_a_second_participant(places, tmp_path, second):
    card = on_card(places.card, ("a", 0, 20))
    first = import_night(card, tmp_path / "P01", "P01").folder
    for _ in ("where it was put", "after it was moved"):
        try:
            assert import_night(card, tmp_path / "P02", second).folder == first and not second
        except ChestpieceError as error:
            assert "P01" in str(error)
        assert not (tmp_path / "P02").exists()
        first = first.rename(first.with_name(f"{first.name}-moved"))


def test_erase_overwrites_only_what_is_safely_copied(places, tmp_path, monkeypatch):
    good, damaged = on_card(places.card, ("a", 0, 20)), on_card(places.card, ("b", 0, 20))
    (damaged / "recording.json").write_text("{")
    (places.card / "mine").mkdir()
    (places.card / "mine" / "audio.wav").write_text("not the board's")
    os.link(good / "audio.wav", tmp_path / "same blocks")
    with monkeypatch.context() as patch:
        patch.setattr(importing.filecmp, "cmp", lambda *_, **__: False)
        assert places.run("--erase")[0] == 1 and good.exists() and not list(places.out.iterdir())
    assert places.run("--erase")[0] == 1
    assert {*places.card.iterdir()} == {damaged, places.card / "mine"} and not any(
        (tmp_path / "same blocks").read_bytes()
    )
    assert np.array_equal(samples(Recording.open(*places.out.iterdir())), BOOTS["a"][:40_000])
    assert "on the card itself" in places.run("--erase", out=places.card / "nights")[1]


def test_a_laptop_that_told_the_time_dates_a_night_whose_clock_was_lost(places):
    card = on_card(places.card, ("a", 0, 20), started=None)
    with (card / "journal.jsonl").open("a") as journal:
        journal.write(json.dumps({"event": "clock", "at_s": 5, "time": "2027-01-02T22:31:10+01:00"}))
    assert Recording.open(card).started.isoformat() == STARTED


@pytest.mark.parametrize(("place", "copy"), [("linked", os.link), (".Trash-1000/files/deleted", shutil.copy)])
def test_neither_the_cards_own_file_nor_one_in_the_trash_counts_as_a_copy(places, place, copy):
    card = on_card(places.card, ("a", 0, 20))
    shutil.copytree(card, places.out / place, copy_function=copy)
    folder = import_night(card, places.out, None).folder
    importing.erase(card, folder)
    assert folder.parent == places.out and np.array_equal(samples(Recording.open(folder)), BOOTS["a"][:40_000])


def test_a_night_that_the_card_fails_to_read_for_a_moment_is_not_erased_as_a_fumble(places, monkeypatch):
    card, stat = on_card(places.card, ("a", 0, 20)), os.stat
    (card / "recording.json").write_text("{")

    def failing(path, **options):
        if path == card / "audio.wav":
            raise OSError(errno.EIO, "Input/output error")
        return stat(path, **options)

    with monkeypatch.context() as patch, pytest.raises(ChestpieceError, match="is damaged"):
        patch.setattr(os, "stat", failing)
        import_night(card, places.out, None)


def test_a_switch_that_cut_the_description_short_leaves_nothing_after_erase(places):
    card = on_card(places.card, ("a", 0, 0))
    (card / "recording.json").rename(card / "recording.part")  # as firmware/folder.py names it
    assert places.run("--erase")[0] == 0 and not card.exists()


def test_a_short_check_in_the_morning_does_not_take_the_place_of_the_cards_night(places):
    check = on_laptop(places.out, ("a", 100, 110), participant="P01")
    card = on_card(places.card, ("a", 0, 40), 5, ("a", 45, 112))
    night = Recording.open(import_night(card, places.out, None).folder)
    assert (night.duration_s, len(night.gaps), night.participant) == (112, 1, "P01")
    assert import_night(card, places.out, None) == (night.folder, "already imported")
    assert Recording.open(check).duration_s == 10


def test_an_import_that_was_interrupted_before_its_analysis_renews_the_report_next_time(places):
    folder, card = on_laptop(places.out, ("a", 0, 10), 10, ("a", 20, 30)), on_card(places.card, ("a", 0, 30))
    analyze_into(folder, folder)
    import_night(card, places.out, None)
    assert "Report" in places.run()[1]


@pytest.mark.parametrize(("cause", "unfetched_s"), [("the card is full", 30), ("switched off", 0)])
def test_what_a_full_card_lacks_of_the_unfetched_end_is_still_said_to_be_missing(places, cause, unfetched_s):
    folder, card = on_laptop(places.out, ("a", 0, 20)), on_card(places.card, ("a", 0, 40))
    for night, fields in ((folder, {"length_s": 20, "unfetched_s": 50}), (card, {"cause": cause})):
        with (night / "journal.jsonl").open("a") as journal:
            journal.write(json.dumps({"event": "stopped", **fields}) + "\n")
    import_night(card, places.out, None)
    assert (Recording.open(folder).duration_s, Recording.open(folder).unfetched_s) == (40, unfetched_s)


@pytest.mark.parametrize("was_imported", [False, True])
def test_a_review_made_on_the_card_is_erased_only_if_it_was_copied(places, was_imported):
    card = on_card(places.card, ("a", 0, 20))
    if was_imported:
        import_night(card, places.out, None)
    set_tag(card, "tag", "side")
    status, said = places.run("--erase")
    assert status == was_imported == ("review.jsonl" in said) == (card / "review.jsonl").exists()
