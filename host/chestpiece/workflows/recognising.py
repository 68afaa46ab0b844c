"""Whether a file holds the sound of results that have no id. Their heartbeats tell, and also which channel it was."""

from dataclasses import replace

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import has_channels, singles_of
from chestpiece.samples import RATE_HZ
from chestpiece.workflows.origin import Opened, Origin

HEARD_S = 30
PADDING_S = 0.25  # decoders differ in how much of it they drop
SAME_BEAT_S = 0.06
LEAST_SHARED = 0.6  # of the beats; another heart shares about an eighth by chance


def recognise_sound(origin: Origin, night: Night) -> Opened | None:
    opened = origin.open()
    first = singles_of(opened.sound)[0]
    if night.provenance.options is not None or not has_channels(first):
        return opened if _mismatch(opened, night) is not None else None
    if not len(night.beat_table().get("time_s", ())):
        raise ChestpieceError(
            f"These results do not say which channel of {origin.path} they are of. Analyse it again with --channel."
        )
    channels = (replace(origin, channel=number + 1).open() for number in range(len(first.channel_names)))
    scored = [(mismatch, each) for each in channels if (mismatch := _mismatch(each, night)) is not None]
    return min(scored, key=lambda pair: pair[0])[1] if scored else None


def _mismatch(opened: Opened, night: Night) -> float | None:
    """How far the loudness of the beats differs. None if they are other beats."""
    from chestpiece.analysis.heart import segment

    if abs(opened.sound.length_samples / RATE_HZ - night.duration_s) > PADDING_S:
        return None
    stored = night.beat_table()
    if not len(stored.get("time_s", ())):
        return 0.0
    periods = (stored["time_s"] // HEARD_S).astype(int)
    clearest = np.bincount(periods, stored["confidence"]).argmax()
    start_s, kept = float(clearest * HEARD_S), periods == clearest
    found = segment(np.nan_to_num(opened.sound.read(start_s, start_s + HEARD_S)), start_s)
    is_shared = np.abs(stored["time_s"][kept, None] - found.s1_s) < SAME_BEAT_S
    if is_shared.any(axis=1).mean() < LEAST_SHARED:
        return None
    return float(abs(np.median(found.s1_amplitude) - np.median(stored["s1_amplitude"][kept])))
