"""The one place where a night's results come to follow its review."""

from pathlib import Path

from chestpiece.analysis.night import Night
from chestpiece.analysis.review import Review
from chestpiece.storage import is_recording
from chestpiece.storage.review import read_review


def review_folder(path: Path, results: Path) -> Path:
    """A recording keeps its review itself, wherever its results go. A file's review lies with its results."""
    return path if is_recording(path) else results


def load_review(folder: Path) -> Review:
    return Review.from_entries(read_review(folder))


def follow_review(night: Night, path: Path, folder: Path, from_s: float = 0.0) -> Night:
    """`night` was analysed from the input `path`, starting `from_s` into it, and its results go to `folder`."""
    review = load_review(review_folder(path, folder)).within(from_s, night.duration_s)
    if not review and not review.unreadable_lines:
        return night
    from chestpiece.analysis.reviewing import apply_review

    return apply_review(night, review)
