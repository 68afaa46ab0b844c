import binascii
import hmac
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from chestlink import frames
from chestlink.proof import HOST, proof, same
from chestlink.stuffing import Unstuffer, stuff
from chestpiece.sources.sequencer import Sequencer
from tests.needs import ROOT

quick = settings(derandomize=True, deadline=None, max_examples=200)


@quick
@given(st.binary(max_size=250))
def test_the_crc_is_the_standard_one(data):
    assert frames.crc16(data, len(data)) == binascii.crc_hqx(data, 0xFFFF)


def test_every_kind_without_a_tail_fits_the_smallest_mtu():
    assert max(len(frames.blank(kind)) for kind in frames.LAYOUTS) <= frames.SHORTEST_LIMIT_BYTES


def test_no_cut_and_no_flipped_bit_gets_through():
    frame = frames.build(frames.AUDIO, 7, 123456, tail=bytes(range(40)))
    assert frames.parse(frame) == (frames.AUDIO, 7, 123456)
    assert not any(frames.parse(frame[:length]) for length in range(len(frame)))
    flipped = ((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame)))
    assert not any(map(frames.parse, flipped))


@quick
@given(st.sampled_from([*frames.LAYOUTS, 0, 255]), st.binary(max_size=30))
def test_a_sealed_frame_parses_only_if_its_length_suits_its_kind(kind, body):
    frame = bytearray([kind, *body, 0, 0])
    frames.seal(frame)
    extra = len(frame) - len(frames.blank(kind)) if kind in frames.LAYOUTS else -1
    assert bool(frames.parse(frame)) == (extra > 0 if kind in (frames.AUDIO, frames.IDENTITY) else extra == 0)


@quick
@given(st.binary(max_size=400), st.binary(min_size=1, max_size=100))
def test_a_stuffed_frame_has_no_control_key_and_survives_any_chatter_before_it(chatter, frame):
    line = bytearray(2 * len(frame) + 2)
    line = line[: stuff(frame, len(frame), line)]
    unstuffer = Unstuffer(100)
    assert not set(line) & set(b"\x03\x04\r\n\x11\x13")
    assert [unstuffer.feed(byte) for byte in chatter + line][-1] == frame


@quick
@given(st.binary(min_size=32, max_size=32), st.binary(min_size=16, max_size=16))
def test_the_proof_is_hmac_sha256(key, nonce):
    expected = hmac.digest(key, b"host" + nonce + nonce[::-1], "sha256")[:16]
    assert same(expected, proof(key, HOST, nonce, nonce[::-1]))
    assert not same(expected, expected[:15]) and not same(expected, bytes([expected[0] ^ 1]) + expected[1:])


def test_the_example_in_the_protocol_document_decodes_as_it_says():
    text = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    shown, samples = re.search(r"frame +([0-9a-f ]+)\nsamples +(.*)\n", text).groups()
    frame = bytearray.fromhex(shown)
    _, _, index = frames.parse(frame)
    assert Sequencer(index).audio(index, frame).samples.tolist() == [int(each) for each in samples.split()]
