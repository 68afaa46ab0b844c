"""The night's analysis as it arrives, by the same stages that `analyze` runs afterwards."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.breath import LiveBreathing, live_breathing
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.clips import Clips
from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.analysis.heart import Beats, find_beats, join_beats, live_heart
from chestpiece.analysis.pipeline import make_labeller
from chestpiece.analysis.prediction import Prediction
from chestpiece.samples import CLIP_SAMPLES, Samples

HEART_CLIPS = 3
BREATHING_CLIPS = 6
PAUSE_CLIPS = 9  # all but the longest pauses: breathing that has merely grown quiet has no rate for as long


@dataclass(frozen=True, slots=True)
class LiveClip:
    """The prediction is final. The figures are provisional, and absent from clips that were analysed in arrears."""

    prediction: Prediction
    heart_rate_bpm: float | None = None
    breathing: LiveBreathing | None = None


class LiveAnalysis:
    def __init__(self, method: str) -> None:
        self._labeller = make_labeller(method)
        self._recent: deque[tuple[Samples, Prediction]] = deque(maxlen=BREATHING_CLIPS)
        self._keep_tones, self._last_heard = method == "paper", np.empty(0, np.float32)
        self._breaths: deque[tuple[int, float]] = deque(maxlen=HEART_CLIPS)  # the clip, and its loudness in dB
        self.clip_count = 0

    def add(self, clips: Samples) -> list[Prediction]:
        """`clips` has a row for each whole clip."""
        cleaned, predictions = self._labeller.clean_and_add(clips)
        self._last_heard = clips[-1] if len(clips) else self._last_heard
        self._recent.extend(zip(cleaned, predictions, strict=True))
        self.clip_count += len(predictions)
        return predictions

    def latest(self) -> LiveClip:
        """The last clip, with its figures."""
        recent = list(self._recent)
        rate_bpm, _ = live_heart(_chunk(recent[-HEART_CLIPS:], self.clip_count))
        chunk = _chunk(recent, self.clip_count)
        lately_db = [level_db for clip, level_db in self._breaths if self.clip_count - clip <= PAUSE_CLIPS]
        breathing = live_breathing(chunk, find_beats(chunk), float(np.median(lately_db)) if lately_db else -np.inf)
        if breathing.loudness_db is not None:
            self._breaths.append((self.clip_count, breathing.loudness_db))
        return LiveClip(recent[-1][1], rate_bpm, breathing)

    def beats_up_to(self, unfinished: Samples) -> Beats:
        """The beats of the last clip and of the unfinished one, which is taken to sound the same."""
        if not self._recent:
            return join_beats([])
        last = self._recent[-1]
        clips = [last, (self._cleaned(unfinished[:CLIP_SAMPLES]), last[1])] if len(unfinished) else [last]
        return find_beats(_chunk(clips, self.clip_count + len(clips) - 1))

    def clusters(self) -> Clips:
        return self._labeller.finish()

    def _cleaned(self, unfinished: Samples) -> Samples:
        """A moment of sound is too short to show its tones, so it is made up to a clip with what came before."""
        if self._keep_tones:
            return unfinished
        clip = np.concatenate([self._last_heard, unfinished], dtype=np.float32)[None, -CLIP_SAMPLES:]
        return np.asarray(remove_tones(clip)[0][0, -len(unfinished) :])


def _chunk(clips: list[tuple[Samples, Prediction]], end_clip: int) -> Chunk:
    samples = np.concatenate([samples for samples, _ in clips])
    predictions = tuple(prediction for _, prediction in clips)
    return Chunk(end_clip - len(clips), np.nan_to_num(samples), np.isnan(samples), predictions, range(len(clips)))


def warm_up(method: str) -> None:
    """Loads the models and what they import, so that a night's first prediction is as prompt as the rest."""
    analysis = LiveAnalysis(method)
    analysis.add(np.random.default_rng(0).normal(0, 0.01, (1, CLIP_SAMPLES)).astype(np.float32))
    analysis.latest()
