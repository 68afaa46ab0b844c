"""For each beat, the probability that it is part of fibrillation, and that it is premature.

The network sees the intervals between beats and how sure the segmenter was of each. It does not hear the sound, so
it cannot learn a stethoscope, and beat times from an ECG are enough to fit it.
"""

from collections.abc import Sequence

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.network import Frames, Network, probability, stored_networks
from chestpiece.samples import Floats

MODEL_NAME = "rhythm"
MEMBERS = ("intervals", "intervals again")
"""Two fits from different seeds, whose mean is steadier than either."""
OUTPUTS = ("fibrillation", "premature")
LAGS = (1, 2, 3)  # in beats: bigeminy repeats after two, and trigeminy after three
FINE_CHANGE = 0.04  # of an interval: smaller changes are passed on in proportion, and larger ones compressed
USUAL_INTERVAL_S = 0.8
BLOCK_BEATS = 40_000  # a long night: more at once would only take more memory
MARGIN_BEATS = 32  # of nothing, around a recording: in fitting too, that is what lies past either end


def extract_features(intervals_s: Floats, confidence: Floats) -> Frames:
    """A row a beat. An interval is the one that ends at the beat, and NaN after a dropout."""
    logs = np.log(intervals_s / USUAL_INTERVAL_S)
    earlier = np.append(np.full(max(LAGS), np.nan), logs)
    changes = np.array([logs - earlier[max(LAGS) - lag : -lag] for lag in LAGS])
    compressed = np.arcsinh(changes / FINE_CHANGE) / 2
    columns = [np.isfinite(logs), np.isfinite(changes[0]), 3 * logs, 2 * changes[0], 2 * (1 - confidence)]
    return np.nan_to_num(np.vstack([*columns, compressed, np.abs(compressed)]).T.astype(np.float32, order="C"))


def load_networks() -> list[Network]:
    return stored_networks(models.load(MODEL_NAME), MEMBERS)


def predict(networks: Sequence[Network], intervals_s: Floats, confidence: Floats) -> Floats:
    """(OUTPUTS, beats)."""
    features = np.pad(extract_features(intervals_s, confidence), ((MARGIN_BEATS, MARGIN_BEATS), (0, 0)))
    each = [probability(_log_odds(network, features)[MARGIN_BEATS:-MARGIN_BEATS].T) for network in networks]
    return np.asarray(np.mean(each, axis=0, dtype=float))


def _log_odds(network: Network, features: Frames) -> Frames:
    reach, blocks = int(network.dilations.sum()), []
    for at in range(0, len(features), BLOCK_BEATS):
        first = max(0, at - reach)
        blocks.append(network.log_odds(features[first : at + BLOCK_BEATS + reach])[at - first :][:BLOCK_BEATS])
    return np.concatenate(blocks)
