"""Makes a folder look like another account's, also when the tests run as root."""

import ctypes
import os
import sys
from contextlib import contextmanager

import pytest

CAPABILITIES_V3 = 0x20080522
OVERRIDES = 0b110  # CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH, which let root pass over file modes


@contextmanager
def of_another_account(path, mode=0):
    if sys.platform == "win32" or (os.geteuid() == 0 and sys.platform != "linux"):
        pytest.skip("file modes do not bind here")
    before = path.stat().st_mode
    path.chmod(mode)
    try:
        with _bound_by_file_modes():
            yield
    finally:
        path.chmod(before)


@contextmanager
def _bound_by_file_modes():
    if os.geteuid() != 0:
        yield
        return
    libc, header, sets = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(CAPABILITIES_V3, 0), (ctypes.c_uint32 * 6)()
    assert libc.capget(header, sets) == 0
    effective = sets[0]
    sets[0] &= ~OVERRIDES
    assert libc.capset(header, sets) == 0
    try:
        yield
    finally:
        sets[0] = effective
        libc.capset(header, sets)
