"""The firmware among the virtual chip's locks, heaps, buffers and collector."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from chestpiece.simulator.backend import backends
from chestpiece.simulator.plan import Plan
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.clock import Clock
from chestpiece.sources.handshake import SMALLEST_MTU, SmallMtu, WrongFirmware
from chestpiece.sources.serial import SerialSource
from chestpiece.sources.source import Block, Reading, Status
from tests.night import plan_with, record, run, samples, until, untroubled
from tests.sources.test_serial import board_on_a_cable
from tools.connects import connect_often


def connected(plan, story):
    async def connect(simulation):
        await asyncio.sleep(5)
        async with BluetoothSource([plan.known_board], simulation, backends(simulation)).connect() as connection:
            return await story(connection, simulation)

    return run(plan, connect)


async def facts(connection, _simulation):
    return connection.device.facts


async def status(connection, _simulation):
    while not isinstance(event := await connection.receive(), Status):
        pass
    return event


def test_pairing_at_any_moment_never_resets_the_board(spoiled):
    tally = connect_often(Plan(), 12)
    assert (tally.streamed, tally.resets, tally.risky_calls) == (12, 0, 0) and tally.strangers_paired
    calls_the_radio = spoiled("radio.py", "if not (self.peers or self._advertising):", "if len(self.peers) < 3:")
    assert connect_often(Plan(firmware=calls_the_radio), 12).resets


def test_commands_are_answered_without_waiting_for_the_vm_to_give_way(spoiled):
    async def round_trip_s(connection, _simulation):
        while not isinstance(event := await connection.receive(), Reading):
            pass
        return event.round_trip_s

    keeps_the_gil = spoiled("radio.py", "sleep_ms(0)", "pass")
    assert connected(Plan(), round_trip_s) < 0.5 < connected(Plan(firmware=keeps_the_gil), round_trip_s)


def test_start_up_beats_the_watchdog_when_psram_is_slow_to_scan(first_firmware):
    async def resets(simulation):
        await asyncio.sleep(10)
        return (await simulation.call(0, "inspect"))["resets"]

    assert not run(Plan(scan_ms_per_mb=300), resets)
    assert run(Plan(firmware=first_firmware), resets)


@pytest.mark.parametrize("scan_ms_per_mb", [40, 120, 300])
def test_the_ring_is_as_large_as_a_collection_allows(scan_ms_per_mb):
    said = connected(Plan(scan_ms_per_mb=scan_ms_per_mb), facts)
    assert said["collect_ms"] <= said["pause_ms"] and said["idf_free_bytes"] > 20_000
    assert said["backlog_bytes"] == 6_000_000 or said["collect_ms"] > 0.9 * said["pause_ms"]


def test_a_plain_esp32_keeps_its_reserve_only_if_the_microphone_is_opened_before_the_heap_grows(spoiled):
    assert connected(Plan(board="esp32"), facts)["idf_free_bytes"] > 24_000
    grows_first = spoiled("main.py", "import memory", "import memory, night; held = bytearray(3560)")
    assert connected(Plan(board="esp32", firmware=grows_first), facts)["idf_free_bytes"] < 12_000


def test_it_starts_without_an_adc_calibration_and_counts_the_copying_of_sound_as_load():
    said = connected(Plan(defects=frozenset({"no-adc-calibration"})), status)
    assert said.battery_mv is None and not said.shutdown_cause
    assert said.load_percent == 17, "3 ms in the loop and 0.57 ms in the read, of each 20"


def test_the_board_asks_for_a_larger_mtu_if_the_laptop_does_not_and_names_one_that_is_too_small():
    async def most_samples_a_frame(connection, _simulation):
        await connection.start((await connection.read_clock()).oldest_index)
        events = [await connection.receive() for _ in range(10)]
        return max(len(event.samples) for event in events if isinstance(event, Block))

    assert connected(Plan(laptop_asks_for_mtu=False), most_samples_a_frame) > 200
    assert connected(Plan(mtu=SMALLEST_MTU), most_samples_a_frame) > 5
    for asks in (True, False):
        with pytest.raises(SmallMtu, match="MTU of 39"):
            connected(Plan(mtu=SMALLEST_MTU - 1, laptop_asks_for_mtu=asks), facts)


def unnoticed_overruns(out, plan, shortest_s):
    """Pauses grow by a millisecond at a time, from a length that the microphone's buffers cover to one they do not."""
    pauses = plan_with(*(f"overrun@{1 + i}+{shortest_s + i / 1000:.3f}" for i in range(24))).faults
    overruns_s = []

    async def look(simulation, state):
        await until(lambda: state.recorded_s > 25)
        overruns_s.extend(filter(None, (await simulation.call(0, "inspect"))["overruns_s"]))

    gaps = record(out, 27, replace(plan, faults=pauses), look).gaps
    assert 0 < len(overruns_s) < len(pauses)
    return [at_s for at_s in overruns_s if not any(abs(gap.start_s - at_s) < 0.5 for gap in gaps)]


def test_no_pause_loses_audio_unnoticed(tmp_path, spoiled):
    assert not unnoticed_overruns(tmp_path / "right", Plan(board="esp32"), 0.095)
    counts_every_buffer = spoiled("microphone.py", "(buffers - 1) *", "(buffers + 1) *")
    assert unnoticed_overruns(tmp_path / "wrong", Plan(board="esp32", firmware=counts_every_buffer), 0.095)


def test_when_the_hardware_aes_gives_zeros_the_link_is_dropped_and_no_sound_is_lost(tmp_path):
    night = record(tmp_path, 15, plan_with("aes-failure@3+6"))
    assert np.array_equal(samples(night), untroubled()[:30_000]) and not night.gaps
    assert 3 < night.events("disconnected")[0]["at_s"] < 4.5 and night.events("connected")[-1]["at_s"] > 9


def test_each_boot_has_an_address_of_its_own_and_nothing_is_written_to_flash(tmp_path):
    seen = []

    async def look(simulation, state):
        for at_s in (1, 8):
            await until(lambda at_s=at_s: state.recorded_s > at_s)
            seen.append(await simulation.call(0, "inspect"))

    record(tmp_path, 12, plan_with("reboot@3+1", board="esp32"), look)
    assert seen[0]["address"] != seen[1]["address"] and not seen[1]["flash_writes_s"]


def test_a_board_with_the_first_firmware_is_recognised_over_bluetooth_and_usb(first_firmware, tmp_path):
    async def over_usb(plan):
        async with SerialSource(str(plan.usb_port), [plan.known_board], Clock()).connect():
            pass

    plan, advice = Plan(board="esp32", firmware=first_firmware), r"firmware 1.*`chestpiece flash`"
    with pytest.raises(WrongFirmware, match=advice):
        connected(plan, facts)
    plan = replace(plan, speed=4, usb_port=tmp_path / "port")
    with board_on_a_cable(plan, {}), pytest.raises(WrongFirmware, match=advice):
        asyncio.run(over_usb(plan))
