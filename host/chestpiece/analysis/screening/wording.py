"""The screen's finding in words that neither alarm nor reassure beyond the evidence."""

from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.screening.result import Murmur, Screening, Timing

UNUSUAL_PROBABILITY = 0.9
STEADY_SHARE = 0.8

LIMITS = (
    "This is a research screen, not a diagnosis. It learnt from short clinic recordings made with other "
    "stethoscopes, and has not been tested on this chest piece or on sleepers. Many heart conditions make no sound."
)
IF_UNWELL = "If you have symptoms such as chest pain, fainting or breathlessness, see a doctor whatever this page says."
RECORD_AGAIN = "Record another night, with the chest piece taped flat and its rim sealed."
ASK_A_DOCTOR = "If another night shows the same, ask a doctor to listen to your heart."
# On an unfamiliar stethoscope, the part of the score that is not a murmur ranks little better than chance.
WITHOUT_A_MURMUR = (
    " With no clear murmur, a high score says little: it depends on the chest piece as well as the heart."
)
WHERE = {Timing.SYSTOLIC: "between the first and second heart sounds", Timing.DIASTOLIC: "after the second heart sound"}


@dataclass(frozen=True)
class Wording:
    """Plain sentences, to be shown in this order. One that does not apply is empty."""

    headline: str
    meaning: str
    advice: str
    evidence: str
    probability: str
    limits: str = LIMITS


def in_words(screening: Screening) -> Wording:
    headline, meaning, advice = _finding(screening)
    return Wording(headline, meaning, f"{advice} {IF_UNWELL}".strip(), _evidence(screening), _probability(screening))


def _finding(screening: Screening) -> tuple[str, str, str]:
    if screening.abnormal_probability is None:
        return "Too little clean sound to screen", "That is about the recording, not about the heart.", RECORD_AGAIN
    if screening.murmur_timing:
        return (
            f"A sound like a {screening.murmur_timing} murmur was heard",
            f"An extra sound keeps time with the heart, {WHERE[screening.murmur_timing]}. Some murmurs are harmless "
            "and some are not. A chest piece that rings or rubs with each beat can sound the same, and on unfamiliar "
            "stethoscopes this screen has heard a murmur in up to 9 of 100 normal hearts.",
            ASK_A_DOCTOR,
        )
    if screening.murmur is Murmur.UNSURE:
        return "No clear answer on a murmur", "The sound neither shows a murmur nor rules one out.", RECORD_AGAIN
    return "No murmur was heard", "That does not show that the heart is healthy, and a faint murmur can be missed.", ""


def _evidence(screening: Screening) -> str:
    if not screening.segments:
        return ""
    if screening.steadiness is None:
        return f"This rests on {screening.beats:,} beats, too few to tell how steady the finding is."
    return (
        f"This rests on {screening.beats:,} beats, in {len(screening.segments)} segments that were judged one by one. "
        f"On a murmur, {screening.steadiness:.0%} of them gave the same answer as the whole, so the finding was "
        f"{'steady' if screening.steadiness >= STEADY_SHARE else 'not steady'}."
    )


def _probability(screening: Screening) -> str:
    if screening.abnormal_probability is None:
        return ""
    spread = ""
    if screening.steadiness is not None:
        low, high = np.percentile([segment.abnormal_probability for segment in screening.segments], [10, 90])
        spread = f" (most segments gave {low:.2f} to {high:.2f})"
    return (
        f"On a scale from 0, like the normal recordings, to 1, like the abnormal ones, this one scored "
        f"{screening.abnormal_probability:.2f}{spread}. That is not your risk of heart disease. The scale is set "
        "so that few normal hearts score over 0.5. In tests, more than half of the abnormal ones stayed under it too."
        + (WITHOUT_A_MURMUR if screening.abnormal_probability > 0.5 and not screening.murmur_timing else "")
    )
