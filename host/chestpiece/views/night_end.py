"""What stopping costs and how a night came out, in the same words for the terminal and the live page."""

from chestpiece.annotations import Gap
from chestpiece.recorder.state import DRAIN_PATIENCE_S, Link, NightState
from chestpiece.storage.completeness import LEAST_LOSS_S, clock
from chestpiece.views.words import counted, length

ON_CARD = "`chestpiece import` adds whatever of it the board's card holds."
RECORD_AGAIN = "Run `chestpiece record` now, with the board on, and the night goes on from what the board holds."


def at_stake(night: NightState) -> str | None:
    """While there is no link: what a stop would lose, or is about to."""
    if night.link is not Link.LOST:
        return None
    return (
        f"The link is lost. Up to {length(max(1, night.behind_s))} of sound is not on disk, and will be lost "
        f"unless the link returns within {DRAIN_PATIENCE_S} seconds of the stop."
    )


def missing(gaps: list[Gap]) -> str:
    """Such as "3.0 s missing in 2 gaps"."""
    missing_s = sum(gap.end_s - gap.start_s for gap in gaps)
    if any(gap.length_unknown for gap in gaps):
        return f"{counted(len(gaps), 'gap')}, of unknown length{' in all' * (len(gaps) > 1)}"
    return (
        f"{f'{missing_s:.1f}' if missing_s >= LEAST_LOSS_S else 'under 0.1'} s missing in {counted(len(gaps), 'gap')}"
    )


def is_finished(night: NightState) -> bool:
    """By the folder's own account."""
    return night.stored is not None and night.stored.unfetched_s is not None and not night.disk_problem


def is_whole_to_its_end(night: NightState) -> bool:
    return is_finished(night) and night.stored is not None and (night.stored.unfetched_s or 0) < LEAST_LOSS_S


def outcome(night: NightState) -> list[str]:
    """Of a night that has begun and ended."""
    if (stored := night.stored) is None:
        return [f"The night's folder, {night.folder}, cannot be read back. Check the disk that holds it."]
    held = clock(stored.duration_s)
    if not is_finished(night):
        cause = "The disk did not take the rest. Free some space. " if night.disk_problem else ""
        return [f"The night is unfinished: {held} is on disk, in {stored.folder}", cause + RECORD_AGAIN]
    if stored.gaps or is_whole_to_its_end(night):
        held += f" with {missing(stored.gaps) if stored.gaps else 'no gaps'}"
    has_card = night.status and night.status.card == "recording"
    on_card = [ON_CARD] if has_card and (stored.gaps or not is_whole_to_its_end(night)) else []
    return [f"The night is over ({night.stop_cause}): {held}, in {stored.folder}", *stored.warnings, *on_card]
