"""Folders that someone has changed with an audio or a text editor."""

import json

import numpy as np
import pytest
import soundfile as sf

from chestpiece.errors import ChestpieceError
from chestpiece.recorder.unfinished import unfinished_nights
from chestpiece.storage import Gap, Recording
from chestpiece.workflows.analyze import analyze_into

SOUND = np.random.default_rng(0).integers(-9000, 9000, 10_000).astype(np.int16)
GAP = '{"event": "gap", "start_s": 2, "end_s": 3, "cause": "test", "estimated": false}'
STARTED = "2026-03-01T23:59:30+01:00"


def folder_with(parent, *lines, rate_hz=2000, **audio):
    (folder := parent / "2026-03-01_23-59-30").mkdir()
    sf.write(folder / "audio.wav", SOUND / 32768, rate_hz, **audio)
    (folder / "journal.jsonl").write_text("".join(f"{line}\n" for line in lines))
    (folder / "recording.json").write_text(json.dumps({"format_version": 1, "started": STARTED}))
    return folder


@pytest.mark.parametrize("audio", [{"format": "FLAC"}, {"format": "AIFF"}, {"subtype": "FLOAT"}, {"subtype": "PCM_24"}])
def test_audio_saved_in_another_format_is_read_with_its_gaps_and_never_appended_to(tmp_path, audio):
    night = Recording.open(folder_with(tmp_path, GAP, **audio))
    assert night.duration_s == 5 and np.isnan(night.read(2, 3)).all()
    assert np.allclose(night.read(3, 9) * 32768, SOUND[6000:], atol=1)
    assert not unfinished_nights(tmp_path)


@pytest.mark.parametrize("audio", [{"format": "FLAC"}, {}])
def test_audio_at_another_rate_is_refused(tmp_path, audio):
    with pytest.raises(ChestpieceError, match="Name the file itself"):
        Recording.open(folder_with(tmp_path, rate_hz=8000, **audio))


@pytest.mark.parametrize(
    "line",
    [
        '{"event": "note", "at_s": NaN, "text": "up"}',
        '{"event": "note", "at_s": 1e300, "text": "up"}',
        '{"event": "note", "text": "up"}',
        '{"event": "gap", "start_s": 4, "end_s": 1, "cause": "test", "estimated": false}',
        '{"event": "clock", "at_s": 1, "time": "late"}',
        '{"event": "battery", "at_s": 1, "mv": Infinity}',
        '{"event": "note", "at_s": 1, "text": "up"',
        "got up at three",
        "[" * 5000,
    ],
    ids=lambda line: line[:40],
)
def test_a_line_that_cannot_be_used_is_named_and_the_others_count(tmp_path, line):
    night = Recording.open(folder_with(tmp_path, "", line, GAP))
    (warning,) = night.warnings
    assert "journal.jsonl, line 2" in warning and len(night.entries) == 1 and night.gaps == [Gap(2, 3, "test", False)]


def test_a_gap_with_a_stray_comma_stays_a_gap_and_the_results_warn_of_it(tmp_path):
    folder = folder_with(tmp_path, GAP[:-1] + ",}")
    assert len(Recording.open(folder).gaps) == 1
    assert "line 1" in " ".join(analyze_into(folder, tmp_path / "results", report=False).warnings)


def test_a_time_in_quotes_is_still_a_number(tmp_path):
    assert Recording.open(folder_with(tmp_path, '{"event": "stopped", "at_s": "4.5"}')).entries[0]["at_s"] == 4.5


def test_a_line_that_a_kill_tore_gives_no_warning(tmp_path):
    folder = folder_with(tmp_path, GAP[:30], GAP, '{"event": "resumed", "at_s": 4}')
    with (folder / "journal.jsonl").open("a") as journal:
        journal.write(GAP[:30])
    assert not Recording.open(folder).warnings
