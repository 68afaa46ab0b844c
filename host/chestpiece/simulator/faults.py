"""What can go wrong in a simulated night, and what can be wrong with a simulated board."""

import math
import re
from dataclasses import dataclass

FAULTS = {
    "out-of-range": "the link drops, and the board cannot be heard",
    "stall": "the link dies without a callback, and the board cannot be heard",
    "congestion": "only two notifications a second get through",
    "slow": "50 ms pass between notifications",
    "stuck-buffers": "the board's buffers stay full, with a negative error code, until a reconnect",
    "small-mtu": "the link drops, has an MTU of 23, and drops again",
    "drop": "one notification in five is lost in the laptop",
    "duplicate": "every notification arrives twice",
    "late": "one notification in five arrives after later ones",
    "cut": "one notification in five is cut short",
    "corrupt": "one notification in five has a wrong bit",
    "hung-disconnect": "the link dies without a callback, and disconnecting hangs",
    "adapter-off": "the laptop's Bluetooth is switched off",
    "edge-of-range": "the board is heard, but every link dies at once",
    "service-restart": "the laptop's Bluetooth service restarts",
    "stranger": "the link drops, and a stranger connects first, pairs, and sits there",
    "suspend": "the laptop sleeps",
    "clock-forward": "the time of day steps forward by the length",
    "clock-back": "the time of day steps back by the length",
    "daylight-saving": "the UTC offset grows by an hour",
    "kill": "the recorder gets SIGKILL, and the night goes on for that long without it",
    "overrun": "the firmware is held up, so the microphone's buffer overflows; 8 s set off the watchdog",
    "reboot": "the board is off",
    "aes-failure": "the ESP32-S3's hardware AES is short of memory, and gives zeros",
    "battery-empty": "the cell falls to 3.25 V, and stays there until a `reboot`",
    "card-stall": "the card is busy",
    "card-pulled": "the card is out of its slot",
    "unplug": "the USB cable is out",
}

DEFECTS = {
    "no-data-line": "the microphone's data line is unplugged",
    "wrong-channel": "the microphone is wired to the right slot",
    "clipping": "the sound is far too loud for the gain",
    "slow-cpu": "a block takes longer to process than it lasts",
    "no-psram": "an ESP32-S3 finds no PSRAM",
    "low-battery": "the cell is nearly empty",
    "no-adc-calibration": "the chip has no ADC calibration, so the battery cannot be read",
    "card-missing": "the slot is empty",
    "card-exfat": "the card is formatted as exFAT",
    "card-full": "the card has room for about a minute",
    "card-slow": "the card is busy for up to 500 ms after one write in 25",
    "clock-lost": "the clock's coin cell is empty",
    "no-clock": "there is a card, but no clock",
    "usb-power": "the board is plugged into a charger",
}


@dataclass(frozen=True)
class Fault:
    kind: str
    start_s: float
    """From the start of the night."""
    length_s: float

    def __str__(self) -> str:
        return f"{self.kind}@{self.start_s:g}+{self.length_s:g}"


def parse_fault(text: str) -> Fault:
    """Raises ValueError."""
    match = re.fullmatch(r"([\w-]+)@(\d+\.?\d*)\+(\d+\.?\d*)", text)
    if not match or not math.isfinite(float(match[2]) + float(match[3])):
        raise ValueError(f"{text!r} is not KIND@START_S+LENGTH_S, as in out-of-range@60+20")
    if match[1] not in FAULTS:
        raise ValueError(f"there is no fault {match[1]!r}; choose from {', '.join(FAULTS)}")
    return Fault(match[1], float(match[2]), float(match[3]))
