import asyncio
import ctypes.util
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from chestpiece.sources.capture import MicrophoneConnection
from chestpiece.sources.clock import Clock
from chestpiece.sources.portaudio import PortAudioMicrophone, list_portaudio_microphones
from chestpiece.sources.source import Block, StreamGap, Unreachable
from chestpiece.storage import Recording
from tests import needs
from tests.night import samples
from tests.sources.sound_servers import no_services

ALSA = """
pcm.stethoscope {{ type plug; slave {{ pcm raw; rate 44100; channels 1; format S16_LE }} }}
pcm.raw {{ type file; slave.pcm {{ type null }}; file /dev/null; infile "{}"; format raw }}
"""


@pytest.fixture
def chestpiece(tmp_path):
    """The command, on a computer whose sound card plays a 100 Hz and a 3 kHz tone."""
    if sys.platform != "linux" or not ctypes.util.find_library("portaudio"):
        needs.absent("PortAudio on ALSA is not installed")
    t = np.arange(30 * 44100) / 44100
    (8000 * (np.sin(2 * np.pi * 100 * t) + np.sin(2 * np.pi * 3030 * t))).astype("<i2").tofile(tmp_path / "raw")
    (tmp_path / ".asoundrc").write_text(ALSA.format(tmp_path / "raw"))
    environment = os.environ | {"HOME": str(tmp_path)} | no_services(tmp_path)
    return lambda *words: subprocess.run(
        [sys.executable, "-m", "chestpiece", *words], env=environment, cwd=tmp_path, capture_output=True, text=True
    )


def test_a_sound_card_is_listed_and_recorded_through_portaudio_with_the_cable_warning(chestpiece, tmp_path):
    assert "stethoscope" in chestpiece("devices").stdout
    done = chestpiece("record", "--microphone", "steth", "--duration", "4", "--no-browser")
    assert done.returncode == 0 and "Never sleep on a cable" in done.stdout, done
    (folder,) = (tmp_path / "nights").iterdir()
    error = np.abs(np.fft.rfft(samples(Recording.open(folder)))) / 4000 - 8000 * (np.arange(4001) == 400)
    assert np.abs(error).max() < 20


def test_without_a_name_the_microphones_are_listed_and_none_is_recorded(chestpiece, tmp_path):
    done = chestpiece("record", "--microphone", "--duration", "1", "--no-browser")
    assert done.returncode == 2 and "which microphone?" in done.stderr and "stethoscope; raw" in done.stderr
    assert not (tmp_path / "nights").exists()


def capture(taken_s, overflowed=None, level=0.5):
    """The blocks and gaps that come of tenths of a second which were taken then, up to the microphone's loss."""

    async def listen():
        connection, events = MicrophoneConnection("card", "card", 48000, Clock()), []
        for block, at_s in enumerate(taken_s):
            connection.deliver(np.full(4800, level, np.float32), at_s, overflowed=block == overflowed)
        connection.lose("unplugged")
        try:
            while True:
                events.append(await connection.receive())
        except Unreachable as end:
            return [event for event in events if isinstance(event, Block | StreamGap)], str(end)

    return asyncio.run(listen())


@pytest.mark.parametrize(("lost_s", "overflowed"), [(0.7, 20), (0.7, None), (0.1, None), (0.02, 20), (100, None)])
def test_lost_sound_becomes_a_gap_as_long_as_the_clock_says_whether_the_card_tells_or_not(lost_s, overflowed):
    events, _ = capture([block / 10 + lost_s * (block >= 20) for block in range(60)], overflowed)
    (gap,) = (event for event in events if isinstance(event, StreamGap))
    assert (gap.index, gap.length, gap.estimated) == (4000, pytest.approx(2000 * lost_s, abs=2), True)
    lengths = [event.length if event is gap else len(event.samples) for event in events]
    assert [event.index for event in events] == [0, *np.cumsum(lengths)[:-1]]


def test_jitter_drift_and_delays_that_are_made_up_leave_no_gap_and_lose_nothing():
    taken_s = np.arange(3000) / 10 * 1.0005 + np.random.default_rng(0).uniform(0, 0.07, 3000)
    taken_s[500:505] = taken_s[505]
    taken_s[-4:] += 0.4
    events, _ = capture(taken_s)
    assert all(isinstance(event, Block) for event in events)
    assert sum(len(event.samples) for event in events) > 2990 * 200


def test_a_microphone_that_gives_only_zeros_is_not_recorded_and_permission_is_named():
    events, end = capture(np.arange(40) / 10, level=0)
    assert not events and "privacy settings" in end


def test_on_windows_each_microphone_is_listed_once_through_wasapi_and_no_mapper_is(monkeypatch):
    name = "Mikrofon (USB Audio Device with a long name)"
    names = ["Microsoft Soundmapper - Input", name[:31], "Primärer Soundaufnahmetreiber", name, name]
    systems = [("MME", [0, 1]), ("Windows DirectSound", [2, 3]), ("Windows WASAPI", [4])]
    sounddevice = SimpleNamespace(
        query_hostapis=lambda: [{"name": n, "devices": d, "default_input_device": d[-1]} for n, d in systems],
        query_devices=lambda i: {"name": names[i], "index": i, "max_input_channels": 2, "default_samplerate": 48000},
    )
    monkeypatch.setitem(sys.modules, "sounddevice", sounddevice)
    assert list_portaudio_microphones() == [PortAudioMicrophone(name, 4, 48000, is_default=True, is_wasapi=True)]


def test_a_recorder_that_was_held_up_does_not_take_that_for_a_silent_microphone():
    async def listen():
        loop, connection = asyncio.get_running_loop(), MicrophoneConnection("card", "card", 48000, Clock())
        connection.deliver(np.ones(1, np.float32), 0)
        await connection.read_clock()
        real_time = loop.time

        def hold_up():
            loop.time = lambda: real_time() + 10
            loop.call_later(0.05, connection.deliver, np.zeros(48000, np.float32), 0)

        loop.call_later(0.05, hold_up)
        while not isinstance(event := await connection.receive(), Block):
            pass
        return event

    assert asyncio.run(listen()).index == 0
