"""The radio between guest and board: bumble's link and controller, with the parts that Linux needs and they lack."""

import asyncio
import socket
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, BinaryIO

from bumble import hci, ll
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.snoop import BtSnooper, Snooper
from bumble.transport.common import PacketParser

from chestpiece.simulator.laptop import SUPERVISION_S
from chestpiece.simulator.stack import PACKET_BYTES, Radio
from chestpiece.simulator.systems import SYSTEMS

ADAPTER_ADDRESS = "00:1B:DC:00:00:01"
INTERVAL_S = SYSTEMS["linux"].interval_s
RSSI_DBM = -50
SCAN_RESPONSE = b"\x0a\x09simulator"  # the simulator does not pass the firmware's on
UNSUPPORTED = ("RESOL", "PRIVACY", "PHY_", "V2", "POWER")  # words in the names of commands
Code = hci.HCI_ErrorCode
OK = hci.HCI_StatusReturnParameters(Code.SUCCESS)


class Air(LocalLink):
    """Delivers at connection events, in order. While `is_weak`, adverts are heard but no link lives."""

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.is_weak = False
        self._waiting: list[Callable[[], None]] = []

    async def run(self) -> None:
        silent_s = 0.0
        while True:
            await asyncio.sleep(INTERVAL_S)
            is_linked = any(controller.le_connections for controller in self.controllers)
            silent_s = silent_s + INTERVAL_S if self.is_weak and is_linked else 0
            if not self.is_weak:
                due, self._waiting = self._waiting, []
                for deliver in due:
                    deliver()
            elif silent_s > SUPERVISION_S:
                self.time_out()

    def time_out(self) -> None:
        self._waiting = []
        for controller in self.controllers:
            for link in list(controller.le_connections.values()):
                controller.on_le_disconnected(link, Code.CONNECTION_TIMEOUT_ERROR)

    def send_acl_data(self, sender: Controller, destination: hci.Address, transport: Any, data: bytes) -> None:
        if link := sender.le_connections.get(destination):  # bumble would name the sender by its random address
            self._later(destination, lambda target: target.on_link_acl_data(link.self_address, transport, data))

    def send_ll_control_pdu(
        self, sender_address: hci.Address, receiver_address: hci.Address, packet: ll.ControlPdu
    ) -> None:
        self._later(receiver_address, lambda target: target.on_ll_control_pdu(sender_address, packet))

    def _later(self, address: hci.Address, deliver: Callable[[Controller], None]) -> None:
        if target := self.find_le_controller(address):
            self._waiting.append(lambda: deliver(target))


class Adapter(Radio):
    """The guest's. It adds reset, the accept list and the duplicate filter."""

    le_features = hci.LeFeatureMask.LE_ENCRYPTION | hci.LeFeatureMask.PERIPHERAL_INITIATED_FEATURE_EXCHANGE
    le_acl_data_packet_length = PACKET_BYTES
    supported_commands = {  # noqa: RUF012 (bumble's own is a plain class attribute)
        code
        for code in Controller.supported_commands
        if hasattr(Controller, f"on_{hci.HCI_Command.command_name(code).lower()}")
        and not any(word in hci.HCI_Command.command_name(code) for word in UNSUPPORTED)
    }

    def __init__(self, air: Air, trace: BinaryIO) -> None:
        super().__init__("laptop", link=air, public_address=ADAPTER_ADDRESS)
        self._accepted: set[bytes] = set()
        self._reported: set[hci.Address] = set()
        self._trace = BtSnooper(trace)

    async def serve(self, line: socket.socket) -> None:
        """Speaks H4 to the guest's hci_uart."""
        reader, writer = await asyncio.open_connection(sock=line.dup())
        self.host = SimpleNamespace(on_packet=writer.write)
        parser = PacketParser(self)
        while data := await reader.read(4096):
            parser.feed_data(data)

    def on_packet(self, packet: bytes) -> None:
        self._trace.snoop(packet, Snooper.Direction.HOST_TO_CONTROLLER)
        super().on_packet(packet)

    def send_hci_packet(self, packet: hci.HCI_Packet) -> None:
        self._trace.snoop(bytes(packet), Snooper.Direction.CONTROLLER_TO_HOST)
        super().send_hci_packet(packet)

    def on_hci_command_packet(self, command: hci.HCI_Command) -> None:
        if hasattr(self, f"on_{command.name.lower()}"):
            super().on_hci_command_packet(command)
        else:  # bumble would leave some unanswered
            self._send_hci_command_status(Code.UNKNOWN_HCI_COMMAND_ERROR, command.op_code)

    def on_hci_reset_command(self, _command: Any) -> hci.HCI_StatusReturnParameters:
        self.le_scan_enable, self.pending_le_connection = False, None
        self._accepted.clear()
        for link in self.le_connections.values():
            link.send_ll_control_pdu(ll.TerminateInd(Code.CONNECTION_TIMEOUT_ERROR))
        self.le_connections.clear()
        return OK

    def on_hci_disconnect_command(self, command: Any) -> None:
        link = self.find_le_connection_by_handle(command.connection_handle)
        status = Code.SUCCESS if link else Code.UNKNOWN_CONNECTION_IDENTIFIER_ERROR
        self._send_hci_command_status(status, command.op_code)
        if link:
            link.send_ll_control_pdu(ll.TerminateInd(command.reason))
            self.on_le_disconnected(link, Code.CONNECTION_TERMINATED_BY_LOCAL_HOST_ERROR)

    def on_hci_le_clear_filter_accept_list_command(self, _command: Any) -> hci.HCI_StatusReturnParameters:
        self._accepted.clear()
        return OK

    def on_hci_le_add_device_to_filter_accept_list_command(self, command: Any) -> hci.HCI_StatusReturnParameters:
        self._accepted.add(bytes(command.address))
        return OK

    def on_hci_le_remove_device_from_filter_accept_list_command(self, command: Any) -> hci.HCI_StatusReturnParameters:
        self._accepted.discard(bytes(command.address))
        return OK

    def on_hci_le_set_scan_enable_command(self, command: Any) -> hci.HCI_StatusReturnParameters:
        self._reported.clear()
        return super().on_hci_le_set_scan_enable_command(command)

    def on_advertising_pdu(self, pdu: Any) -> None:
        address, event = pdu.advertiser_address, hci.HCI_LE_Advertising_Report_Event
        is_wanted = not self.le_scanning_filter_policy & 1 or bytes(address) in self._accepted
        if self.le_scan_enable and is_wanted and not (self.filter_duplicates and address in self._reported):
            self._reported.add(address)
            heard = [(event.EventType.ADV_IND, pdu.data), (event.EventType.SCAN_RSP, SCAN_RESPONSE)]
            for kind, data in heard[: 1 + self.le_scan_type]:
                self.send_hci_packet(event([event.Report(kind, address.address_type, address, data, RSSI_DBM)]))
        if self.pending_le_connection and self.pending_le_connection.peer_address == address:
            self.create_le_connection(address)
