"""Which GPIO does what. The firmware, the wiring table and the wiring diagram all read this file.

The boards are the Unexpected Maker FeatherS3 and the Adafruit HUZZAH32. After a change, run `make hardware`.
"""

# sck, ws and sd sit in the same three holes of both boards, just below GND.
PINS: dict[str, dict[str, int]] = {
    "esp32s3": {"sck": 17, "ws": 18, "sd": 14, "led": 13, "battery": 6},
    "esp32": {"sck": 26, "ws": 25, "sd": 34, "led": 13, "battery": 35},
}

# The optional Adalogger FeatherWing: its card on SPI, and its clock on I2C. A plain ESP32 lacks the memory for it.
CARD_PINS: dict[str, dict[str, int]] = {"esp32s3": {"sck": 36, "mosi": 35, "miso": 37, "cs": 3, "sda": 8, "scl": 9}}

# The input that is high on USB power. The FeatherS3 has it wired on the board, and the HUZZAH32 has none.
USB_SENSE: dict[str, int] = {"esp32s3": 34}

# The level that lights the LED.
LED_ON: dict[str, int] = {"esp32s3": 1, "esp32": 1}

# Cell voltage over pin voltage. The HUZZAH32 carries its divider. The FeatherS3 gets two resistors of ours,
# because its own battery sensing differs between the original and the FeatherS3[D].
BATTERY_DIVIDER: dict[str, int] = {"esp32s3": 2, "esp32": 2}
