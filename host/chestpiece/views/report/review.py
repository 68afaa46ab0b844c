"""What a review has changed, set beside what the analysis alone found."""

from collections import Counter
from collections.abc import Iterator

from chestpiece.analysis.night import Reviewed
from chestpiece.analysis.review import Action
from chestpiece.analysis.review.edits import reasons_of
from chestpiece.views.report.details import Detail
from chestpiece.views.report.headlines import Headline
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS
from chestpiece.views.words import counted, length


def beside_headlines(reviewed: list[Headline], automatic: list[Headline]) -> list[Headline]:
    return [each._replace(automatic=_difference(each, was)) for each, was in zip(reviewed, automatic, strict=True)]


def beside_details(reviewed: list[Detail], automatic: list[Detail]) -> list[Detail]:
    """A row that the review has emptied stays, to show what it was."""
    before, after = ({row.name: row for row in rows} for rows in (automatic, reviewed))
    rows = []
    for name in {**before, **after}:
        row, was = (rows_by_name.get(name, Detail(name, "none")) for rows_by_name in (after, before))
        if (row.value, row.remark) != (was.value, was.remark):
            remark = f" ({was.remark})" if was.remark not in ("", row.remark) else ""
            row = row._replace(automatic=was.value + remark)
        rows.append(row)
    return rows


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


def _difference(reviewed: Headline, automatic: Headline) -> str | None:
    if (reviewed.value, reviewed.unit) == (automatic.value, automatic.unit):
        return None
    if automatic.value is None:
        return "not known"
    return automatic.value if automatic.unit == reviewed.unit else f"{automatic.value} {automatic.unit}"
