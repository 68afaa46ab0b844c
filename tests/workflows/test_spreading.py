"""The two ways in which one recording is shared between cores."""

import multiprocessing
import os
import time
from functools import partial
from itertools import islice

import numpy as np
import pytest
import soundfile as sf

from chestpiece.processes import with_helper
from chestpiece.threads import by_turns
from chestpiece.workflows import batch
from chestpiece.workflows.origin import Origin
from tests.analysis.heart.hearts import heart, steady


def where(number):
    time.sleep(0.002 * (number % 3))
    return number, os.getpid()


def refuse(unwanted, number):
    if number == unwanted:
        raise ValueError(f"not {number}")
    return number


def die_unless_in(pid, number):
    return number if os.getpid() == pid else os._exit(1)


def results_of(spread, work, items):
    results = []
    spread(work, items, results.append)
    return results


def torn():
    yield from range(5)
    raise OSError("torn")


@pytest.mark.parametrize(("spread", "processes"), [(by_turns, 1), (with_helper, 2)])
def test_the_results_keep_the_order_of_the_items(spread, processes):
    numbers, pids = zip(*results_of(spread, where, iter(range(60))), strict=True)
    assert numbers == tuple(range(60))
    assert len(set(pids)) == processes


@pytest.mark.parametrize("spread", [by_turns, with_helper])
@pytest.mark.parametrize(("unwanted", "items", "error"), [(0, lambda: range(9), "not 0"), (None, torn, "torn")])
def test_an_error_reaches_the_caller_once_and_leaves_no_process(spread, unwanted, items, error, capfd):
    with pytest.raises((ValueError, OSError), match=error):
        results_of(spread, partial(refuse, unwanted), items())
    assert not multiprocessing.active_children()
    assert not capfd.readouterr().err


def test_results_are_handed_on_while_items_still_come():
    results = []

    def until_one_is_kept():
        while not results:
            yield 1

    for spread in by_turns, with_helper:
        results.clear()
        spread(where, islice(until_one_is_kept(), 20_000), results.append)
        assert 0 < len(results) < 20_000


def test_nothing_is_lost_if_the_helper_dies():
    assert results_of(with_helper, partial(die_unless_in, os.getpid()), range(20)) == list(range(20))


def test_a_helper_changes_no_result(tmp_path, monkeypatch):
    sf.write(tmp_path / "night.wav", np.tile(heart(steady(60, 60), 60), 25), 2000)
    helped = []
    monkeypatch.setattr(batch, "WORTH_A_HELPER_S", 600)
    monkeypatch.setattr(batch, "with_helper", lambda *arguments: helped.append(1) or with_helper(*arguments))
    for processes in 1, 2:
        jobs = batch.plan_jobs([Origin(tmp_path / "night.wav")], tmp_path / str(processes))
        jobs = [job._replace(report=False) for job in jobs]
        assert [outcome.error for outcome in batch.analyze_all(jobs, processes, lambda share: None)] == [None]
        assert len(helped) == processes - 1
    for name in "beats.csv", "clips.csv", "events.csv", "summary.json":
        assert (tmp_path / "1/night" / name).read_bytes() == (tmp_path / "2/night" / name).read_bytes()
