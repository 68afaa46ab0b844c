"""The firmware's AES-CCM under real MicroPython, against RFC 3610 and against the host's."""

import json

from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from hypothesis import given, settings
from hypothesis import strategies as st

from tools.pc_board import run_micropython

# One Ccm takes all the packets, since its CBC carries state from each to the next.
SEAL_AND_OPEN = """
import json
from ccm import Ccm
key, packets = json.load(open("input"))
ccm = Ccm(bytes.fromhex(key))
for nonce, head, body, bit in packets:
    nonce, head, body = bytes.fromhex(nonce), bytes.fromhex(head), bytes.fromhex(body)
    packet = bytearray(head + body + bytes(8))
    ccm.seal(nonce, packet, len(head), len(body))
    sealed, altered = packet.hex(), bytearray(packet)
    altered[bit // 8 % len(packet)] ^= 1 << bit % 8
    assert not ccm.open(nonce, altered, len(head), len(body))
    assert ccm.open(nonce, packet, len(head), len(body)) and packet[:-8] == head + body
    print(sealed)
"""

FAILING_HARDWARE = """
import cryptolib, sys
real = cryptolib.aes
class Module:
    class aes:
        def __init__(self, key, mode, *iv):
            self.mode, self.cipher = mode, real(key, mode, *iv)
        def encrypt(self, blocks, out):
            before = bytes(out)
            self.cipher.encrypt(blocks, out)
            if self.mode == failing_mode:
                out[start:end] = before[start:end] if is_left_alone else bytes(end - start)
sys.modules["cryptolib"] = Module
from ccm import Ccm, CipherFailed
for failing_mode in 0, 1, 2:
    for is_left_alone in False, True:
        for start, end in (0, 16), (16, 32), (48, 64), (0, 64):
            for way in Ccm.seal, Ccm.open:
                try:
                    way(Ccm(bytes(16)), bytes(13), bytearray(4 + 40 + 8), 4, 40)
                except CipherFailed:
                    print(failing_mode, end="")
"""


def sealed_by_the_board(key, packets):
    given = [key.hex(), [[nonce.hex(), head.hex(), body.hex(), bit] for nonce, head, body, bit in packets]]
    return [bytes.fromhex(line) for line in run_micropython(SEAL_AND_OPEN, json.dumps(given).encode()).decode().split()]


def test_it_gives_the_first_packet_vectors_of_rfc_3610():
    vectors = {
        "00000003020100": "588c979a61c663d2f066d0c2c0f989806d5f6b61dac38417e8d12cfdf926e0",
        "00000004030201": "72c91a36e135f8cf291ca894085c87e3cc15c439c9e43a3ba091d56e10400916",
        "00000005040302": "51b1e5f44a197d1da46b0f8e2d282ae871e838bb64da8596574adaa76fbd9fb0c5",
    }
    head = bytes(range(8))
    packets = [
        (bytes.fromhex(nonce + "a0a1a2a3a4a5"), head, bytes(range(8, len(sealed) // 2)), 0)
        for nonce, sealed in vectors.items()
    ]
    expected = [head + bytes.fromhex(sealed) for sealed in vectors.values()]
    assert sealed_by_the_board(bytes(range(0xC0, 0xD0)), packets) == expected


@settings(derandomize=True, deadline=None, max_examples=4)
@given(st.binary(min_size=16, max_size=16), st.randoms(use_true_random=True))
def test_at_every_length_it_seals_as_the_host_does_and_opens_nothing_that_was_altered(key, rng):
    packets = [
        (rng.randbytes(13), rng.randbytes(rng.randint(1, 14)), rng.randbytes(length), rng.getrandbits(16))
        for length in rng.sample(range(256), 256)
    ]
    expected = [head + AESCCM(key, 8).encrypt(nonce, body, head) for nonce, head, body, _ in packets]
    assert sealed_by_the_board(key, packets) == expected


def test_it_fails_closed_whichever_block_the_hardware_leaves_out():
    assert run_micropython(FAILING_HARDWARE) == b"1" * 16 + b"2" * 16
