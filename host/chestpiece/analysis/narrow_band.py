"""What is left out of a night whose sample rate is too low to carry it."""

from dataclasses import replace

from chestpiece.analysis.night import FULL_BAND_RATE_HZ, Night


def within_band(night: Night) -> Night:
    """Murmurs and breath sounds reach well above 200 Hz. The figures that rest on the beats' timing remain."""
    if not night.is_narrow_band or night.sample_rate_hz is None:
        return night
    warning = (
        f"At {night.sample_rate_hz:g} Hz it holds no sound above {night.sample_rate_hz / 2:g} Hz. Murmurs, breath "
        f"sounds, snores and pauses need a rate of {FULL_BAND_RATE_HZ:,} Hz, so those figures are empty."
    )
    night = replace(night, screening=None, warnings=(*night.warnings, warning))
    if night.breathing is None or night.heart is None or night.rhythm is None:
        return night
    from chestpiece.analysis.breath import BreathSounds, breathing_of

    unheard = BreathSounds.unheard(night.breathing.clip_received_s)
    return replace(night, breathing=breathing_of(unheard, night.heart.beats, night.rhythm.episodes_s))
