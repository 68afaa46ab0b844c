from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

import chestpiece
from chestpiece.recorder.arrears import with_rates
from chestpiece.storage import Recording
from chestpiece.storage.writer import NightWriter
from tests.night import untroubled


def test_clips_in_arrears_get_the_mornings_rates_and_a_gap_gets_none(tmp_path):
    with closing(NightWriter.create(tmp_path, datetime.now().astimezone(), {})) as writer:
        writer.append(untroubled().astype(np.int16))
        writer.skip(20_000, "a cause", estimated=False)
        writer.commit()
    morning = chestpiece.analyze(writer.folder)
    *heard, gap = with_rates(Recording.open(writer.folder), 7, morning.clips.predictions[7:])
    expected = morning.clip_table()["heart_rate_bpm"][7:10]
    assert [clip.heart_rate_bpm or np.nan for clip in heard] == pytest.approx(list(expected), abs=1, nan_ok=True)
    assert any(clip.breathing.per_minute for clip in heard) and gap.heart_rate_bpm is gap.breathing.per_minute is None
