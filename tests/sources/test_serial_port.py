import asyncio
import sys

import pytest
from serial.serialutil import SerialBase

from chestpiece.device import ports
from chestpiece.sources import serial_port
from chestpiece.sources.clock import Clock
from chestpiece.sources.serial import SerialSource
from chestpiece.sources.source import Unreachable


class BridgeOnWindows(SerialBase):
    """Its driver sets RTS before DTR on opening, and clears DTR before RTS on closing, as mpremote's source says."""

    resets = 0

    def open(self):
        self.is_open, self.lines = True, {"rts": False, "dtr": False}
        self._update_rts_state()
        self._update_dtr_state()

    def close(self):
        if self.is_open:
            self._switch(dtr=False)
            self._switch(rts=False)
        self.is_open = False

    def _update_rts_state(self):
        self._switch(rts=self.rts)

    def _update_dtr_state(self):
        self._switch(dtr=self.dtr)

    def _switch(self, **line):
        self.lines |= line
        BridgeOnWindows.resets += self.lines == {"rts": True, "dtr": False}


@pytest.mark.parametrize(("platform", "resets"), [("win32", 0), ("unguarded", 2)])
def test_on_windows_a_port_is_opened_and_closed_without_resetting_the_board(monkeypatch, platform, resets):
    monkeypatch.setattr(BridgeOnWindows, "resets", 0)
    monkeypatch.setattr(serial_port, "Serial", BridgeOnWindows)
    monkeypatch.setattr(ports, "board_ports", dict)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        ports.Port("COM3")
    assert BridgeOnWindows.resets == resets


def test_a_cable_that_is_pulled_while_its_port_opens_is_only_a_failed_try(monkeypatch):
    termios = pytest.importorskip("termios")

    def pulled(_port):
        raise termios.error(5, "Input/output error")  # from the tcflush in pyserial's `open`

    monkeypatch.setattr(serial_port.Serial, "open", pulled)
    with pytest.raises(Unreachable, match="Check the cable"):
        asyncio.run(SerialSource("port", [], Clock()).connect().__aenter__())
