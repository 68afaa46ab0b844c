"""The breathing in night.npz."""

from collections.abc import Mapping
from typing import Any

from chestpiece.analysis.breath import Band, Basis, Breathing, RateSource, Risk, Tally
from chestpiece.analysis.breath.answers import Answers
from chestpiece.results.stored.names import fields, named

ARRAYS = {
    "snore_s": "snores",
    "pause_s": "pauses",
    "clip_rate_per_minute": "clip_rates",
    "clip_audible_s": "clip_audible_s",
    "clip_received_s": "clip_received_s",
    "clip_is_counted": "clip_counted",
    "clip_usable_s": "clip_usable_s",
    "minute_rate_per_minute": "minute_rates",
    "minute_snoring_s": "minute_snoring_s",
    "minute_apnea_probability": "apnea_probability",
}
RESPONSES = {"pause_heart_rise_bpm": "rise_bpm", "pause_response_by_chance": "by_chance"}


def store(breathing: Breathing) -> dict[str, Any]:
    risk = breathing.risk
    return {
        **named(breathing, ARRAYS),
        **named(breathing.answers, RESPONSES),
        "breath_kinds": list(breathing.breaths),
        **{f"{kind}_s": spans for kind, spans in breathing.breaths.items()},
        "minute_rate_source": breathing.minute_sources,
        "pauses_and_hours": (breathing.pause_tally.count, breathing.pause_tally.hours),
        "apnea_minutes_and_hours": (breathing.apnea_tally.count, breathing.apnea_tally.hours),
        "risk": risk.band,
        "risk_reasons": risk.reasons,
        "risk_basis": risk.basis,
        "has_unexplained_pauses": risk.unexplained_pauses,
    }


def load(stored: Mapping[str, Any]) -> Breathing:
    basis = stored["risk_basis"] and Basis(stored["risk_basis"])
    return Breathing(
        **fields(stored, ARRAYS),
        answers=Answers(**fields(stored, RESPONSES)),
        breaths={kind: stored[f"{kind}_s"] for kind in stored["breath_kinds"]},
        minute_sources=tuple(source and RateSource(source) for source in stored["minute_rate_source"]),
        pause_tally=Tally(*stored["pauses_and_hours"]),
        apnea_tally=Tally(*stored["apnea_minutes_and_hours"]),
        risk=Risk(Band(stored["risk"]), tuple(stored["risk_reasons"]), basis, stored["has_unexplained_pauses"]),
    )
