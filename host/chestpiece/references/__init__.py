"""Other instruments' files: ECGs, straps, scored events, hypnograms, body position and oximeters."""

from chestpiece.references.reader import read_reference
from chestpiece.references.reference import Period, Reference

__all__ = ["Period", "Reference", "read_reference"]
