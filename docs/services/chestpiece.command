#!/bin/sh
# Records every night, on macOS, in a Terminal window that opens when you log in. macOS grants Bluetooth and the
# microphone to Terminal, and denies them to a Python that a LaunchAgent starts.
#
#   1. Copy this file to your home folder, and correct the path of `chestpiece` below.
#   2. Double-click the copy, and allow Terminal to use Bluetooth.
#   3. Add the copy in System Settings, under General, Login Items.
#
# The window shows the readout and the live page's address. Ctrl-C there ends the night and stops it.

# After a crash, the next start continues the same night.
until ~/chestpiece/.venv/bin/chestpiece record --forever --no-browser --out ~/nights; do
    sleep 5
done
