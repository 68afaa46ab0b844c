"""The real recorder and firmware on each virtual laptop. On macOS and Windows, bleak's own back ends run."""

import asyncio
import threading

import numpy as np
import pytest

import chestlink
from chestpiece.errors import ChestpieceError
from chestpiece.recorder import daemon
from chestpiece.simulator.backend import backends
from chestpiece.simulator.board import install
from chestpiece.simulator.systems import SYSTEMS
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.handshake import WrongFirmware
from chestpiece.sources.scanning import NoBluetooth
from chestpiece.sources.source import Block, Unreachable
from tests.night import plan_with, record, run, samples, untroubled

on_each_laptop = pytest.mark.parametrize("laptop", SYSTEMS)


def source(simulation, plan, **options):
    return BluetoothSource([plan.known_board], simulation, backends(simulation), **options)


async def hear_audio(source):
    async with source.connect() as connection:
        await connection.start((await connection.read_clock()).index)
        while not isinstance(await connection.receive(), Block):
            pass


def watch_calls(simulation, answer=lambda method: None):
    """The methods called on the laptop. Where `answer` gives a kind and a content, the laptop is not asked."""
    calls, request = [], simulation.request

    def watched(laptop, method, *arguments, on_answer=lambda *_: None):
        calls.append(method)
        if given := answer(method):
            simulation._loop.call_soon(on_answer, *given)
        else:
            request(laptop, method, *arguments, on_answer=on_answer)

    simulation.request = watched
    return calls


@on_each_laptop
def test_no_way_of_losing_the_link_costs_a_sample_or_prints_a_traceback(tmp_path, caplog, laptop):
    faults = "edge-of-range@2+6", "adapter-off@14+4", "hung-disconnect@25+8", "service-restart@40+4"
    night = record(tmp_path, 45, plan_with(*faults, laptop=laptop))
    assert np.array_equal(samples(night), untroubled()[:90_000]) and not night.gaps
    assert not [each for each in caplog.records if each.name == "asyncio"]
    causes = [entry["cause"] for entry in night.events("reconnect_failed")]
    assert any("Bring the board nearer" in cause for cause in causes) and any("switched off" in each for each in causes)


@on_each_laptop
def test_a_write_that_the_board_has_no_buffer_for_is_sent_again_and_no_other_is(laptop):
    plan, refusals = plan_with(laptop=laptop), [0x11] * 5

    async def story(simulation):
        watch_calls(simulation, lambda method: method == "write" and refusals and ("result", refusals.pop()))
        await hear_audio(source(simulation, plan))
        assert not refusals
        refusals.append(0x0E)
        with pytest.raises(Unreachable, match=r"failed \(GATT Protocol Error: Unlikely Error\)"):
            await hear_audio(source(simulation, plan))

    run(plan, story)


@on_each_laptop
@pytest.mark.parametrize(("patience_s", "ending"), [(5, TimeoutError), (60, Unreachable)])
def test_a_connection_that_is_cancelled_or_runs_out_of_time_does_not_stay_pending(laptop, patience_s, ending):
    plan = plan_with(laptop=laptop)

    async def story(simulation):
        request = simulation.request

        def to_nowhere(laptop, method, *arguments, **options):
            arguments = (arguments[0], "F0:00:00:00:99:99") if method == "connect" else arguments
            request(laptop, method, *arguments, **options)

        simulation.request = to_nowhere
        with pytest.raises(ending):
            await asyncio.wait_for(hear_audio(source(simulation, plan)), patience_s)
        await asyncio.sleep(1)
        simulation.request = request
        assert (await simulation.call(0, "inspect"))["sockets"] == 0
        await hear_audio(source(simulation, plan))

    run(plan, story)


def test_the_old_bond_that_each_laptop_holds_would_lock_out_a_board_that_kept_its_address(tmp_path):
    install(tmp_path, plan := plan_with())
    radio = tmp_path / "radio.py"
    radio.write_text(radio.read_text("utf-8").replace("addr_mode=_RANDOM_ADDRESS, ", ""), "utf-8")
    with pytest.raises(Unreachable, match="bond"):
        run(plan_with(firmware=tmp_path), lambda simulation: hear_audio(source(simulation, plan)))


def test_on_macos_an_answer_that_comes_just_as_its_write_is_given_up_prints_no_traceback(caplog):
    plan = plan_with(laptop="macos")

    async def story(simulation):
        loop, trying = asyncio.get_running_loop(), asyncio.create_task(hear_audio(source(simulation, plan)))
        watch_calls(
            simulation, lambda m: m == "write" and loop.call_soon(loop.call_soon, trying.cancel) and ("result", 0)
        )
        await asyncio.wait([trying])

    run(plan, story)
    assert "InvalidStateError" not in caplog.text


def test_on_windows_a_failed_write_is_put_in_the_same_words_each_time():
    """bleak's message holds the bytes, and the journal takes each new wording for a new cause."""
    plan, causes = plan_with(laptop="windows"), set()

    async def story(simulation):
        watch_calls(simulation, lambda method: method == "write" and ("error", "not connected"))
        for _ in range(2):
            with pytest.raises(Unreachable) as failure:
                await hear_audio(source(simulation, plan))
            causes.add(str(failure.value))

    run(plan, story)
    assert causes == {"The Bluetooth link failed (Unreachable)."}


def test_on_windows_storing_and_reconnecting_outlive_a_close_that_hangs(tmp_path):
    most_threads = []

    async def count_threads(simulation, state):
        await asyncio.sleep(25)
        most_threads.append(sum(each.name == "chestpiece Bluetooth" for each in threading.enumerate()))

    before = sum(each.name == "chestpiece Bluetooth" for each in threading.enumerate())
    night = record(tmp_path, 30, plan_with("hung-disconnect@2+6", laptop="windows"), count_threads)
    assert most_threads[0] >= before + 2 and np.array_equal(samples(night), untroubled()[:60_000])


def test_on_windows_the_backlog_is_fetched_after_a_suspend_longer_than_the_wait_for_the_board(tmp_path, monkeypatch):
    monkeypatch.setattr(daemon, "RESUME_WITHIN_S", 20)
    night = record(tmp_path, 25, plan_with("suspend@2+30", laptop="windows"))
    assert night.events("stopped")[0]["cause"] == "reached its duration"
    assert np.array_equal(samples(night), untroubled()[:50_000])


def test_an_error_of_the_systems_own_at_the_start_of_a_scan_is_put_in_words():
    """As when Windows gives no radio to a 32-bit Python."""
    plan = plan_with(laptop="windows")

    async def story(simulation):
        watch_calls(simulation, lambda method: method == "state" and ("result", None))
        with pytest.raises(NoBluetooth, match="cannot scan"):
            await hear_audio(source(simulation, plan))

    run(plan, story)


def test_neither_firmware_1_nor_a_board_in_use_on_this_laptop_is_connected_to(monkeypatch):
    plan = plan_with()

    def in_use(board):
        raise ChestpieceError(f"{board.name} is in use")

    async def story(simulation):
        calls = watch_calls(simulation)
        with pytest.raises(ChestpieceError, match="simulator is in use"):
            await hear_audio(source(simulation, plan, check_free=in_use))
        monkeypatch.setattr("chestpiece.sources.scanning.SERVICES", [chestlink.SERVICE_UUID])
        monkeypatch.setattr(chestlink, "SERVICE_UUID", "a later firmware's")
        with pytest.raises(WrongFirmware, match=r"firmware 1.*chestpiece flash"):
            await hear_audio(source(simulation, plan))
        assert "connect" not in calls

    run(plan, story)
