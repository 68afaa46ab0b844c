"""The wire protocol between board and host, as docs/protocol.md gives it. Both ends import this one copy."""

PROTOCOL_VERSION = 1
FIRMWARE_VERSION = "1.1.0"
RATE_HZ = 2000

SERVICE_UUID = "c4e57000-6d1b-4b0e-9a53-2f7c8e41d9a6"
OLD_SERVICE_UUID = "c4e57000-6d1b-4b0e-9a53-2f7c8e41d9a6"  # what firmware 1 advertises
FRAMES_UUID = "c4e57001-6d1b-4b0e-9a53-2f7c8e41d9a6"
COMMANDS_UUID = "c4e57002-6d1b-4b0e-9a53-2f7c8e41d9a6"
COMPANY_ID = 0xFFFF  # for use without a registered company; the board's id is advertised under it
