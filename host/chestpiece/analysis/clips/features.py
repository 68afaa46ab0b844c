"""Extract features of clips that do not depend on gain, polarity or offset."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.clips.background import background_features, between_sounds, prominence_of, step_powers
from chestpiece.analysis.clips.bands import LENGTH_STEP_SAMPLES, means, quantiles, split_bands
from chestpiece.analysis.clips.quiet import quiet_weights
from chestpiece.analysis.clips.rhythm import rhythm_features
from chestpiece.analysis.clips.texture import hum_share, texture_features, tone_features
from chestpiece.analysis.series import Array
from chestpiece.samples import Samples

NEAR_PEAK = (0.9, 0.99)
"""Of a clip's extreme. Flat tops lie above both, or above the first alone once resampling has put ripple on them."""


@dataclass(frozen=True)
class ClipFeatures:
    values: Array
    """(clips, features): what the model sees."""
    level_dbfs: Array
    """(clips,): the one measure that follows the gain. It chooses between reasons, never between labels."""
    spectrum: Array
    """(clips, 2, bands): the median and the loud level of each band, in bels under the clip's mean."""
    near_peak: Array
    """(clips, 2): the share of the samples that lie above each of NEAR_PEAK."""
    hum_share: Array
    """(clips,): of the power."""


def extract_features(clips: Samples) -> ClipFeatures:
    """`clips` is (clips, samples): all finite, and from 2 to 10 s long."""
    clips = clips[:, : clips.shape[1] // LENGTH_STEP_SAMPLES * LENGTH_STEP_SAMPLES]
    high, low = clips.max(axis=-1, keepdims=True), clips.min(axis=-1, keepdims=True)
    peak = np.maximum(high / 2 - low / 2, np.float32(1e-30))
    clips = clips - (high / 2 + low / 2)
    clips *= 1 / peak
    counts = [[np.count_nonzero(size > edge) for edge in NEAR_PEAK] for size in map(np.abs, clips)]
    near_peak = np.array(counts) / clips.shape[1]
    clips -= means(clips)

    bands = split_bands(clips)
    ranked = quantiles(bands.power, 0.1, 0.3, 0.5, 0.75, 0.9, 0.97, 1)
    levels = np.log10(ranked)
    steps, hum = step_powers(bands), hum_share(bands)
    background = between_sounds(steps)
    prominence = prominence_of(background)
    groups = [
        np.log10(near_peak + 1e-4),
        np.sqrt(hum),
        np.log10(np.abs(bands.emphasized, out=clips).max(axis=-1) / (bands.level + 1e-6) + 1e-3),
        np.full(len(clips), np.log(bands.duration_s), np.float32),
        *_level_features(levels),
        *rhythm_features(bands, quiet_weights(steps)),
        *background_features(background, prominence),
        *texture_features(bands, prominence),
        *tone_features(bands),
    ]
    features = np.concatenate([group.reshape(len(clips), -1) for group in groups], axis=1, dtype=np.float32)
    level_dbfs = 20 * np.log10(bands.level * peak[:, 0] + 1e-10)
    return ClipFeatures(features, level_dbfs, levels[..., [2, 5]].mT, near_peak, hum)


def _level_features(levels: Array) -> Iterator[Array]:
    """Each band's median, and its spread about that, which no stethoscope can change."""
    yield levels[..., 2]
    yield np.diff(levels, axis=-1)
