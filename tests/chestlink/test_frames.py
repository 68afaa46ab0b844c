import binascii
import hmac
import re
import struct

from hypothesis import given, settings
from hypothesis import strategies as st

from chestlink import frames
from chestlink.proof import HOST_PROOF, derive, same, transcript
from chestlink.stuffing import Unstuffer, stuff
from chestpiece.sources.sealing import Direction
from chestpiece.sources.sequencer import Sequencer
from tests.needs import ROOT

quick = settings(derandomize=True, deadline=None, max_examples=200)


@quick
@given(st.binary(max_size=250))
def test_the_crc_is_the_standard_one(data):
    assert frames.crc16(data, len(data)) == binascii.crc_hqx(data, 0xFFFF)


def test_every_kind_fits_the_smallest_mtu():
    assert max(struct.calcsize(frames.LAYOUTS[kind]) for kind in frames.HANDSHAKE) + 2 <= frames.SHORT_BYTES
    assert max(struct.calcsize(frames.LAYOUTS[kind]) for kind in frames.LAYOUTS.keys() - frames.HANDSHAKE) <= 24


def test_no_cut_and_no_flipped_bit_gets_through_in_the_handshake():
    frame = frames.pack_plain(frames.CHALLENGE, 2, bytes(range(16)))
    assert frames.unpack_plain(frame) == (frames.CHALLENGE, 2, bytes(range(16)))
    assert not any(frames.unpack_plain(frame[:length]) for length in range(len(frame)))
    flipped = ((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame)))
    assert not any(map(frames.unpack_plain, flipped))


@quick
@given(st.sampled_from([*frames.LAYOUTS, 0, 255]), st.binary(max_size=30))
def test_a_plain_frame_is_taken_only_in_a_kind_of_the_handshake_and_at_its_length(kind, fields):
    body = bytes([kind]) + fields
    is_right = kind in frames.HANDSHAKE and len(body) == struct.calcsize(frames.LAYOUTS[kind])
    assert bool(frames.unpack_plain(body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2))) == is_right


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
def test_the_proof_is_hmac_sha256_and_covers_the_version(key, nonce):
    expected = hmac.digest(key, b"host\2\1recorder" + nonce + nonce[::-1], "sha256")[:16]
    assert same(expected, derive(key, HOST_PROOF, transcript(nonce, nonce[::-1], 1, b"recorder")))
    assert not same(expected, expected[:15]) and not same(expected, bytes([expected[0] ^ 1]) + expected[1:])


def test_the_example_in_the_protocol_document_decodes_as_it_says():
    text = (ROOT / "docs" / "dev" / "protocol.md").read_text(encoding="utf-8")
    shown = dict(re.findall(r"^(key|frame|body|samples) +([0-9a-f ]+)$", text, re.MULTILINE))
    body = Direction(bytes.fromhex(shown["key"])).open(bytes.fromhex(shown["frame"]))
    _, index = frames.unpack(body)
    assert body.rstrip(b"\0") == bytes.fromhex(shown["body"])
    assert Sequencer(index).audio(index, body).samples.tolist() == [int(each) for each in shown["samples"].split()]
