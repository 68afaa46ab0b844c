"""How `compare` and `attach` say what they read."""

from collections.abc import Iterable

from chestpiece.cli.output import complain, say


def say_reading(name: str, lines: Iterable[str], warnings: Iterable[str]) -> None:
    say(name)
    for line in lines:
        say(f"  {line}")
    for warning in warnings:
        complain(f"warning: {name}: {warning}")
