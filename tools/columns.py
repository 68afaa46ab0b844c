"""Writes docs/columns.md from the definitions: `python -m tools.columns`."""

from itertools import groupby
from pathlib import Path

from chestpiece.results.definitions import definitions

PAGE = Path(__file__).parents[1] / "docs" / "columns.md"
OPENING = """# Columns and keys

This page defines everything in the [result files](analyze.md#results), and in the
[table of nights](studies.md#one-table), which has every key of the summary too. An empty cell or `null` means unknown.
Find columns by name, since more may come.

<!-- `python -m tools.columns` writes this page from host/chestpiece/results/definitions.toml. -->
"""


def page() -> str:
    lines = [OPENING]
    for topic, entries in groupby(definitions().items(), lambda entry: entry[1].topic):
        rows = (f"| `{name}` | {each.files} | {each.meaning} |" for name, each in entries)
        lines += [f"## {topic}\n", "| Name | In | Meaning |", "|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
