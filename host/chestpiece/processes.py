"""Do jobs in processes of their own, which never print a traceback for Ctrl-C. Only `start_detached` outlives us.

The standard pool cannot stop a job that has begun, and its workers wait for ever once their parent is killed.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from chestpiece.interrupts import stopping_cleanly, uninterrupted

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Is told the share that is done, from 0 to 1."""
GRACE_S = 3
"""For a worker to remove its drafts."""
QUEUED_JOBS = 3  # keep a helper busy while its parent does a job too


def in_processes(
    work: Callable[[Job, Progress], Result], jobs: Sequence[Job], count: int, progress: Progress
) -> Generator[Result | None, None, None]:
    """Yields what `work` returns for each job, in their order, or None where its process died."""
    workers: dict[Any, BaseProcess] = {}
    busy: dict[Any, int] = {}
    results: dict[int, Result | None] = {}
    shares, waiting, told = [0.0] * len(jobs), list(range(len(jobs))), 0
    try:
        while told < len(jobs):
            while waiting and len(busy) < count:
                pipe = next((each for each in workers if each not in busy), None) or _start(work, workers)
                busy[pipe] = waiting.pop(0)
                with suppress(OSError):  # reading from it shows that it died
                    pipe.send(jobs[busy[pipe]])
            ready: list[Any] = wait(list(busy), timeout=0.5)  # Windows cannot interrupt an endless wait
            for pipe in ready:
                try:
                    shares[busy[pipe]], finished, result = pipe.recv()
                except (EOFError, OSError):
                    shares[busy[pipe]], finished, result = 1, True, None
                    _stop({pipe: workers.pop(pipe)})
                if finished:
                    results[busy.pop(pipe)] = result
            progress(sum(shares) / len(jobs))
            while told in results:
                yield results.pop(told)
                told += 1
    finally:
        _stop(workers, at_once=bool(busy))


def with_helper(work: Callable[[Job], Result], items: Iterable[Job], keep: Callable[[Result], object]) -> None:
    """A `threads.Spread` over this process and one more, which unlike two threads never wait for each other.

    Whatever the helper fails at is done here, so its death costs only time, and an error is raised as it would be.
    """
    workers: dict[Any, BaseProcess] = {}
    results: deque[Future[Result]] = deque()

    def ask(item: Job) -> Result:
        answer: list[Result] = []
        with suppress(EOFError, OSError):
            pipe.send(item)
            answer = pipe.recv()[-1]
        return answer[0] if answer else work(item)

    messenger = ThreadPoolExecutor(1)
    try:
        pipe = _start(partial(_if_it_works, work), workers)
        for item in items:
            if sum(not each.done() for each in results) < QUEUED_JOBS:
                results.append(messenger.submit(ask, item))
            else:
                results.append(Future())
                results[-1].set_result(work(item))
            while results and results[0].done():
                keep(results.popleft().result())
        for each in results:
            keep(each.result())
    finally:
        with uninterrupted():
            messenger.shutdown(cancel_futures=True)
            _stop(workers)


def _if_it_works(work: Callable[[Job], Result], item: Job, progress: Progress) -> list[Result]:
    with suppress(Exception):
        return [work(item)]
    return []


def start(serve: Callable[[Connection], None]) -> tuple[Any, BaseProcess]:
    """Runs `serve` in a new process, and gives the other end of its pipe."""
    # Forking a process that has threads, as a progress bar does, can deadlock.
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    with far, _deaf_children():
        process = context.Process(target=serve, args=(far,), daemon=True)
        process.start()
    return near, process


def start_detached(arguments: Sequence[str], piped: bool = False) -> "subprocess.Popen[bytes]":
    """Runs Python apart from the terminal, so that neither Ctrl-C nor closing the window ends it."""
    pipe, own_console = subprocess.PIPE if piped else subprocess.DEVNULL, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    streams: dict[str, Any] = {"stdin": pipe, "stdout": pipe, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        [sys.executable, "-P", *arguments], **streams, start_new_session=True, creationflags=own_console
    )


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(work: Callable[[Job, Progress], Result], workers: dict[Any, BaseProcess]) -> Any:
    with uninterrupted():
        pipe, workers[pipe] = start(partial(_serve, work))
    return pipe


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A process that is started meanwhile never gets Ctrl-C, not even while it is still importing."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        resource_tracker.ensure_running()  # starting it later would clear the mask
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _stop(workers: dict[Any, BaseProcess], at_once: bool = False) -> None:
    """A worker ends when it finds its pipe closed. On Windows, to terminate it would leave its drafts behind."""
    with uninterrupted():
        for pipe, process in workers.items():
            pipe.close()
            if at_once and sys.platform != "win32":
                process.terminate()
        for process in workers.values():
            process.join(GRACE_S)
            process.kill()
            process.join()


def _serve(work: Callable[[Job, Progress], Result], pipe: Connection) -> None:
    def send(share: float, finished: bool = False, result: Result | None = None) -> None:
        try:
            pipe.send((share, finished, result))
        except OSError:
            raise KeyboardInterrupt from None

    with suppress(KeyboardInterrupt, EOFError, ConnectionError), stopping_cleanly():
        while True:
            send(1.0, True, work(pipe.recv(), send))
