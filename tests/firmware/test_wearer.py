"""The empty cell and the LED."""

import asyncio
from contextlib import suppress

from chestpiece.simulator.backend import backends
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.source import Block, Status, Unreachable
from tests.night import plan_with, run
from tools.pc_board import run_micropython

FAKE_PINS = """
import sys
class Pin:
    IN = OUT = PULL_DOWN = ATTN_11DB = level = mv = 0
    def __init__(self, *a, **k): pass
    def value(self, level=None):
        Pin.level = Pin.level if level is None else level
        return Pin.level
    def read_uv(self): return Pin.mv * 500
class Modules:
    Pin = ADC = Pin
    def mcu_temperature(): return 40
sys.modules.update(machine=Modules, esp32=Modules)
"""


def test_with_an_empty_cell_the_board_hands_over_all_that_it_holds_and_then_sleeps():
    plan = plan_with("battery-empty@0+0", "congestion@20+20")

    async def story(simulation):
        stored = 0
        with suppress(Unreachable):
            async with BluetoothSource([plan.known_board], simulation, backends(simulation)).connect() as connection:
                await connection.start((await connection.read_clock()).index)
                while True:
                    if isinstance(event := await connection.receive(), Block):
                        stored = event.index + len(event.samples)
                    elif isinstance(event, Status):
                        status = event
                        await asyncio.sleep(1)
                        connection.confirm(stored)
        return stored, status, await simulation.call(0, "inspect")

    stored, status, seen = run(plan, story)
    assert "empty" in status.shutdown_cause and status.temperature_c == 45 and stored == status.end_index
    assert 40 < seen["slept_at_s"] < 56 and not seen["resets"]


def test_with_an_empty_cell_and_no_laptop_it_sleeps_within_minutes():
    plan = plan_with("battery-empty@0+0")

    async def story(simulation):
        async with BluetoothSource([plan.known_board], simulation, backends(simulation)).connect() as connection:
            await connection.start((await connection.read_clock()).index)
        await asyncio.sleep(160)
        return (await simulation.call(0, "inspect"))["slept_at_s"]

    assert 120 < run(plan, story) < 160


def test_neither_a_dip_nor_a_missing_cell_nor_a_charging_one_counts_as_empty():
    script = """
from power import Power
def is_empty(readings_mv, on_usb=0):
    power, Pin.level = Power("esp32s3"), on_usb
    for Pin.mv in readings_mv:
        power.measure()
    print(power.is_empty)
is_empty([3250] * 6)
is_empty([3250] * 5 + [3400] + [3250] * 5)
is_empty([100] * 20)
is_empty([3250] * 20, on_usb=1)
"""
    assert run_micropython(FAKE_PINS + script).split() == [b"True", b"False", b"False", b"False"]


def test_the_led_goes_dark_after_a_minute_of_streaming_and_stays_dark_through_a_lost_link():
    script = """
from led import Led
led = Led("esp32s3")
for seconds, is_streaming, is_low in (55, 1, 0), (6, 1, 0), (60, 1, 1), (590, 0, 0), (20, 0, 0):
    was_lit = 0
    for _ in range(50 * seconds):
        led.step(is_streaming, is_low)
        was_lit |= Pin.level
    print(was_lit)
"""
    assert run_micropython(FAKE_PINS + script).split() == [b"1", b"1", b"0", b"0", b"1"]
