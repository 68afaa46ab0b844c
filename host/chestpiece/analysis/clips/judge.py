"""From the model's opinion of a clip to its verdict, in the light of the clips before it."""

import numpy as np

from chestpiece.analysis.clips.model import LABEL_OF_SOUND, LABELS, Sound
from chestpiece.analysis.verdict import Label, Reason, Verdict
from chestpiece.samples import Floats

SOUNDS = tuple(Sound)
QUIET_DBFS = -84
"""Two steps of a 16-bit sample."""
USUAL_HEART_DBFS = -30
"""Stands in for this sleeper's heart until one has been heard."""
LOST_HEART_DB = 3
"""Noise that covers a heart adds to it. So a clip this much quieter than the heart was has lost it instead."""
HEART_LEVEL_STEP = 0.2
NOTICEABLY_MISSING = 0.02


class Judge:
    def __init__(self) -> None:
        self._heart_dbfs: float | None = None

    def decide(self, sounds: Floats, quality: float, level_dbfs: float, received: float) -> tuple[Verdict, Floats]:
        """The verdict, and the chance of each of LABELS behind it."""
        chances = np.asarray(np.bincount(LABEL_OF_SOUND, sounds), float)
        best = int(chances.argmax())
        label = LABELS[best]
        reason = SOUNDS[int(np.argmax(sounds * (best == LABEL_OF_SOUND)))].reason
        quality *= float(1 - chances[-1]) * received
        if label is Label.HEART:
            known = level_dbfs if self._heart_dbfs is None else self._heart_dbfs
            self._heart_dbfs = known + HEART_LEVEL_STEP * (level_dbfs - known)
            reason = Reason.NOT_RECEIVED if received < 1 - NOTICEABLY_MISSING else None
        elif label is not Label.HEART_BREATH:
            reason = self._by_level(label, reason, level_dbfs)
        return Verdict(label, round(max(0.0, quality), 3), reason), chances

    def _by_level(self, label: Label, reason: Reason | None, level_dbfs: float) -> Reason | None:
        if level_dbfs < QUIET_DBFS:
            return Reason.TOO_QUIET
        heart_dbfs = USUAL_HEART_DBFS if self._heart_dbfs is None else self._heart_dbfs
        if label is Label.NOISE and reason is not Reason.MAINS_HUM and level_dbfs < heart_dbfs - LOST_HEART_DB:
            return Reason.NO_CONTACT
        return reason
