"""Count the sample path's Xtensa instructions, and check that they give what the PC build gives, bit for bit.

python -m tools.xtensa

The firmware's own classes run here under CPython, with each viper function swapped for its machine code under QEMU.
"""

import __future__

import sys
from collections import Counter
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import Any, ClassVar
from unittest.mock import patch

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from chestlink import frames
from chestpiece.firmware_files import firmware_sources
from chestpiece.simulator.chest import Chest
from chestpiece.simulator.plan import GAIN_DB, Plan
from tools import qemu
from tools.coefficients import INPUT_HZ
from tools.mpy import viper_functions
from tools.pc_board import BLOCK_FRAMES, i2s_words, run_micropython

MOST_INSTRUCTIONS = 250
MOST_SEALING_SHARE = 0.03
# Estimates, since QEMU gives no timing and runs neither MicroPython's VM nor the AES hardware
INSTRUCTIONS_A_SECOND = 240e6 / 1.5
AES_CALL_S = 40e-6  # with the S3's set-up of DMA
BYTECODE_INSTRUCTIONS = 20_000  # to seal or open a frame: about 300 operations and 15 calls of viper functions
RECORD_FRAMES = 5 * BLOCK_FRAMES
MODULES = ("coefficients", "chestlink/codec", "chestlink/frames", "decimator", "backlog", "framer", "ccm", "channel")
CBC = 2
SEALING = ("clear", "mix", "lay_counters", "count_blank")

# The sample path, from I2S words to sealed frames. Both builds run this text.
PATH = """
from backlog import Backlog, Place
from channel import Channel
from decimator import Decimator
from framer import Framer

class Link(bytearray):
    def send(self, frame):
        self.extend(frame)
        return True

def frames_of(words, gain_db):
    decimator, backlog, framer = Decimator(gain_db), Backlog(bytearray(4000)), Framer()
    samples, channel, link = bytearray(400), Channel(bytes(16), bytes(16), 182), Link()
    place, cards_place, for_the_card = Place(backlog), Place(backlog), bytearray(400)
    for block in range(len(words) // 3528):
        decimator.words[:] = words[block * 3528 : (block + 1) * 3528]
        decimator.run(samples, block % 5 * 40)
        if block % 5 == 4:
            backlog.append(block // 5 * 200, samples, 200)
            while framer.stage(place, block % 10 == 9):
                framer.fill(place, channel.blank(), 4, channel.body_end)
                channel.seal()
            if block % 10 == 9:  # a poll's worth of short frames, each way
                channel.put(b"\\x06")
            channel.send_to(link)
            assert block % 10 != 9 or channel.open(link[-36:]) == (6,)
            place.release(framer.index)
            assert cards_place.read(for_the_card, 0) == 200 and for_the_card == samples
    return link
"""


class _Aes:
    """cryptolib's, which calls the chip's hardware once for CBC, but once a block for ECB."""

    calls: ClassVar[Counter[int]] = Counter()

    def __init__(self, key: bytes, mode: int, iv: bytes | None = None) -> None:
        self._mode = mode
        self._cipher = Cipher(algorithms.AES(key), modes.CBC(iv) if iv else modes.ECB()).encryptor()

    def encrypt(self, blocks: memoryview, out: bytearray) -> None:
        self.calls[self._mode] += 1 if self._mode == CBC else len(blocks) // 16
        out[: len(blocks)] = self._cipher.update(blocks)


def on_pc(words: NDArray[np.int32], gain_db: int) -> bytes:
    script = f"{PATH}\nimport sys\nsys.stdout.buffer.write(frames_of(open('input', 'rb').read(), {gain_db}))"
    return run_micropython(script, words.tobytes())


