"""The registers on the MCRBUS: the ports' mailboxes, the grant, the panel and the switch's decoder.

firmware_models/mailbox.inc says what the firmware makes of them.
"""

from mcrsim.chips._wires import Wires
from mcrsim.kernel import MCRBUS, PANEL, SWITCH
from mcrsim.kernel._event_queue import EventQueue

_SWITCH, _PANEL, _MCRBUS = SWITCH, PANEL, MCRBUS

_COMMAND, _SEND, _ACCEPT = 0, 2, 3
_GRANT, _LAMPS, _HANDSHAKE = 0x78, 0x79, 0x7A
_SWITCH_HOME = 0x74

# A port's interrupt requests, in the order of its 8259's inputs
_COMMANDED, _TAKEN, _STORED = 1, 2, 4


class Backplane:
    def __init__(self, queue: EventQueue, slots: int, switch_lines: int) -> None:
        self.queue = queue
        self.slots = slots
        self.switch_lines = switch_lines  # 0 where there is no switch
        self.supervisor_data = Wires()
        self.supervisor_address = Wires()
        self.interrupts = Wires()
        self.port_data = Wires()
        self.handshake = Wires()  # HOLD and HLDA
        self.mailbox_outputs = [Wires() for _ in range(8)]
        self.mailboxes = [0] * 32  # four registers for each slot, from slot 1
        self.port_requests = [0] * 8
        self.supervisor_requests = 0  # bit n is the interrupt line of slot n + 1
        self.grant = self.lamps = 0
        self.hold = self.hlda = False
        self.switch_command = -1  # a line for the spare, or 0 for none; -1 once latched
        self.last_read_at = -1
        self.last_read = 0xFF

    def reset(self, now: int) -> None:
        self._set_grant(0, now)
        self._set_lamps(0, now)
        self._command_switch(0, now)

    def reset_mailbox(self, slot: int, now: int) -> None:
        for register in range(4):
            self.mailboxes[4 * slot + register] = 0
        self.port_requests[slot] = 0
        self._request_supervisor(slot, False, now)
        self.queue.wake(_MCRBUS, now)

    # The Supervisor's side: I/O addresses 40H to 7FH

    def supervisor_read(self, address: int, now: int) -> int:
        address = self.supervisor_address.carry(address)
        slot = ((address >> 3) & 7) + 1
        data = 0xFF
        if slot <= self.slots and not address & 4:
            data = self._read_mailbox(slot, address & 3)
            if address & 3 == _COMMAND:
                self._request_supervisor(slot, False, now)
        elif address == _GRANT:
            data = self.grant
        elif address == _LAMPS:
            data = self.lamps
        elif address == _HANDSHAKE:
            data = self.hold | (self.hlda << 1)
        self.last_read_at = now
        self.last_read = self.supervisor_data.carry(data)
        return self.last_read

    def overhear(self, now: int) -> int:
        """What a Supervisor without HABSV reads: whatever the other is reading just then."""
        return self.last_read if now == self.last_read_at else 0xFF

    def supervisor_write(self, address: int, data: int, now: int) -> None:
        address = self.supervisor_address.carry(address)
        slot = ((address >> 3) & 7) + 1
        data = self.supervisor_data.carry(data)
        if slot <= self.slots and not address & 4:
            self.mailboxes[4 * slot + (address & 3)] = data
            if address & 3 == _COMMAND:
                self._request_port(slot, _COMMANDED, now)
        elif address == _GRANT:
            self._set_grant(data, now)
        elif address == _LAMPS:
            self._set_lamps(data, now)
        elif address & 0xFC == _SWITCH_HOME:
            self._command_switch(0, now)
        elif slot == 7:
            self._command_switch((address & 3) + 1, now)
        elif self.switch_lines > 4 and address & 4 and slot < 7:
            # PE7's addresses name only four lines, and with six the spare needs that slot. So
            # the wide switch also takes the upper half of each line's own slot.
            self._command_switch(slot, now)

    # A port's side

    def port_read(self, slot: int, register: int) -> int:
        if register == _COMMAND:
            self.port_requests[slot] &= ~_COMMANDED
        elif register == _SEND:
            self.port_requests[slot] &= ~_TAKEN
        elif register == _ACCEPT:
            self.port_requests[slot] &= ~_STORED
        return self._read_mailbox(slot, register)

    def _read_mailbox(self, slot: int, register: int) -> int:
        outputs = self.mailbox_outputs[slot]
        return outputs.carry_for(register, self.mailboxes[4 * slot + register])

    def port_write(self, slot: int, register: int, data: int, now: int) -> None:
        self.mailboxes[4 * slot + register] = data
        self._request_supervisor(slot, True, now)
        if register == _SEND and slot == self.source():
            self.queue.wake(_MCRBUS, now)

    # Transfers

    def source(self) -> int:
        return (self.grant >> 4) & 7

    def destination(self) -> int:
        return self.grant & 7

    def is_offering(self, slot: int) -> bool:
        return self.mailboxes[4 * slot + _SEND] != 0

    def is_accepting(self, slot: int) -> bool:
        return self.mailboxes[4 * slot + _ACCEPT] != 0

    def finish_sending(self, slot: int, now: int) -> None:
        """The source's 8257 has reached its terminal count. A grant is good for one block."""
        self.mailboxes[4 * slot + _SEND] = 0
        self._request_port(slot, _TAKEN, now)
        self._request_supervisor(slot, True, now)
        self._set_grant(0, now)

    def finish_storing(self, slot: int, now: int) -> None:
        self.mailboxes[4 * slot + _ACCEPT] = 0
        self._request_port(slot, _STORED, now)

    def _set_grant(self, grant: int, now: int) -> None:
        self.grant = grant
        self.queue.wake(_MCRBUS, now)

    def _set_lamps(self, lamps: int, now: int) -> None:
        self.lamps = lamps
        self.queue.wake(_PANEL, now)

    def _command_switch(self, line: int, now: int) -> None:
        if self.switch_lines:
            self.switch_command = line
            self.queue.wake(_SWITCH, now)

    def _request_port(self, slot: int, request: int, now: int) -> None:
        self.port_requests[slot] |= request
        self.queue.poke(slot + 1, now)

    def _request_supervisor(self, slot: int, level: bool, now: int) -> None:
        line = 1 << (slot - 1)
        if level != ((self.supervisor_requests & line) != 0):
            self.supervisor_requests ^= line
            self.queue.poke(0, now)
            if self.switch_lines:
                self.queue.poke(1, now)
