"""What each column and key of the results means."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Definition(NamedTuple):
    topic: str
    files: str
    meaning: str
    is_private: bool


@cache
def definitions() -> dict[str, Definition]:
    topics = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        name: Definition(topic, files, meaning, bool(marks))
        for topic, entries in topics.items()
        for name, (files, meaning, *marks) in entries.items()
    }
