"""Whatever happens to the stethoscope, the laptop's own microphone is never recorded in its place."""

import asyncio
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from chestpiece.errors import ChestpieceError
from chestpiece.recorder.daemon import Recorder, Task
from chestpiece.recorder.state import Link, NightState
from chestpiece.sources import pulse
from chestpiece.sources.clock import Clock
from chestpiece.sources.microphone import MicrophoneSource, list_microphones
from chestpiece.sources.source import Unreachable
from chestpiece.storage import Recording
from tests.night import samples, until
from tests.sources.sound_servers import PipeWire, PulseAudio, running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these sound servers are Linux's")
HEART_HZ, BEDROOM_HZ = 100, 400


@pytest.fixture
def server(request, monkeypatch):
    with running(getattr(request, "param", PulseAudio), monkeypatch) as server:
        server.laptop, server.stethoscope = server.plug("laptop", BEDROOM_HZ), server.plug("stethoscope", HEART_HZ)
        yield server


def record(folder, name, *steps):
    """Takes each `(link, step)` once the link is so, and then presses Ctrl-C."""
    state = NightState()

    async def story():
        for link, step in steps:
            await until(lambda link=link: state.link is link)
            enough_s = state.recorded_s + 1
            await (until(lambda s=enough_s: state.recorded_s > s) if link is Link.LIVE else asyncio.sleep(1.5))
            await asyncio.to_thread(step)
        state.request_stop()

    async def night():
        recorder = Recorder(MicrophoneSource(name, Clock()), Clock(), Task(folder, folder), state, int)
        await asyncio.wait_for(asyncio.gather(recorder.record(), story()), 90)

    asyncio.run(night())
    return Recording.open(state.folder)


def loudest(sound, tone_hz):
    """The tone's amplitude in the tenth of a second where it is highest. A microphone's tone has 0.5."""
    tenths = sound[: len(sound) // 200 * 200].reshape(-1, 200) / 32768
    return np.abs(tenths @ np.exp(2j * np.pi * tone_hz * np.arange(200) / 2000)).max() / 100


def gaps_of_a_night_without_the_bedroom(night):
    assert loudest(samples(night), HEART_HZ) > 0.4 and loudest(samples(night), BEDROOM_HZ) < 0.05
    return [gap for gap in night.gaps if gap.cause == "microphone disconnected"]


@pytest.mark.parametrize("server", [PulseAudio, PipeWire], indirect=True)
def test_unplugging_leaves_a_gap_and_plugging_in_again_continues_the_night(server, tmp_path):
    night = record(
        tmp_path,
        "steth",
        (Link.LIVE, lambda: server.unplug("stethoscope")),
        (Link.LOST, lambda: server.plug("stethoscope", HEART_HZ)),
        (Link.LIVE, lambda: None),
    )
    (gap,) = gaps_of_a_night_without_the_bedroom(night)
    assert gap.end_s - gap.start_s > 1.5 and loudest(samples(night)[round(gap.end_s * 2000) :], HEART_HZ) > 0.4


def test_the_default_is_the_source_that_was_the_default_at_the_start_and_a_stop_does_not_wait_for_it(server, tmp_path):
    server.pactl("set-default-source", server.stethoscope)
    night = record(tmp_path, "pulse", (Link.LIVE, lambda: server.unplug("stethoscope")), (Link.LOST, lambda: None))
    (gap,) = gaps_of_a_night_without_the_bedroom(night)
    assert gap.end_s == night.duration_s and night.events("stopped")[0]["cause"] == "stopped by the user"


def test_a_filter_that_the_server_moves_to_the_laptops_microphone_is_not_followed(server, tmp_path):
    server.load("filter", "module-remap-source", "source_name=filtered", f"master={server.stethoscope}")
    night = record(tmp_path, "filtered", (Link.LIVE, lambda: server.unplug("stethoscope")), (Link.LOST, lambda: None))
    assert gaps_of_a_night_without_the_bedroom(night)


def test_a_source_that_switches_from_its_jack_to_its_built_in_microphone_is_not_followed(server, tmp_path, monkeypatch):
    """Only hardware has ports, so this adds one to the real server's answers."""
    port, as_microphone = SimpleNamespace(name="headset-mic", description="", available="yes"), pulse._microphone

    def with_port(source, *default):
        source.port_active = port
        return as_microphone(source, *default)

    monkeypatch.setattr(pulse, "_microphone", with_port)
    switch = (Link.LIVE, lambda: setattr(port, "name", "internal-mic"))
    (gap,) = gaps_of_a_night_without_the_bedroom(night := record(tmp_path, "steth", switch, (Link.LOST, lambda: None)))
    assert gap.end_s == night.duration_s


def chosen(name):
    async def connect():
        async with MicrophoneSource(name, Clock()).connect() as connection:
            return connection.device.name

    return asyncio.run(connect())


def test_the_real_sources_are_listed_and_one_that_is_missing_is_not_made_up_for(server):
    assert {"Monitor of stethoscope", "Monitor of laptop"} <= set(names := list_microphones())
    assert not {"default", "pulse"} & set(names)
    server.unplug("stethoscope")
    with pytest.raises(Unreachable, match="no microphone called 'stethoscope'"):
        chosen("stethoscope")


def test_a_name_must_fit_one_source_and_a_microphone_comes_before_a_monitor(server):
    with pytest.raises(ChestpieceError, match="fits several"):
        chosen("monitor")
    server.load("microphone", "module-null-source", "source_name=usb_stethoscope", "description=USB")
    assert chosen("STETH") == "USB"


def test_pulse_source_in_the_environment_chooses_the_default(server, monkeypatch):
    server.pactl("set-default-source", server.laptop)
    assert chosen("default") == "Monitor of laptop"
    monkeypatch.setenv("PULSE_SOURCE", server.stethoscope)
    assert chosen("default") == "Monitor of stethoscope"