def on_xtensa(words: NDArray[np.int32], gain_db: int, counts: Counter[str] | None = None) -> bytes:
    micropython = SimpleNamespace(const=lambda value: value, viper=lambda function: function)
    stand_ins = {"micropython": micropython, "cryptolib": SimpleNamespace(aes=_Aes)}
    modules = {name: (ModuleType(name), _compiled(name, counts)) for name in MODULES}
    shared = SimpleNamespace(codec=modules["chestlink/codec"][0], frames=modules["chestlink/frames"][0])
    names: dict[str, Any] = {}
    with patch.dict(sys.modules, stand_ins), patch.object(sys, "maxsize", 2**31 - 1):
        for name, (module, (code, machine_code)) in modules.items():
            exec(code, vars(module))
            vars(module).update(machine_code)
            sys.modules[name] = module
            if name == "chestlink/frames":
                sys.modules["chestlink"] = shared  # type: ignore[assignment]
        exec(PATH, names)
    return bytes(names["frames_of"](words.tobytes(), gain_db))


def _compiled(name: str, counts: Counter[str] | None) -> tuple[Any, dict[str, Callable[..., int]]]:
    source = firmware_sources()[f"{name}.py"]
    program = compile(source.read_text(encoding="utf-8"), source, "exec", __future__.annotations.compiler_flag)
    functions = viper_functions(source) if name not in ("coefficients", "channel") else {}
    return program, {each: _caller(each, code, counts) for each, code in functions.items()}


def _caller(name: str, code: bytes, counts: Counter[str] | None) -> Callable[..., int]:
    def call(*arguments: int | bytes | bytearray | memoryview) -> int:
        shared = {id(each): each if isinstance(each, int) else bytearray(each) for each in arguments}
        copies = [shared[id(each)] for each in arguments]
        result, instructions = qemu.call(code, *copies, count=counts is not None)
        for argument, copy in zip(arguments, copies, strict=True):
            if not isinstance(argument, int | bytes) and not isinstance(copy, int):
                memoryview(argument).cast("B")[:] = copy
        if counts is not None:
            counts[name] += instructions
        return result

    return call


def trials() -> dict[str, tuple[NDArray[np.int32], int]]:
    """Inputs, each with its gain. Square waves drive the filters' sums furthest."""
    rng, t = np.random.default_rng(0), np.arange(2 * RECORD_FRAMES) / INPUT_HZ
    chest = Chest(Plan())
    chest.cue = 0
    noise = rng.integers(-(2**31), 2**31, len(t), np.int32)
    return {
        "a heartbeat": (np.frombuffer(chest.hear(3 * RECORD_FRAMES, len(t)), np.int32), GAIN_DB),
        "full-scale noise": (noise, 12),
        "full-scale 25 Hz square": (i2s_words(np.sign(np.sin(2 * np.pi * 25 * t))), 0),
        "full-scale 900 Hz square at the highest gain": (i2s_words(np.sign(np.sin(2 * np.pi * 900 * t))), 42),
    }


def count_instructions(words: NDArray[np.int32], gain_db: int) -> dict[str, float]:
    """For each viper function, per input sample."""
    counts: Counter[str] = Counter()
    on_xtensa(words, gain_db, counts)
    return {name: count / len(words) for name, count in counts.items()}


def main() -> bool:
    is_good = True
    for name, (words, gain_db) in trials().items():
        sent = on_pc(words, gain_db)
        is_same = sent[0] == frames.SEALED and on_xtensa(words, gain_db) == sent
        _Aes.calls.clear()
        counts = count_instructions(words, gain_db)
        total = sum(counts.values())
        print(
            f"{name}: {total:.1f} instructions an input sample; {'bit for bit' if is_same else 'DIFFERS from'} the PC's"
        )
        print("   ", ", ".join(f"{function} {count:.1f}" for function, count in counts.items() if count >= 0.05))
        duration_s = len(words) / INPUT_HZ
        counted = sum(counts[function] for function in SEALING) * INPUT_HZ / INSTRUCTIONS_A_SECOND
        bytecode = _Aes.calls[CBC] / duration_s * BYTECODE_INSTRUCTIONS / INSTRUCTIONS_A_SECOND
        calls_a_second = _Aes.calls.total() / duration_s
        print(
            f"    sealing: {counted:.2%} of a core counted; by estimate {bytecode:.2%} more in bytecode,"
            f" and {calls_a_second * AES_CALL_S:.2%} in {calls_a_second:.0f} calls a second of the AES hardware"
        )
        is_good &= is_same and total <= MOST_INSTRUCTIONS and counted <= MOST_SEALING_SHARE
    return is_good


if __name__ == "__main__":
    sys.exit(not main())
