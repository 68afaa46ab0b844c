"""Takes out of a night what a report for sharing must not hold, before any part of the page can see it."""

from collections.abc import Collection
from dataclasses import replace
from enum import StrEnum

from chestpiece.analysis.night import Night
from chestpiece.analysis.review.tags import PARTICIPANT, TAG, Tagging
from chestpiece.views.report.about import ORDINARY_ENDS
from chestpiece.views.words import counted

NO_NAME = "A recording"


class Private(StrEnum):
    SOUND = "sound"
    """Also its waveforms and spectrograms, from which speech can be rebuilt."""
    NOTES = "notes"
    """Also the tags, and the reasons for leaving a period out."""
    DATE = "date"
    """Also the time of day."""
    NAMES = "names"
    """Of the file, its channel, the board and the participant."""


def shared_name(name: str, night: Night, include: Collection[Private]) -> str | None:
    """A recording's folder is named for its start, and so are many files."""
    tells_date = Private.DATE not in include and night.started and str(night.started.year) in name
    return name if Private.NAMES in include and not tells_date else None


def shared_night(night: Night, include: Collection[Private]) -> Night:
    if Private.DATE not in include:
        night = replace(night, clock=None)
    if Private.NAMES not in include and isinstance(night.channel, str):
        night = replace(night, channel=None)
    provenance = night.provenance
    if Private.NAMES not in include:
        provenance = replace(provenance, device=provenance.device and {}, participant=None)
    # A warning, or the cause of a stop, can quote a name or a date.
    quotes = Private.NAMES in include and Private.DATE in include
    if not quotes and provenance.stop_cause not in (None, *ORDINARY_ENDS):
        provenance = replace(provenance, stop_cause="see the full report")
    hidden = {TAG: Private.NOTES, PARTICIPANT: Private.NAMES}
    standing = {key: each for key, each in night.tagging.standing.items() if hidden.get(each[0]) in (None, *include)}
    night = replace(night, provenance=provenance, tagging=Tagging(standing))
    if night.warnings and not quotes:
        count = counted(len(night.warnings), "warning")
        night = replace(night, warnings=(f"The full report gives {count} about the input.",))
    if reviewed := night.review:
        review = reviewed.review
        if Private.NOTES not in include:
            review = replace(review, edits=tuple(replace(edit, text="") for edit in review.edits))
        automatic = shared_night(reviewed.automatic, include)
        night = replace(night, review=replace(reviewed, review=review, automatic=automatic))
    return night
