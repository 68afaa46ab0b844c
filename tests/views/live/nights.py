"""A recorder's state, set by hand."""

from datetime import datetime
from pathlib import Path

import numpy as np

from chestpiece.analysis.breath import LiveBreathing, RateSource
from chestpiece.analysis.live import LiveClip
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.recorder.state import RECENT_S, Link, NightState, Recent
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ
from chestpiece.storage.journal import ClockReading

CLEAN = LiveClip(Prediction(Label.HEART, 1.0, None), 61.0, LiveBreathing(14.0, RateSource.SOUND, False))
LOOSE = LiveClip(Prediction(Label.NOISE, 0.0, Reason.NO_CONTACT), None, LiveBreathing(None, None, False))


def night_with(clips, **fields):
    started, recent = datetime(2026, 3, 1, 23, 0).astimezone(), Recent(len(clips) * CLIP_SAMPLES)
    usual = {"link": Link.LIVE, "started": started, "clock_readings": [ClockReading(0, started)], "recent": recent}
    return NightState(**usual | {"folder": Path("night")} | fields, clips=clips)


def hear(night, samples):
    kept = np.concatenate([night.recent.samples, samples])[-RECENT_S * RATE_HZ :]
    night.recent = Recent(night.recent.end_sample + len(samples), kept)
