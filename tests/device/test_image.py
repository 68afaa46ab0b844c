import socket
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.device import image
from chestpiece.errors import ChestpieceError
from tests.device import rom

GOOD = rom.image("esp32s3")
OTHER = rom.image("esp32s3", "MicroPython v1.28.1")


def test_the_image_is_downloaded_once(site):
    assert image.fetch_image("esp32s3", False) == image.fetch_image("esp32s3", False)
    assert len(site.asked) == 1


def test_a_damaged_copy_is_downloaded_again(site):
    image.fetch_image("esp32s3", False)
    (kept,) = (image.home() / "images").iterdir()
    kept.write_bytes(GOOD[:-100])
    assert image.fetch_image("esp32s3", False).data == GOOD


@pytest.mark.parametrize(
    "trouble",
    [{"status": 404}, {"body": b"<html>Sign in to this network"}, {"sent_bytes": 70_000}, {"body": OTHER}],
    ids=["not found", "a log-in page", "cut short", "whole but not the pinned one"],
)
def test_a_bad_download_suggests_the_image_option_and_is_not_kept(site, trouble):
    vars(site).update(trouble)
    with pytest.raises(ChestpieceError, match="--image"):
        image.fetch_image("esp32s3", False)
    assert not (image.home() / "images").exists()


def test_no_network_gives_the_address_to_fetch_by_hand(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(image, "DOWNLOADS", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        with pytest.raises(ChestpieceError, match=r"Cannot download .*ESP32_GENERIC-.*network.*--image"):
            image.fetch_image("esp32", False)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "not a whole ESP32 image"),
        (b"UF2\n" * 200, "not a whole ESP32 image"),
        (rom.image("esp32"), "is for the ESP32, and"),
        (rom.image("esp32c3"), "is for the ESP32-C3"),
        (GOOD[rom.APP_ADDRESS :], "only a part"),
        (GOOD[:-1], "cut short"),
        (GOOD[:80_000] + b"????" + GOOD[80_004:], "damaged"),
        (rom.image("esp32s3", "CircuitPython 10"), "not a release of MicroPython"),
        (rom.image("esp32s3", "MicroPython v1.22.2"), "is MicroPython 1.22.2"),
        (GOOD.ljust(9 << 20), "over 8 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_wrong_image_is_refused_with_the_name_of_the_right_one(tmp_path, data, reason):
    (tmp_path / "image.bin").write_bytes(data)
    with pytest.raises(ChestpieceError, match=rf"{reason}.*ESP32_GENERIC_S3-"):
        image.read_image(tmp_path / "image.bin", "esp32s3")


def test_a_file_under_an_official_name_must_be_that_image(tmp_path):
    (path := tmp_path / image.pinned_name("esp32s3")).write_bytes(OTHER)
    with pytest.raises(ChestpieceError, match="SHA-256"):
        image.read_image(path, "esp32s3")
    assert image.read_image(path.rename(tmp_path / "mine.bin"), "esp32s3").data == OTHER


def test_a_missing_image_is_named(tmp_path):
    with pytest.raises(ChestpieceError, match="Cannot read"):
        image.read_image(tmp_path / "absent.bin", "esp32")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from([0, 0x8000, rom.APP_ADDRESS]), st.integers(0, 70), st.binary(min_size=1, max_size=4), st.booleans()
)
def test_damage_to_any_header_is_refused_in_words_or_harmless(tmp_path_factory, header, offset, noise, cut):
    at = header + offset
    path = tmp_path_factory.getbasetemp() / "damaged.bin"
    path.write_bytes(GOOD[:at] + noise + (b"" if cut else GOOD[at + len(noise) :]))
    with suppress(ChestpieceError):
        accepted = image.read_image(path, "esp32s3")
        assert accepted.data[rom.APP_ADDRESS + 24 :] == GOOD[rom.APP_ADDRESS + 24 :]
