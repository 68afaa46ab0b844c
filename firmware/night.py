"""Wires microphone, backlog, radio and card together, and runs the main loop."""

import json

import machine

import identity
import memory
from backlog import Backlog, Place
from capture import Capture
from decimator import BLOCK_SAMPLES, Decimator
from health import Health
from led import Led
from microphone import Microphone
from pins import CARD_PINS
from power import Power
from radio import Radio
from station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from card import Card

LAST_INDEX = 0x3FFF0000  # after 6 days an index would outgrow a small integer, so a new stream starts


class Night:
    def __init__(self, facts: "dict[str, Any]", radio: Radio, microphone: Microphone, watchdog: machine.WDT) -> None:
        self._microphone, self._watchdog = microphone, watchdog
        decimator, self._power, self._led = Decimator(facts["gain_db"]), Power(facts["board"]), Led(facts["board"])
        self._capture = Capture(microphone, decimator)
        self._health = Health(microphone, self._capture, self._power)
        self._station = Station(radio, self._capture, self._health)
        key, self._card = identity.key(), self._find_card(facts)
        facts.update(identity.this_boot(), slot_spans=microphone.probe_slots(decimator.words))
        ring, collect_us = memory.make_ring(microphone.pause_us)  # last, as it takes what is left
        self._backlog = Backlog(ring)
        self._place = Place(self._backlog)
        microphone.begin(decimator.words)
        facts.update(pause_ms=microphone.pause_us // 1000, collect_ms=collect_us // 1000)
        facts.update(backlog_bytes=len(ring), idf_free_bytes=memory.idf_free_bytes())
        self._station.begin(key, json.dumps(facts).encode(), self._place)  # later, no piece of heap may be as large
        self._health.card = self._card
        if self._card:
            self._card.begin(Place(self._backlog))
        else:
            facts.clear()
        self._health.note_free_memory()

    def record(self) -> None:
        """Returns when the battery is empty."""
        try:
            while not self._health.may_sleep:
                self.step()
        finally:
            self._led.show(False)
            if self._card:
                self._card.let_go()

    def step(self) -> None:
        self._take_block()
        if self._card:
            self._card.step(self._station.time)

    def _take_block(self) -> None:
        """All but the card's work, which is why the card may call it."""
        capture, card, is_streaming = self._capture, self._card, self._station.is_streaming
        capture.step(self._backlog)
        self._station.step()
        self._health.step(self._backlog, self._place, is_streaming)
        heart = card.heart_light(not self._led.is_dark) if card else None
        self._led.step(is_streaming, self._power.is_low, heart, bool(card and card.has_trouble()))
        if capture.now() > LAST_INDEX:
            machine.reset()
        self._watchdog.feed()

    def _keep_up(self) -> None:
        if self._microphone.lag_samples() >= BLOCK_SAMPLES:
            self._take_block()

    def _find_card(self, facts: "dict[str, Any]") -> "Card | None":
        if facts["board"] not in CARD_PINS or not memory.has_psram():
            return None
        from card import Card  # a smaller heap has no room for it

        try:
            return Card(facts, self._capture, self._power, self._keep_up)
        except ValueError:  # octal PSRAM has the pins
            return None
