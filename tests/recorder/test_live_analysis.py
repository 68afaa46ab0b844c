import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

import chestpiece
from chestpiece.recorder.live_analysis import LiveAnalysisProcess
from chestpiece.recorder.state import NightState
from chestpiece.storage.writer import NightWriter
from tests.night import untroubled


def wait_for(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def test_live_predictions_are_those_of_the_morning_even_when_the_analysis_is_killed_on_the_way(tmp_path):
    state, clips = NightState(wants_beats=True), untroubled().astype(np.int16).reshape(10, -1)
    with (
        closing(NightWriter.create(tmp_path, datetime.now().astimezone(), {})) as writer,
        closing(LiveAnalysisProcess(state, "default")) as analysis,
    ):
        state.folder = writer.folder
        for count, clip in enumerate(clips, 1):
            writer.append(clip) if count != 3 else writer.skip(len(clip), "a cause", estimated=False)
            writer.commit()
            if count == 6:
                analysis._process.kill()
            analysis.on_stored(writer.length_samples)
            wait_for(lambda count=count: len(state.clips) == count and state.clips[-1].breathing)
    morning = chestpiece.analyze(writer.folder)
    assert [clip.prediction for clip in state.clips] == list(morning.clips.predictions)
    assert state.clips[7].heart_rate_bpm == pytest.approx(morning.clip_table()["heart_rate_bpm"][7], abs=1)
    assert all(clip.heart_rate_bpm for clip in state.clips[3:5])
    assert state.clusters and state.beats and state.analysis_problem is None
