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
import json, micropython, sys, os, time, vfs
noise, now_us, block_us, sent, event = os.urandom(3528), 0, 0, [0] * 256, (0, ())
class Anything:
    IN = OUT = PULL_DOWN = PULL_UP = RX = MONO = STEREO = ATTN_11DB = 0
    def __init__(self, *a, **k): pass
    def config(self, **k): pass
    def active(self, on): pass
    def deinit(self): pass
    def feed(self): pass
    def memory(self, data): pass
    def value(self, level=0): return 0
    def readfrom_mem(self, *a): raise OSError(19)
    writeto_mem = readfrom_mem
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
        global now_us, block_us
        block_us += 20000
        now_us = max(now_us, block_us)
        for i in range(len(words)): words[i] = noise[i]
class SPI(Anything):
    sectors, answers, at, writes = [bytearray(512) for _ in range(400)], b"", 0, 0
    def init(self, baudrate): pass
    def write(self, data):
        if len(data) == 512:
            self.writeblocks(self.sector, data)
        elif len(data) == 6:
            self.sector = data[3] << 8 | data[4]
            self.answers, self.at = ANSWERS.get(data[0] & 63, b"\\0"), 0
    def readinto(self, data, fill):
        global now_us
        now_us += 500
        if len(data) == 512:
            return self.readblocks(self.sector, data)
        data[0] = self.answers[self.at] if self.at < len(self.answers) else 255
        self.at += 1
    def readblocks(self, sector, data):
        for i in range(len(data)): data[i] = self.sectors[sector + i // 512][i % 512]
    def writeblocks(self, sector, data):
        SPI.writes += 1
        for i in range(len(data)): self.sectors[sector + i // 512][i % 512] = data[i]
    def ioctl(self, operation, argument): return {4: 400, 5: 512}.get(operation, 0)
ANSWERS = {0: b"\\1", 17: b"\\0\\xfe", 24: b"\\0\\xff\\xff\\xe5" + bytes(50), 58: b"\\0\\xc0"}
vfs.VfsFat.mkfs(SPI())
class Modules:
    I2S = Pin = ADC = BLE = UUID = I2C = RTC = WDT = Anything
    SPI, gmtime, mktime, PWRON_RESET, WDT_RESET, SOFT_RESET, HEAP_DATA = SPI, time.gmtime, time.mktime, 1, 2, 3, 4
    def reset_cause(): return 1
    def idf_heap_info(kind): return []
    def ticks_us(): return now_us
    def ticks_ms(): return 0
    def ticks_diff(a, b): return a - b
    def sleep_ms(ms): ms or Anything.handler(event[0], event[1])
    def mcu_temperature(): return 40
sys.modules.update(machine=Modules, bluetooth=Modules, time=Modules, esp32=Modules)
import identity, memory
from ccm import Ccm
from chestlink import frames, proof
from microphone import Microphone
from night import Night
from radio import Radio
memory.make_ring = lambda pause_us: (bytearray(5000), 0)
key, microphone = identity.key(), Microphone("esp32s3", 20, 0)
night = Night(identity.settings(), Radio("00" * 6, "name"), microphone, Anything())
def run(blocks):
    for _ in range(blocks):
        night.step()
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
run(20)
__import__("gc").collect()
litter = [b"\\xff" * size for size in range(1, 2000)]  # over whatever that has freed
identity_frames, writes = sent[182], SPI.writes
micropython.heap_lock()
run(100)  # nobody listens, and the backlog overflows
micropython.heap_unlock()
say(sealed(1, frames.START, 0))
micropython.heap_lock()
run(300)  # catching up, then live, and the card is synced
micropython.heap_unlock()
night._card, writes = None, SPI.writes - writes  # it would journal the gap
micropython.heap_lock()
now_us += 500000
run(50)
micropython.heap_unlock()
print(json.dumps([sent[182] - identity_frames, sent[36], microphone.overruns, writes]))
"""

FRAMING = """
import json, sys
from binascii import hexlify
from backlog import Backlog, Place
from framer import Framer
with open("input", "rb") as file:
    steps, audio = json.loads(file.readline()), file.read()
backlog, framer = Backlog(bytearray(6000)), Framer()
place = Place(backlog)
for step, a, b in steps:
    if step == "append":
        backlog.append(a, bytearray(audio[2 * a : 2 * (a + b)]), b)
    elif step == "seek":
        framer.seek(place, a)
        print("seek", a)
    elif step == "release":
        place.release(a)
    else:
        while b and framer.stage(place, b % 4 == 0):
            framer.fill(place, frame := bytearray(a + 8), 0, a)
            print(hexlify(frame).decode(), a)
            b -= 1
"""


def test_nothing_allocates_per_block():
    audio_frames, gaps, overruns, card_writes = json.loads(run_micropython(LOCKED_HEAP))
    assert audio_frames > 60 and (gaps, overruns) == (2, 1) and card_writes > 60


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
