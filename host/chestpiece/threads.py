"""Lets the stages of one night work side by side. NumPy and the decoders release the interpreter's lock."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Lock
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS = 2  # more would mostly wait for that lock


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, each made on another thread while the caller works on the one before. None must not be one."""
    remaining = iter(items)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, remaining, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, remaining, None)
            yield item


class Spread(Protocol):
    """A way to do `work` on each item with more than one core.

    `keep` gets the results as they come, so that none pile up: on the calling thread, in the order of the items.
    """

    def __call__(
        self, work: Callable[[Item], Result], items: Iterable[Item], keep: Callable[[Result], object]
    ) -> None: ...


def by_turns(work: Callable[[Item], Result], items: Iterable[Item], keep: Callable[[Result], object]) -> None:
    """A `Spread` for items that are dear to make, one after another. Each thread makes one and then works on it.

    No thread stands by to prepare the next, because threads beyond the cores take the lock from each other so often
    that they cost more than they save.
    """
    remaining, turn, stop = enumerate(items), Lock(), Event()
    results: dict[int, Result] = {}
    kept = 0

    def keep_those_due() -> None:
        nonlocal kept
        while kept in results:
            keep(results.pop(kept))
            kept += 1

    def take_turns(between: Callable[[], None]) -> None:
        try:
            while True:
                with turn:
                    taken = None if stop.is_set() else next(remaining, None)
                if taken is None:
                    return
                results[taken[0]] = work(taken[1])
                between()
        finally:
            stop.set()

    with ThreadPoolExecutor(THREADS - 1) as pool:
        try:
            others = [pool.submit(take_turns, lambda: None) for _ in range(THREADS - 1)]
            take_turns(keep_those_due)
        finally:
            stop.set()
    for other in others:
        other.result()
    keep_those_due()
