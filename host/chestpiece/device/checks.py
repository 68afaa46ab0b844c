"""One line of the doctor's report, and the report as text."""

import textwrap
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from chestpiece.views.words import printable

WIDTH = 100


class Grade(StrEnum):
    OK = "ok"
    WARN = "WARN"
    FAIL = "FAIL"
    SKIPPED = "--"


@dataclass(frozen=True)
class Check:
    subject: str
    finding: str
    grade: Grade = Grade.OK
    cure: str = ""

    def warn(self, cure: str) -> "Check":
        return Check(self.subject, self.finding, Grade.WARN, cure)

    def fail(self, cure: str) -> "Check":
        return Check(self.subject, self.finding, Grade.FAIL, cure)

    def __str__(self) -> str:
        head = f"  {self.grade:<6}{self.subject:<13}"
        lines = [line for text in (self.finding, self.cure) for line in _wrap(text, WIDTH - len(head))]
        return head + f"\n{' ' * len(head)}".join(lines)


def conclusion(checks: list[Check]) -> str:
    failed, warned = ([c.subject for c in checks if c.grade is grade] for grade in (Grade.FAIL, Grade.WARN))
    sentences = [f"{verb}: {', '.join(names)}." for verb, names in (("Failed", failed), ("Warnings", warned)) if names]
    return " ".join(sentences) or "Every check passed."


def _wrap(text: str, width: int) -> list[str]:
    # The report is made to be pasted in public, and some of its words come from the board.
    home = Path.home()
    text = text.replace(str(home), "~") if home.name else text
    text = printable(" ".join(text.split("\n")))
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
