"""A person's corrections to a night, and the figures that follow from them. docs/viewer.md gives the rules."""

from chestpiece.analysis.review.edits import EDITABLE_KINDS, Action, Edit, Review

__all__ = ["EDITABLE_KINDS", "Action", "Edit", "Review"]
