"""A Bluetooth stack of bumble's on the virtual air."""

import asyncio
import logging
import struct
from contextlib import suppress

from bumble import att, hci
from bumble.controller import Controller
from bumble.core import BaseBumbleError
from bumble.device import Connection, Device
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport.common import AsyncPipeSink

PACKET_BYTES = 251


class Radio(Controller):
    """bumble's controller cannot cancel a pending connection."""

    def on_hci_le_create_connection_cancel_command(self, _command: object) -> hci.HCI_StatusReturnParameters:
        if not (pending := self.pending_le_connection):
            return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.COMMAND_DISALLOWED_ERROR)
        self.pending_le_connection = None
        # LE Connection Complete, with the status "unknown connection identifier"
        event = struct.pack("<BBBBBHBB6s7x", 4, 0x3E, 19, 1, 0x02, 0, 0, 0, bytes(pending.peer_address))
        asyncio.get_running_loop().call_soon(self.send_hci_packet, hci.HCI_Packet.from_bytes(event))
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)


def make_stack(air: LocalLink, name: str, address: str) -> Device:
    """It pairs by Just Works, with Secure Connections, as a stranger may."""
    controller = Radio(name, link=air)
    controller.le_acl_data_packet_length = PACKET_BYTES
    device = Device(name=name, address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
    device.keystore = MemoryKeyStore()
    device.pairing_config_factory = lambda _: PairingConfig(
        sc=True,
        mitm=False,
        bonding=True,
        delegate=PairingDelegate(),
        identity_address_type=PairingConfig.AddressType.RANDOM,
    )
    return device


async def hang_up(link: Connection) -> None:
    """The other end may be doing the same."""
    with suppress(BaseBumbleError, TimeoutError):
        await asyncio.wait_for(link.disconnect(), 0.01)


def silence_bumble() -> None:
    """It formats every packet for its debug log even when that is off, which is half of its work."""
    logging.getLogger("bumble").setLevel(logging.CRITICAL)
    for packet in (att.ATT_PDU, hci.HCI_Event, hci.HCI_AclDataPacket):
        packet.__str__ = object.__repr__  # type: ignore[method-assign]
