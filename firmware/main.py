"""Wires the firmware together, and runs it until Ctrl-C on the USB console."""

import machine

import identity
from backlog import Backlog, largest_ring
from capture import Capture
from decimator import Decimator
from health import Health
from microphone import Microphone
from radio import Radio
from station import Station

WATCHDOG_MS = 8000
REFLASHING_MS = 3_600_000  # the watchdog cannot be stopped, only made patient
LAST_INDEX = 0x3FFF0000  # after 6 days an index would outgrow a small integer, so a new stream starts


def run() -> None:
    facts, key = identity.settings(), identity.key()
    machine.freq(240_000_000)
    watchdog = machine.WDT(timeout=WATCHDOG_MS)
    radio = Radio(facts["id"], facts["name"])
    try:
        decimator = Decimator(facts["gain_db"])
        microphone = Microphone(facts["board"], decimator.words)
        capture = Capture(microphone, decimator)
        health = Health(facts["board"], microphone)
        facts.update(identity.this_boot())
        station = Station(radio, capture, health, key, facts["stream"])
        ring, pause_us = largest_ring(microphone.buffer_us * 3 // 4)  # last, as it takes what is left
        backlog = Backlog(ring)
        facts.update(backlog_bytes=len(ring), collect_ms=pause_us // 1000, slot_spans=microphone.slot_spans)
        station.describe(facts)
        del facts
        health.note_free_memory()
        microphone.begin()
        while capture.now() < LAST_INDEX:
            capture.step(backlog)
            station.serve(backlog)
            health.step(station.is_streaming)
            watchdog.feed()
        machine.reset()
    finally:
        radio.stop()


try:
    run()  # after any other exception, the watchdog restarts the board
except KeyboardInterrupt:
    machine.WDT(timeout=REFLASHING_MS)
