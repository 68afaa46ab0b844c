"""Run by MicroPython's unix port: gives it an ESP32's name, and littlefs on the bench's flash file."""

import os
import sys

import vfs

FLASH, MACHINE, PYTHON, RELEASE = sys.argv[1:]
FILES_ADDRESS = 0x200000
SECTOR = 4096


class Partition:
    file = open(FLASH, "r+b")  # noqa: SIM115

    def readblocks(self, block, buffer, offset=0):
        self.file.seek(FILES_ADDRESS + block * SECTOR + offset)
        self.file.readinto(buffer)

    def writeblocks(self, block, buffer, offset=0):
        self.file.seek(FILES_ADDRESS + block * SECTOR + offset)
        self.file.write(buffer)

    def ioctl(self, operation, block):
        if operation == 6:
            self.writeblocks(block, b"\xff" * SECTOR)
        return {4: (self.file.seek(0, 2) - FILES_ADDRESS) // SECTOR, 5: SECTOR}.get(operation, 0)


class Esp32Os:
    machine, release = MACHINE, RELEASE

    def __init__(self, real):
        self.real = real

    def __getattr__(self, name):
        if name == "ilistdir" and PYTHON == "CircuitPython":
            raise AttributeError("'module' object has no attribute 'ilistdir'")
        return getattr(self.real, name)

    def uname(self):
        return self


class Machine:
    class I2C:
        def __init__(self, *_, **__):
            pass

        def writeto_mem(self, address, register, data):
            """A clock answers only if the board has the file `has-clock`, which then gets its registers."""
            os.stat("has-clock")
            with open("has-clock", "wb") as file:
                file.write(data)

    Pin = int

    def WDT(self, timeout):
        pass

    def reset(self):
        print("\nBENCH: reset")


class CircuitSys:
    class implementation:
        name, _mpy = "circuitpython", 774


class Microcontroller:
    class RunMode:
        BOOTLOADER = "bootloader"

    def on_next_reset(self, mode):
        self.mode = mode

    def reset(self):
        print("\nBENCH:", self.mode)


partition = Partition()
first_sector = bytearray(SECTOR)
partition.readblocks(0, first_sector)
vfs.umount("/")
if first_sector == b"\xff" * SECTOR:
    vfs.VfsLfs2.mkfs(partition)
    vfs.mount(vfs.VfsLfs2(partition), "/")
    with open("boot.py", "w") as boot:
        boot.write("# Runs on every boot.\n#import webrepl\n")
else:
    vfs.mount(vfs.VfsLfs2(partition), "/")
sys.path[:] = ["", ".frozen"]
sys.modules.update(os=Esp32Os(os), machine=Machine())
if PYTHON == "CircuitPython":
    sys.modules.update(sys=CircuitSys, microcontroller=Microcontroller())
