"""A model of the ESP32's serial bootloader and flasher stub, enough for the real esptool, and images to write."""

import hashlib
import struct
import zlib
from functools import reduce
from operator import xor

from esptool.loader import ESPLoader
from esptool.targets import CHIP_DEFS

COMMANDS = {code: name.lower() for name, code in ESPLoader.ESP_CMDS.items()}
ACKNOWLEDGED = {"mem_begin", "mem_data", "spi_set_params", "spi_attach", "change_baudrate", "flash_defl_end"}
ONLY_IN_THE_STUB = {"erase_flash", "read_flash"}
OK, UNSUPPORTED = b"\0\0", b"\x01\x05"
SECTOR = 4096
APP_ADDRESS = 0x10000


def program(chip, payload):
    payload += bytes(-len(payload) % 4)
    body = struct.pack("<BBBBIB3xHBHH4xB", 0xE9, 1, 2, 0x20, 0, 0xEE, CHIP_DEFS[chip].IMAGE_CHIP_ID, 0, 0, 0xFFFF, 1)
    body += struct.pack("<II", 0x3FFB0000, len(payload)) + payload
    body += bytes(15 - len(body) % 16) + bytes([reduce(xor, payload, 0xEF)])
    return body + hashlib.sha256(body).digest()


def image(chip, release="MicroPython v1.28.0"):
    """Laid out as the official images are, which name no project, and have their banner deep inside. No code."""
    start = CHIP_DEFS[chip].BOOTLOADER_FLASH_OFFSET
    table = struct.pack("<2sBBII16sI", b"\xaa\x50", 1, 2, 0x9000, 0x6000, b"nvs", 0)
    table += struct.pack("<2sBBII16sI", b"\xaa\x50", 0, 0, APP_ADDRESS, 0x1F0000, b"factory", 0)
    head = program(chip, b"bootloader").ljust(0x8000 - start, b"\xff") + table.ljust(0x8000, b"\xff")
    description = struct.pack("<I252x", 0xABCD5432)
    filler = hashlib.shake_128(release.encode()).digest(40_000)
    return head + program(chip, description + filler + f"{release} on 2026-04-06\0".encode())


class Rom:
    def __init__(self, chip, flash, registers):
        self.chip, self.flash, self.registers = CHIP_DEFS[chip], flash, dict(registers)
        self.reset = self.runs_stub = False

    def answer(self, packet):
        """The packets that answer one packet."""
        if len(packet) < 8:
            return []  # the acknowledgement of a read
        self.code, data = packet[1], packet[8:]
        name = COMMANDS[self.code]
        if name in ONLY_IN_THE_STUB and not self.runs_stub:
            return [self.reply(status=UNSUPPORTED)]
        return [self.reply()] if name in ACKNOWLEDGED else getattr(self, name)(data)

    def reply(self, value=0, data=b"", status=OK):
        data += status + (b"" if self.runs_stub else bytes(2))
        return struct.pack("<BBHI", 1, self.code, len(data), value) + data

    def sync(self, data):
        return [self.reply(0x20120707)] * 8

    def get_security_info(self, data):
        if self.chip.USES_MAGIC_VALUE:
            return [self.reply(status=UNSUPPORTED)]
        return [self.reply(data=struct.pack("<12xII", self.chip.IMAGE_CHIP_ID, 0))]

    def read_reg(self, data):
        (address,) = struct.unpack("<I", data)
        if address == self.chip.CHIP_DETECT_MAGIC_REG_ADDR:
            return [self.reply(self.chip.MAGIC_VALUE)]
        if address == self.chip.SPI_REG_BASE + self.chip.SPI_W0_OFFS:
            return [self.reply((len(self.flash).bit_length() - 1) << 16 | 0x40EF)]  # a Winbond flash's id
        return [self.reply(self.registers.get(address, 0))]

    def write_reg(self, data):
        address, value = struct.unpack_from("<II", data)
        if address == getattr(self.chip, "RTC_CNTL_WDTCONFIG0_REG", None) and value >> 31:
            self.reset = True
        return [self.reply()]

    def mem_end(self, data):
        answer, self.runs_stub = self.reply(), True
        return [answer, b"OHAI"]

    def erase_flash(self, data):
        self.flash[:] = b"\xff" * len(self.flash)
        return [self.reply()]

    def read_flash(self, data):
        address, size = struct.unpack_from("<II", data)
        content = self.flash[address : address + size]
        return [self.reply(), content, hashlib.md5(content).digest()]

    def flash_defl_begin(self, data):
        size, _, _, self.address = struct.unpack_from("<IIII", data)
        size += -size % SECTOR
        self.flash[self.address : self.address + size] = b"\xff" * size
        self.inflater = zlib.decompressobj()
        return [self.reply()]

    def flash_defl_data(self, data):
        content = self.inflater.decompress(data[16:])
        self.flash[self.address : self.address + len(content)] = content
        self.address += len(content)
        return [self.reply()]

    def spi_flash_md5(self, data):
        address, size = struct.unpack_from("<II", data)
        return [self.reply(data=hashlib.md5(self.flash[address : address + size]).digest())]
