"""How commands print results, errors and progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chestpiece.views.words import printable


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line, sys.stdout.encoding or "utf-8"), flush=True)


def complain(text: str) -> None:
    """Further lines, such as those of a tool's log, are indented, so that none can pass for a message of its own."""
    print("chestpiece:", "\n    ".join(map(printable, text.split("\n"))), file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Nothing is drawn unless the output is a terminal."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
