"""Starts the firmware, which runs until the battery is empty or Ctrl-C comes on the USB console."""

import machine

import identity
import memory
from microphone import Microphone
from radio import Radio

WATCHDOG_MS = 8000
REFLASHING_MS = 3_600_000  # the watchdog cannot be stopped, only made patient


def run() -> None:
    facts = identity.settings()
    machine.freq(240_000_000)
    watchdog = machine.WDT(timeout=WATCHDOG_MS)
    radio = Radio(facts["id"], facts["name"])
    try:
        microphone = Microphone(facts["board"], *memory.dma_buffers())
        from night import Night  # only now, since its code and buffers make the heap grow: see memory.py

        Night(facts, radio, microphone, watchdog).record()
    finally:
        radio.stop()


try:
    run()  # after any other exception, the watchdog restarts the board
    machine.deepsleep()  # until it is switched off and on
except KeyboardInterrupt:
    machine.WDT(timeout=REFLASHING_MS)
