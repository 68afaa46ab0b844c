"""The one way in which a job warns. A command prints the warnings, the viewer shows them, and else Python does."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from chestpiece.errors import ChestpieceWarning
from chestpiece.views.words import printable

# `warnings.catch_warnings` would mix up what the viewer's threads say.
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def warn(*texts: str, about: object = None) -> None:
    for text in (f"{about}: {text}" if about else text for text in texts):
        if listener := _listener.get():
            listener(text)
        else:
            warnings.warn(printable(text), ChestpieceWarning, stacklevel=3)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
