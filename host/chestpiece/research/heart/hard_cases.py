"""Real heart sounds at extreme rates and through faulty recorders, and their variability against an ECG's."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from chestpiece.analysis.heart import segment
from chestpiece.analysis.heart.variability import WINDOW_MINUTES, is_timed_well, normal_intervals, sdnn_and_rmssd_ms
from chestpiece.research.fold_evaluation import FoldEvaluation
from chestpiece.research.ingredients import HEART_RMS, LEAD_S, CleanHeart, clean_hearts, lay_beats
from chestpiece.research.ratio import Ratio
from chestpiece.samples import RATE_HZ, Floats

RESTING_BPM, EPISODES_BPM, EPISODE_S, DURATION_S = 66, (28, 170, 215), (90, 150), 240
FINDINGS = ("premature_beat", "irregular_rhythm", "long_interval", "fast_episode", "slow_episode")
BUFFER_SAMPLES, LOST_SHARE = 512, 0.03
VARIABILITY_MINUTES = 60


def _without_buffers(x: Floats) -> Floats:
    buffers = x[: len(x) // BUFFER_SAMPLES * BUFFER_SAMPLES].reshape(-1, BUFFER_SAMPLES)
    return np.asarray(buffers[np.random.default_rng(0).random(len(buffers)) > LOST_SHARE].ravel())


RECORDERS: dict[str, Callable[[Floats], Floats]] = {
    "dropped_buffers": _without_buffers,
    "skipped_silence": lambda x: x[ndimage.maximum_filter1d(np.abs(x), 600) > 0.25 * np.abs(x).max()],
    "doubled_samples": lambda x: np.repeat(x, 2),
}


def episodes_and_recorders(evaluation: FoldEvaluation) -> dict[str, float]:
    """Shares of hearts. A recorder's fault is to give no finding about the heart."""
    flags = defaultdict(list)
    for heart in clean_hearts(evaluation.corpus, evaluation.fold):
        for bpm in EPISODES_BPM:
            found = evaluation.analyze(with_episode(heart, bpm)).events("slow_episode" if bpm < 60 else "fast_episode")
            flags[f"episode_found_{bpm}_bpm"].append(len(found) > 0)
        resting = with_episode(heart, RESTING_BPM)
        for name, recorder in RECORDERS.items():
            result = evaluation.analyze(recorder(resting))
            flags[f"{name}_finding_error"].append(any(len(result.events(kind)) for kind in FINDINGS))
    healthy = evaluation.data("senssmart")
    for result in (evaluation.analyze(_with_automatic_gain(healthy.audio(row))) for row in healthy.rows):
        flags["automatic_gain_murmur_error"].append(result.summary("murmur") == "present")
    for _, result in evaluation.recordings(evaluation.data("physionet2016")) + evaluation.recordings(healthy):
        flags["real_called_faulty_error"].append(len(result.summary("recording_faults")) > 0)
    return {name: Ratio.of(each) for name, each in flags.items()}


def with_episode(heart: CleanHeart, bpm: float) -> Floats:
    """Its S1 and S2 at a resting rate, and for a minute at `bpm`. Systole shortens as the rate rises."""
    rng, x, peaks = np.random.default_rng(0), heart.audio, heart.peaks[:-1]
    envelope = np.mean([np.abs(signal.hilbert(x[peak : peak + RATE_HZ // 2])) for peak in peaks], axis=0)
    systole, now_s = 300 + int(envelope[400:].argmax()), 0.2
    out = rng.normal(0, 0.03 * HEART_RMS, DURATION_S * RATE_HZ)
    while now_s < DURATION_S - 1:
        interval_s = 60 / (bpm if EPISODE_S[0] <= now_s < EPISODE_S[1] else RESTING_BPM) * rng.normal(1, 0.01)
        peak, at = rng.choice(peaks), int(now_s * RATE_HZ)
        for source, delay, length in ((0, 0, 260), (systole, int(systole * min(1, np.sqrt(interval_s / 0.95))), 220)):
            out[at + delay :][:length] += x[peak + source :][:length] * signal.windows.tukey(length, 0.3)
        now_s += interval_s
    return out


def _with_automatic_gain(x: Floats) -> Floats:
    """It falls at once and recovers in a tenth of a second, as in a phone's voice recorder."""
    peaks = ndimage.maximum_filter1d(np.abs(x), 40)
    level = np.maximum(signal.lfilter([0.005], [1, -0.995], peaks), peaks)
    return np.asarray(0.1 * x / np.maximum(level, 0.03 * peaks.max()))


def variability_against_ecg(evaluation: FoldEvaluation) -> dict[str, float]:
    """RMSSD of composed hours, against the beats that `nsrdb` labels normal; and of real sound, where it is given."""
    labelled, hearts, errors = evaluation.data("nsrdb"), clean_hearts(evaluation.corpus, evaluation.fold), []
    for number, row in enumerate(labelled.rows):
        beats_s, heart = labelled.night(row)[0], hearts[number % len(hearts)]
        normal = labelled.arrays(row)["types"] == "N"
        normal_s = np.where(normal & np.roll(normal, 1), np.diff(beats_s, prepend=np.nan), np.nan)
        windows = np.split(
            normal_s, np.searchsorted(beats_s, 60 * np.arange(0, VARIABILITY_MINUTES + 1, WINDOW_MINUTES))
        )
        wanted_ms = np.median([sdnn_and_rmssd_ms(window)[1] for window in windows[1:-1]])
        laid_s = np.r_[LEAD_S, beats_s[(beats_s > 1) & (beats_s < 60 * VARIABILITY_MINUTES - 1)]]
        audio = lay_beats(heart.audio, heart.peaks, laid_s, 60 * VARIABILITY_MINUTES * RATE_HZ)
        errors.append(abs(evaluation.analyze(audio).summary("rmssd_ms") / wanted_ms - 1))
    healthy, ratios = evaluation.data("senssmart"), []
    for row in (row for row in healthy.rows if len(healthy.marks(row, "R"))):
        beats = segment(healthy.audio(row).astype(np.float32))
        heard_s, true_s = map(normal_intervals, (beats.heard_interval_s, np.diff(healthy.marks(row, "R")[:, 0])))
        given = is_timed_well(heard_s, beats.s2_s)
        ratios.append(sdnn_and_rmssd_ms(heard_s)[1] / sdnn_and_rmssd_ms(true_s)[1] if given else np.nan)
    return {
        "nsrdb_rmssd_given": Ratio.of(np.isfinite(errors)),
        "nsrdb_rmssd_off_by_a_tenth_error": Ratio.of(np.greater(errors, 0.1)),
        "real_rmssd_given": Ratio.of(np.isfinite(ratios)),
        "real_rmssd_bias_error": abs(float(np.nanmedian(ratios)) - 1),
    }
