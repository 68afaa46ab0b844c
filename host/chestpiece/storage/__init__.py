"""A night's folder on disk. docs/recording.md describes the format."""

from chestpiece.annotations import Gap, Note
from chestpiece.storage.lock import is_being_recorded
from chestpiece.storage.reader import Recording, is_recording

__all__ = ["Gap", "Note", "Recording", "is_being_recorded", "is_recording"]
