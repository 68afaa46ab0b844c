"""Writes docs/columns.md from the definitions: `python -m tools.columns`."""

from itertools import groupby, starmap
from pathlib import Path

from chestpiece.results.definitions import Definition, definitions

PAGE = Path(__file__).parents[1] / "docs" / "columns.md"
OPENING = """# Columns and keys

A name is a key of `summary.json`, unless the [files](analyze.md#results) that have it follow in brackets. The
[table of nights](studies.md#one-table) has those keys too. An empty cell or `null` means unknown. Find columns by
name, since more may come.

<!-- `python -m tools.columns` writes this page from host/chestpiece/results/definitions.toml. -->
"""


def page() -> str:
    lines = [OPENING]
    for topic, entries in groupby(definitions().items(), lambda entry: entry[1].topic):
        lines += [f"## {topic}\n", "| Name | Meaning |", "|---|---|", *starmap(_row, entries), ""]
    return "\n".join(lines)


def _row(name: str, definition: Definition) -> str:
    files = "" if definition.files == "summary" else f" ({definition.files})"
    return f"| `{name}`{files} | {definition.meaning} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
