"""The recorder on Debian's kernel and bluetoothd, in QEMU. docs/dev/bluez-rig.md describes it."""
