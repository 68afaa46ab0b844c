"""Wires microphone, backlog and radio together, and runs the main loop."""

import json

import machine

import identity
import memory
from backlog import Backlog
from capture import Capture
from decimator import Decimator
from health import Health
from led import Led
from microphone import Microphone
from power import Power
from radio import Radio
from station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LAST_INDEX = 0x3FFF0000  # after 6 days an index would outgrow a small integer, so a new stream starts


def record(facts: "dict[str, Any]", key: bytes, radio: Radio, microphone: Microphone, watchdog: machine.WDT) -> None:
    """Returns when the battery is empty."""
    decimator, power, led = Decimator(facts["gain_db"]), Power(facts["board"]), Led(facts["board"])
    capture = Capture(microphone, decimator)
    health = Health(microphone, capture, power)
    station = Station(radio, capture, health)
    facts.update(identity.this_boot(), slot_spans=microphone.probe_slots(decimator.words))
    ring, collect_us = memory.make_ring(microphone.pause_us)  # last, as it takes what is left
    backlog = Backlog(ring)
    microphone.begin(decimator.words)
    facts.update(pause_ms=microphone.pause_us // 1000, collect_ms=collect_us // 1000)
    facts.update(backlog_bytes=len(ring), idf_free_bytes=memory.idf_free_bytes())
    station.begin(key, json.dumps(facts).encode(), backlog)  # later, the heap may have no piece as large as this text
    facts.clear()
    health.note_free_memory()
    try:
        while not health.may_sleep:
            capture.step(backlog)
            station.step()
            health.step(backlog, station.is_streaming)
            led.step(station.is_streaming, power.is_low)
            if capture.now() > LAST_INDEX:
                machine.reset()
            watchdog.feed()
    finally:
        led.show(False)
