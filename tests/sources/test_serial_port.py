import sys

import pytest
from serial.serialutil import SerialBase

from chestpiece.device import ports
from chestpiece.sources import serial_port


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
