"""Makes a night's figures again after a review. It needs no audio."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.findings import Findings
from chestpiece.analysis.night import Night, Reviewed
from chestpiece.analysis.review.edits import EDITABLE_KINDS, Action, Review
from chestpiece.analysis.rhythm import summarize_rhythm, with_sinus_variability
from chestpiece.analysis.rhythm.spans import without
from chestpiece.samples import CLIP_S, Floats

TABLES_ONLY = "Some figures are empty, because these results hold too little to follow the review. Analyse it again."


def apply_review(automatic: Night, review: Review) -> Night:
    """Labels and clusters stay as they are: they describe the sound, whoever was awake."""
    night = automatic = replace(automatic, warnings=(*automatic.warnings, *review.warnings))
    if night.tabulated and (tabulated := night.tabulated.revised(review)) is not night.tabulated:
        night = replace(night, tabulated=tabulated, warnings=(*night.warnings, TABLES_ONLY))
    if not review:
        return night
    left_out = review.is_left_out(CLIP_S * (np.arange(len(night.clips.predictions)) + 0.5))
    if len(review.of(Action.NOTE)) < len(review.edits):
        night = _revised(night, review, left_out)
    reviewed = Reviewed(review, automatic, left_out, {})
    after = replace(night, review=reviewed).summary()
    changed = {key: value for key, value in automatic.summary().items() if after.get(key) != value}
    changed |= automatic.tabulated.automatic_figures if automatic.tabulated else {}
    return replace(night, review=replace(reviewed, changed=changed))


def _revised(night: Night, review: Review, left_out: NDArray[np.bool_]) -> Night:
    if night.heart is None or night.breathing is None:
        return night
    left_out_s = review.left_out_s()
    heart = night.heart.within(~left_out) if left_out.any() else night.heart
    # Without screening the rhythm is not kept. It is found again, only to tell where the other figures hold.
    rhythm = night.rhythm or summarize_rhythm(night.heart)
    rhythm = rhythm.revised(_events(rhythm, review), left_out_s)
    heart = with_sinus_variability(heart, rhythm)
    breathing = night.breathing.revised(
        _events(night.breathing, review), left_out_s, heart.beats, rhythm.other_than_sinus_s
    )
    screening = night.screening.without(left_out) if night.screening and left_out.any() else night.screening
    return replace(night, heart=heart, rhythm=night.rhythm and rhythm, breathing=breathing, screening=screening)


def _events(findings: Findings, review: Review) -> dict[str, Floats]:
    events = {kind: spans for kind, spans in findings.events().items() if kind in EDITABLE_KINDS}
    if "irregular_rhythm" in events:
        # A period that is left out splits an episode, and the reviewer then sees and rejects each part by itself.
        events["irregular_rhythm"] = without(events["irregular_rhythm"], review.left_out_s())
    return {kind: review.counted(kind, spans) for kind, spans in events.items()}
