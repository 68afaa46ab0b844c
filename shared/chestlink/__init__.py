"""The wire protocol between board and host, as docs/dev/protocol.md gives it. Both ends import this one copy."""

PROTOCOL_VERSION = 2
FIRMWARE_VERSION = "2.0.0"
RATE_HZ = 2000

SERVICE_UUID = "c4e57200-6d1b-4b0e-9a53-2f7c8e41d9a6"
FRAMES_UUID = "c4e57201-6d1b-4b0e-9a53-2f7c8e41d9a6"
COMMANDS_UUID = "c4e57202-6d1b-4b0e-9a53-2f7c8e41d9a6"
OLD_SERVICE_UUID = "c4e57000-6d1b-4b0e-9a53-2f7c8e41d9a6"  # what firmware 1 advertises
COMPANY_ID = 0xFFFF  # for use without a registered company; the board's id is advertised under it
