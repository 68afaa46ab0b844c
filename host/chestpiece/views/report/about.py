"""What the report says of the recording itself, and of its review."""

from collections import Counter
from collections.abc import Iterator

from chestpiece.analysis.night import Night, Reviewed
from chestpiece.analysis.review import Action
from chestpiece.analysis.review.edits import reasons_of
from chestpiece.samples import CLIP_S
from chestpiece.storage.completeness import LEAST_LOSS_S
from chestpiece.views.report.attention import SecondLook
from chestpiece.views.report.figures import Detail
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS
from chestpiece.views.words import counted, length, sentence_case

ORDINARY_ENDS = ("stopped by the user", "reached its duration")


def recording_details(night: Night, name: str | None) -> Iterator[Detail]:
    provenance = night.provenance
    if name:
        yield Detail("Name", name)
    if participant := night.tagging.participant or provenance.participant:
        yield Detail("Participant", participant)
    if night.tagging.tags:
        yield Detail("Tags", ", ".join(night.tagging.tags))
    yield Detail("Length", length(night.duration_s))
    if night.started:
        yield Detail("Started", night.started.isoformat(" ", "seconds"))
    if night.from_s:
        yield Detail("Analysed from", f"{length(night.from_s)} into the input")
    if provenance.part_count > 1:
        yield Detail("Joined from", counted(provenance.part_count, "part"))
    if night.channel is not None:
        yield Detail("Channel", str(night.channel), f"at {night.sample_rate_hz:,g} Hz")
    if provenance.device and provenance.device.get("name"):
        yield Detail("Device", str(provenance.device["name"]))
    if night.gaps or provenance.device is not None:
        yield _missing(night)
    for tone in night.clips.summary()["steady_tones"]:
        taken_out = f"taken out of {length(min(night.duration_s, CLIP_S * tone['clips']))}"
        yield Detail(sentence_case(tone["kind"]), f"{tone['frequency_hz']:g} Hz", taken_out)
    if night.method == "paper":
        yield Detail("Labels", "Wang and Jiang's method")


def describe_edits(reviewed: Reviewed, clock: TimeAxis) -> Iterator[str]:
    """A sentence for each kind of edit."""
    review = reviewed.review
    for action, verb in ((Action.REJECT, "Rejected"), (Action.ADD, "Marked as missed")):
        if counts := Counter(str(edit.kind) for edit in review.of(action)):
            nouns = {kind: words.name.lower() for kind, words in KINDS.items()}
            nouns["irregular_rhythm"] = "irregular episode"
            yield f"{verb}: {', '.join(counted(count, nouns[kind]) for kind, count in counts.items())}."
    if len(reviewed.left_out_s):
        listed = []
        for start_s, end_s in reviewed.left_out_s.tolist():
            why = reasons_of(review.leaving_out(start_s, end_s))
            listed.append(f"{clock.time(start_s, True)} to {clock.time(end_s, True)}{f' ({why})' if why else ''}")
        yield f"Left out, {length(reviewed.left_out_length_s)} in all: {', '.join(listed)}."
    if reviewed.notes:
        yield f"Added: {counted(len(reviewed.notes), 'note')}."


def ending(night: Night) -> Iterator[SecondLook]:
    if not _is_whole_recording(night):
        return
    if (cause := night.provenance.stop_cause) is None:
        yield SecondLook("The recording was not stopped", "It broke off, or it is still going on.", None)
    elif cause not in ORDINARY_ENDS:
        yield SecondLook("The recording ended unexpectedly", f"The cause: {cause}.", None)


def _is_whole_recording(night: Night) -> bool:
    """How a recording ended says nothing of a span of it, or of several that were joined."""
    provenance = night.provenance
    return provenance.device is not None and provenance.part_count == 1 and not provenance.is_span


def _missing(night: Night) -> Detail:
    unfetched_s = night.provenance.unfetched_s if _is_whole_recording(night) else 0
    missing_s = sum(gap.end_s - gap.start_s for gap in night.gaps)
    causes = [counted(len(night.gaps), "gap")] if night.gaps else []
    if unfetched_s and unfetched_s >= LEAST_LOSS_S:
        missing_s += unfetched_s
        causes.append(f"up to {length(max(1, unfetched_s))} at the end never fetched")
    doubts = ["a gap of unknown length"] if any(gap.length_unknown for gap in night.gaps) else []
    doubts += ["the recording broke off, or is still going on"] if unfetched_s is None else []
    if doubts:
        value = f"at least {length(missing_s)}" if missing_s >= 1 else "unknown"
    else:
        value = length(missing_s) if missing_s >= 1 else "under 1 s" if causes else "none"
    return Detail("Audio missing", value, "; ".join([*causes, *doubts]))
