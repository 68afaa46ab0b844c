"""A board on a pseudo-terminal. esptool meets the model in rom.py; mpremote meets real MicroPython on the same flash.

A pseudo-terminal has no reset lines, so a sync packet stands for the reset into the bootloader. main.py is not started.
"""

import mmap
import os
import re
import select
import subprocess
import threading
import tty
from pathlib import Path

from littlefs import LittleFS, UserContext

from tests.device import rom

FILES_ADDRESS = 0x200000
END = b"\xc0"
SYNC = END + b"\x00\x08\x24\x00"
MACHINES = {"esp32s3": "Generic ESP32S3 module with ESP32S3", "esp32": "Generic ESP32 module with ESP32"}


class Bench:
    def __init__(self, folder, micropython, chip, flash_mb=4, registers=(), heap="8M"):
        self.folder, self.micropython, self.chip, self.registers, self.heap = folder, micropython, chip, registers, heap
        with open(folder / "flash.bin", "w+b") as file:
            file.truncate(flash_mb << 20)
            self.flash = mmap.mmap(file.fileno(), 0)
        self.flash[:] = b"\xff" * len(self.flash)
        self.cut_when = lambda received: False
        self.tamper = self.tamper_with_reply = lambda data: data
        self.reset_seen = threading.Event()
        self.plugs = self.syncs = 0
        self.ignores_sync = False  # as CircuitPython does, which has the USB port to itself
        self.obeys_run_mode = True
        self.port = self.thread = self.process = None

    def hold(self, image, files=None):
        """Puts an image, and perhaps a file system, in the flash beforehand."""
        start = rom.CHIP_DEFS[self.chip].BOOTLOADER_FLASH_OFFSET
        self.flash[start : start + len(image)] = image
        if files is not None:
            system = LittleFS(block_size=rom.SECTOR, block_count=(len(self.flash) - FILES_ADDRESS) // rom.SECTOR)
            for name, content in files.items():
                if "/" in name:
                    system.makedirs(name.rpartition("/")[0], exist_ok=True)
                with system.open(name, "wb") as file:
                    file.write(content)
            self.flash[FILES_ADDRESS:] = bytes(system.context.buffer)

    def files(self):
        context = UserContext(buffer=bytearray(self.flash[FILES_ADDRESS:]))
        system = LittleFS(context, mount=False, block_size=rom.SECTOR, block_count=0)
        system.mount()
        found = {}
        for folder, _, names in system.walk("/"):
            for name in names:
                with system.open(f"{folder}/{name}", "rb") as file:
                    found[f"{folder}/{name}".lstrip("/")] = file.read()
        return found

    def plug(self):
        self.unplug()
        self.reset_seen.clear()
        self.stopping = False
        self._appear()
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def unplug(self):
        self.stopping = True
        if self.thread:
            self.thread.join()

    def _appear(self):
        self.usb, self.usb_far = os.openpty()
        tty.setraw(self.usb_far)
        self.plugs += 1
        link = self.folder / f"tty{self.plugs}"
        link.symlink_to(os.ttyname(self.usb_far))
        self.port, self.rom, self.pending, self.received = str(link), None, b"", b""

    def _vanish(self):
        port, self.port = self.port, None
        os.unlink(port)
        os.close(self.usb)
        os.close(self.usb_far)
        self._stop_micropython()

    def _serve(self):
        try:
            while not self.stopping:
                ready = select.select([self.usb, *([self.console] if self.process else [])], [], [], 0.05)[0]
                if self.process and self.console in ready:
                    self._from_micropython()
                if self.usb in ready:
                    data = os.read(self.usb, 65536)
                    self.received += data
                    if self.cut_when(self.received):
                        self.cut_when = lambda received: False
                        break
                    self._from_laptop(data)
        finally:
            self._vanish()

    def _from_laptop(self, data):
        if data.startswith(SYNC) and self.ignores_sync:
            return
        if data.startswith(SYNC):
            self._stop_micropython()
            self.syncs += 1
            self.rom, self.pending = rom.Rom(self.chip, self.flash, self.registers), b""
        elif self.rom and not self.pending and data.startswith(b"\r\x03") and self.chip == "esp32":
            self.rom = None  # esptool has pulsed RTS
        if self.rom:
            self._to_rom(data)
        elif self.process or self._start_micropython():
            os.write(self.console, self.tamper(data))

    def _to_rom(self, data):
        self.pending += data
        while frame := re.search(b"\xc0([^\xc0]+)\xc0", self.pending):
            self.pending = self.pending[frame.end() :]
            for packet in self.rom.answer(frame[1].replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")):
                os.write(self.usb, END + packet.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END)
        if self.rom.reset:  # Native USB comes back as another device.
            self._vanish()
            self._appear()

    def _start_micropython(self):
        release = re.search(rb"(MicroPython|CircuitPython) v([\d.]+)", self.flash[: rom.APP_ADDRESS * 2])
        if release:
            self.console, far = os.openpty()
            tty.setraw(far)
            script = [Path(__file__).with_name("on_board.py"), self.folder / "flash.bin", MACHINES[self.chip]]
            command = [
                self.micropython,
                "-X",
                f"heapsize={self.heap}",
                "-i",
                *script,
                *map(bytes.decode, release.groups()),
            ]
            self.process = subprocess.Popen(command, stdin=far, stdout=far, stderr=far, env={"HOME": str(self.folder)})
            os.close(far)
            self.said = b""
            while not self.said.endswith(b">>> "):
                self.said += os.read(self.console, 4096)
        return self.process

    def _from_micropython(self):
        try:
            data = os.read(self.console, 4096)
        except OSError:
            data = b""
        if data:
            self.said = self.said[-100:] + data
            if b"BENCH: reset" in self.said:
                self.reset_seen.set()
            if b"BENCH: bootloader" in self.said and self.obeys_run_mode:
                self.ignores_sync = False
            os.write(self.usb, self.tamper_with_reply(data))
            return
        # The unix port exits on Ctrl-D, where a board reboots and keeps its kind of prompt.
        was_raw = self.said.rstrip().endswith(b"OK")
        self._stop_micropython()
        os.write(self.usb, b"MPY: soft reboot\r\n")
        if was_raw and self._start_micropython():
            os.write(self.console, b"\x01")

    def _stop_micropython(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            os.close(self.console)
            self.process = None
