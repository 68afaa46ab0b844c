"""What a night's folder lacks, by its own account, in sentences for its user."""

from itertools import pairwise

from chestpiece.annotations import Gap
from chestpiece.storage import journal, wav
from chestpiece.storage.journal import Entry

LEAST_LOSS_S = 0.05
CARD_LOSS_S = 10  # the board's switch is a power cut
OVERSHOOT_S = 5  # of a `stopped` line without `length_s`, on a link that never broke

NO_JOURNAL = (
    f"{journal.NAME} is missing, and with it the night's gaps, notes and changes of the clock. "
    "Any gap is now taken for silence. Put the file back if you have a copy."
)
BROKE_OFF = "The recording broke off without being stopped, so an unknown length of sound is missing at its end."


def cut_off(duration_s: float, declared_s: float, entries: list[Entry], torn_s: float) -> list[str]:
    """`declared_s` is the length in the audio's own header, and `torn_s` what its end may lack all the same."""
    expected_s = max(declared_s, _journalled_s(entries))
    if expected_s - duration_s < LEAST_LOSS_S + torn_s:
        return []
    return [
        f"{wav.NAME} is cut off: it ends at {clock(duration_s)}, but at least {clock(expected_s)} was recorded. "
        "Put the whole file back if you have a copy."
    ]


def unfetched(unfetched_s: float) -> list[str]:
    if unfetched_s < LEAST_LOSS_S:
        return []
    amount = f"{unfetched_s:.1f} s" if unfetched_s < 60 else clock(unfetched_s)
    return [f"Up to {amount} of sound at the end of the night was never fetched from the device."]


def unknown_gaps(gaps: list[Gap]) -> list[str]:
    return [
        f"There is a gap of unknown length at {clock(gap.start_s)} ({gap.cause}), so what follows it "
        "happened later than its place in the sound suggests."
        for gap in gaps
        if gap.length_unknown
    ]


def clock(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _journalled_s(entries: list[Entry]) -> float:
    """The least that a finished night holds. The journal of an unfinished one may be ahead of its sound."""
    stopped = next((entry for entry in reversed(entries) if entry["event"] == "stopped"), None)
    if stopped is None or "at_s" not in stopped:
        return 0
    if "length_s" in stopped:
        return float(stopped["length_s"])
    # In older folders `at_s` is when the fetching ended, which every outage could put off by its own length.
    timed = [each for each in entries if "at_s" in each and each["event"] not in ("note", "reconnect_failed")]
    away_s = sum(
        abs(to["at_s"] - since["at_s"]) for since, to in pairwise(timed) if to["event"] in ("connected", "resumed")
    )
    stopped_s = stopped.get("at_s", 0) - stopped.get("unfetched_s", 0) - away_s - OVERSHOOT_S
    return float(max([stopped_s, *(entry["end_s"] for entry in entries if entry["event"] == "gap")]))
