"""The firmware's own modules, under real MicroPython."""

import json

import numpy as np
import pytest

from chestlink import frames
from chestpiece.sources.sequencer import Sequencer
from chestpiece.sources.source import Block
from tools.pc_board import run_micropython

# The simulator's stand-ins allocate, so this has its own, which do not.
LOCKED_HEAP = """
import json, micropython, sys, os
noise, now_us, sent = os.urandom(3528), 0, [0] * 256
class Anything:
    IN = OUT = PULL_DOWN = RX = MONO = STEREO = ATTN_11DB = 0
    def __init__(self, *a, **k): pass
    def config(self, **k): pass
    def active(self, on): pass
    def deinit(self): pass
    def value(self, level=0): return 0
    def gatts_set_buffer(self, handle, size): pass
    def gap_advertise(self, *a, **k): pass
    def read_uv(self): return 1900000
    def irq(self, handler): Anything.handler = handler
    def gatts_register_services(self, services): return [(1, 2)]
    def gatts_read(self, handle): return command
    def gatts_notify(self, connection, handle, frame):
        global last
        last = frame
        sent[len(frame)] += 1
    def readinto(self, words):
        global now_us
        now_us += 20000
        for i in range(len(words)): words[i] = noise[i]
class Modules:
    I2S = Pin = ADC = BLE = UUID = Anything
    def ticks_us(): return now_us
    def ticks_ms(): return 0
    def ticks_diff(a, b): return a - b
    def sleep_ms(ms): ms or Anything.handler(event[0], event[1])
    def mcu_temperature(): return 40
sys.modules.update(machine=Modules, bluetooth=Modules, time=Modules, esp32=Modules)
from backlog import Backlog
from capture import Capture
from ccm import Ccm
from chestlink import frames, proof
from decimator import Decimator
from health import Health
from led import Led
from microphone import Microphone
from power import Power
from radio import Radio
from station import Station
decimator = Decimator(18)
microphone, backlog, key = Microphone("esp32", 20, 0), Backlog(bytearray(5000)), bytes(32)
capture, led = Capture(microphone, decimator), Led("esp32")
health = Health(microphone, capture, Power("esp32s3"))
station = Station(Radio("00" * 6, "name"), capture, health)
station.begin(key, b"{}", backlog)
microphone.begin(decimator.words)
def run(blocks):
    global now_us
    for block in range(blocks):
        now_us += 500000 if block == 150 else 0
        capture.step(backlog)
        station.step()
        health.step(backlog, station.is_streaming)
        led.step(station.is_streaming, False)
def say(frame):
    global command
    command = frame
    run(1)
    command = b""  # from then on, the laptop writes in every block
    run(1)
def sealed(count, *fields):
    frame = bytearray(bytes((frames.SEALED, count, 0, 0)) + frames.pack(*fields) + bytes(36))[:36]
    Ccm(proof.derive(key, proof.HOST_KEY, said)).seal(frame[:4] + bytes(9), frame, 4, 24)
    return frame
event = (21, (1, 185))
run(1)
event = (3, (1, 2))
say(frames.pack_plain(frames.HELLO, bytes(16)))
said = proof.transcript(bytes(16), frames.unpack_plain(last)[2], frames.RECORD, bytes(8))
say(frames.pack_plain(frames.PROVE, frames.RECORD, bytes(8), proof.derive(key, proof.HOST_PROOF, said)))
say(sealed(0, frames.TIME, 1_800_000_000_123, -5 * 3600))
micropython.heap_lock()
run(100)  # nobody listens, and the backlog overflows
micropython.heap_unlock()
say(sealed(1, frames.START, 0))
micropython.heap_lock()
run(300)  # catching up, then live, with an overrun
micropython.heap_unlock()
print(json.dumps([sent[182], sent[36], microphone.overruns, station.time]))
"""

FRAMING = """
import json, sys
from binascii import hexlify
from backlog import Backlog
from framer import Framer
with open("input", "rb") as file:
    steps, audio = json.loads(file.readline()), file.read()
backlog, framer = Backlog(bytearray(6000)), Framer()
for step, a, b in steps:
    if step == "append":
        backlog.append(a, bytearray(audio[2 * a : 2 * (a + b)]), b)
    elif step == "seek":
        framer.seek(backlog, a)
        print("seek", a)
    elif step == "release":
        backlog.release(a)
    else:
        while b and framer.stage(backlog, b % 4 == 0):
            framer.fill(backlog, frame := bytearray(a + 8), 0, a)
            print(hexlify(frame).decode(), a)
            b -= 1
"""


def test_nothing_allocates_per_block_and_the_time_is_kept():
    audio_frames, gaps, overruns, time = json.loads(run_micropython(LOCKED_HEAP))
    assert audio_frames > 60 and (gaps, overruns) == (2, 1)
    assert time[1:] == [1_800_000_000_123, -5 * 3600]


def random_story(rng, length):
    """Steps for the board, and which samples it was never given."""
    steps, skipped, index = [], np.zeros(length, bool), 0
    while index < length - 1000:
        for _ in range(rng.choice([1, 1, 3, 40])):
            if index < length - 1000:
                if rng.random() < 0.03:
                    skipped[index : (index := index + int(rng.integers(1, 500)))] = True
                steps.append(("append", index, count := int(rng.choice([40, 120, 200, 200, 200]))))
                index += count
        steps.append(("send", int(rng.choice([24, 25, 31, 32, 88, 170, 232])), int(rng.integers(40))))
        if rng.random() < 0.2:
            steps.append(("seek", max(0, index - int(rng.integers(-300, 3000))), 0))
        if rng.random() < 0.2:
            steps.append(("release", max(0, index - int(rng.integers(3000, 6000))), 0))
    return steps, skipped


@pytest.mark.parametrize("seed", range(3))
def test_frames_of_any_size_carry_the_right_samples_through_overflows_and_rewinds(seed):
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.choice([0, 3, 300, 40000], 400), 500)
    audio = np.clip(rng.normal(size=len(levels)) * levels, -32768, 32767).astype(np.int16)
    steps, skipped = random_story(rng, len(audio))
    sequencer, received, causes = Sequencer(0), 0, set()
    for line in run_micropython(FRAMING, json.dumps(steps).encode() + b"\n" + audio.tobytes()).decode().splitlines():
        shown, number = line.split()
        if shown == "seek":
            sequencer = Sequencer(int(number))
            continue
        frame = bytearray.fromhex(shown)
        kind, index, *rest = frames.unpack(frame)
        assert not any(frame[int(number) :]) and index == sequencer.index
        event = sequencer.audio(index, frame) if kind == frames.AUDIO else sequencer.gap(index, *rest)
        if isinstance(event, Block):
            span = slice(index, index + len(event.samples))
            assert np.array_equal(event.samples, audio[span]) and not skipped[span].any()
            received += len(event.samples)
        else:
            assert event.estimated or not skipped[index : index + event.length].any()
            causes.add(event.cause)
    assert received > 10_000 and len(causes) >= 2
