"""A Supervisor: the processor board, with its way onto the MCRBUS and its lines to the arbiter."""

from mcrsim.boards._backplane import MCRBUS_IO_MAP, Backplane
from mcrsim.boards._kind import BoardKind, BoardSpec, IoRange, Pin, Rack
from mcrsim.boards._processor import PROCESSOR_OPTIONS, PROCESSOR_SITES, Board, processor_io_map
from mcrsim.boards._sites import SIGNAL, Site
from mcrsim.chips import INTERRUPT_ACKNOWLEDGE, NEVER
from mcrsim.chips._wires import Wires

TEST_PERIOD_STEP = 0.2  # what one count of the straps is worth, in seconds

_NEVER = NEVER
_INTA = INTERRUPT_ACKNOWLEDGE

_BUS_MASK, _STRAPS, _TEST_STEP, _HABSV, _RESDIAG = 0x18, 0x20, 0x21, 0x22, 0x23
_REDUNDANT, _COLD = 0x08, 0x80

# RESDIAG rises on two writes that need every data line at both levels, so that a board with a
# stuck data line cannot raise it. SOD could be raised by accident: with D0 stuck low, LXI SP reads
# as SIM.
_KEY = 0x55AA

_CABLE_CAPACITY = 4096  # over four seconds at 9600 bit/s


class ConsoleCable:
    """The console's TxD wire, and what has gone down it that nobody has collected yet."""

    def __init__(self) -> None:
        self.characters = [0] * 4096
        self.count = 0

    def carry(self, character: int) -> None:
        if self.count < _CABLE_CAPACITY:
            self.characters[self.count] = character
            self.count += 1

    def take(self) -> bytes:
        count, self.count = self.count, 0
        return bytes([self.characters[index] for index in range(count)])


class SupervisorBoard(Board):
    def __init__(self, spec: BoardSpec, rack: Rack) -> None:
        super().__init__(spec, rack)
        self.process = rack.processes["supervisors"]
        self.backplane: Backplane = rack.targets("bus", spec)[0]
        self.backplane.plug_in_supervisor(self.number)
        self.shares_console = spec.redundant
        self.straps = spec.lines | (_REDUNDANT if spec.redundant else 0)
        self.test_step = round(rack.test_period / TEST_PERIOD_STEP)
        self.habsv = False
        self.cold = True  # set by a general reset, so that firmware can tell it from ARBRESET
        self.masked = self.last_writes = 0
        self.bus_mask = Wires()  # the outputs of that latch
        self.bus_address = Wires()
        self.timer_outputs = Wires()
        self.gated = False  # the comparator decides whether a write reaches the MCRBUS
        self.cable: ConsoleCable | None = None  # until a terminal is plugged in
        self.comparator_wires: tuple[Wires, ...] = ()
        self.out0 = False
        self.out0_changes_at = self.out2_changes_at = _NEVER
        self._clear_strobes()

    def _clear_strobes(self) -> None:
        # The transfers of the current instruction, for the comparator
        self.bus_write = -1  # its port and data, if it wrote to the MCRBUS
        self.bus_write_at = 0
        self.strobes = 0
        self.strobe_at = [0] * 8
        self.strobe_address = [0] * 8
        self.strobe_data = [0] * 8

    def passive_parts(self, spec: BoardSpec) -> list[str]:
        """With a terminal plugged in, the USART can interrupt and send by itself."""
        return [] if self.cable is not None else super().passive_parts(spec)

    def fit_new_chips(self, spec: BoardSpec, seed: str) -> None:
        super().fit_new_chips(spec, seed)
        self.out0_changes_at = self.out2_changes_at = _NEVER

    def transfer(self, kind: int, address: int, data: int, now: int) -> int:
        data = Board.transfer(self, kind, address, data, now)
        if kind != _INTA:  # the arbiter does not receive that strobe
            entry = self.strobes & 7
            self.strobe_at[entry] = now
            self.strobe_address[entry] = self.last_address
            self.strobe_data[entry] = data
            self.strobes = entry + 1
        return data

    def reset(self, now: int) -> None:
        super().reset(now)
        self.last_writes = 0

    def review(self) -> None:
        super().review()
        if self.watched and not all(wires.intact() for wires in self.comparator_wires):
            self.intact = False

    def tidy(self, now: int) -> None:
        super().tidy(now)
        self._clear_strobes()

    def resdiag(self) -> bool:
        return self.last_writes == _KEY

    def _input_output(self, writing: bool, port: int, data: int, now: int) -> int:
        if 0x40 <= port < 0x80:
            return self._use_mcrbus(writing, port, data, now)
        if port < 0x08 and writing:
            self._follow_timer(now)
            Board._input_output(self, writing, port, data, now)
            self._read_timer(now)
        elif _BUS_MASK <= port < _STRAPS:
            if writing:
                self.masked = data
            return self.bus_mask.carry(self.masked)
        elif port == _STRAPS:
            if writing:
                self.cold = False
            return self.straps | (_COLD if self.cold else 0)
        elif port == _TEST_STEP:
            return self.test_step
        elif port == _HABSV:
            return 1 if self.habsv else 0
        elif port == _RESDIAG and writing:
            self.last_writes = ((self.last_writes & 0xFF) << 8) | data
            self.queue.wake(self.process, now)
        else:
            return Board._input_output(self, writing, port, data, now)
        return 0xFF

    def _use_mcrbus(self, writing: bool, port: int, data: int, now: int) -> int:
        if writing:
            self.bus_write = (port << 8) | data
            self.bus_write_at = now
            if self.habsv and not self.gated:
                self.write_to_mcrbus()
            return data
        if not self.habsv:
            return self.bus_driver.carry(self.backplane.overhear(now))
        address = self.bus_address.carry(port)
        return self.bus_driver.carry(self.backplane.supervisor_read(address, now))

    def write_to_mcrbus(self) -> None:
        address = self.bus_address.carry(self.bus_write >> 8)
        data = self.bus_driver.carry(self.bus_write & 0xFF)
        self.backplane.supervisor_write(address, data, self.bus_write_at)

    def drive_cable(self, now: int) -> None:
        """Pass on what the 8251 has sent. In a pair, HABSV enables the driver of TxD."""
        self.usart.advance(now)
        character = self.usart.take_sent()
        while character >= 0 and self.cable is not None:
            if (self.habsv or not self.shares_console) and not self.usart.dead:
                self.cable.carry(character)
            character = self.usart.take_sent()

    def _refresh(self, now: int) -> None:
        self._follow_timer(now)
        if self.cable is not None:
            self.drive_cable(now)
        self.rst65 = self.usart.rx_ready and not self.usart.dead
        requests = self.backplane.interrupts.carry(self.backplane.supervisor_requests)
        self._interrupt(requests & ~self.bus_mask.carry(self.masked))
        self.queue.event_at[self.number] = min(self.out0_changes_at, self.out2_changes_at)

    def _follow_timer(self, now: int) -> None:
        stuck = (self.timer_outputs.stuck_low | self.timer_outputs.stuck_high) & 1
        if now >= self.out0_changes_at and not (self.timer.dead or stuck):
            # OUT0 may have changed back already, and RST 7.5 must still see the edge.
            self.cpu.set_rst75(not self.out0)
        if now >= min(self.out0_changes_at, self.out2_changes_at):
            self._read_timer(now)

    def _read_timer(self, now: int) -> None:
        self.out0 = self.timer.out(0, now)
        self.out0_changes_at = self.timer.next_edge(0, now)
        self.out2_changes_at = self.timer.next_edge(2, now)
        if not self.timer.dead:
            outputs = self.timer_outputs.carry(self.out0 | (self.timer.out(2, now) << 1))
            self.cpu.set_rst75(outputs & 1 != 0)
            self.cpu.sid = outputs & 2 != 0


def _parts(spec: BoardSpec) -> tuple[str, ...]:
    """In the redundant machine the arbiter supplies the clock."""
    return ("processor", *(() if spec.redundant else ("own_clock",)), "supervisor")


def _printed_rate(spec: BoardSpec, ceramic: bool) -> float:
    """From chapters 3 and 4 of the thesis. The redundant board saves the rate of a crystal."""
    return round((86.4846 if ceramic else 227.7922) - (0.5 if spec.redundant else 0), 4)


SUPERVISOR = BoardKind(
    "supervisor",
    build=SupervisorBoard,
    allows_early_endings=True,
    options=PROCESSOR_OPTIONS,
    io_map=(
        *processor_io_map(timer_is_wired=True),
        IoRange(_BUS_MASK, "the mask of the ports' interrupts: bit n masks slot n + 1"),
        IoRange(
            _STRAPS,
            "the straps: the number of lines in bits 0 to 2, and bit 3 on the redundant machine. "
            "Bit 5 is clear except on a bench. Bit 7, COLD,"
            " is set by a general reset and cleared by a write",
            1,
        ),
        IoRange(_TEST_STEP, "the straps of the test period, in steps of 0.2 s", 1),
        IoRange(_HABSV, "reads HABSV in bit 0", 1),
        IoRange(_RESDIAG, "RESDIAG is high while the last two writes were 55H and then AAH", 1),
        *MCRBUS_IO_MAP,
    ),
    pins=(
        Pin("TRAP", "From the arbiter, after a mismatch"),
        Pin("RST 7.5", "The 8253's OUT0"),
        Pin("RST 6.5", "The 8251's RxRDY"),
        Pin("SID", "The 8253's OUT2"),
        Pin("8259 IR0 to IR6", "The requests of slots 1 to 7"),
    ),
    sites=(
        *PROCESSOR_SITES,
        Site("timer_outputs", "the 8253's OUT0 and OUT2", 2, SIGNAL),
        Site("bus_address", "the drivers of the MCRBUS's A0 to A5", 6, is_quiet=True),
        Site("bus_mask", "the latch that masks the ports' interrupts"),
    ),
    parts=_parts,
    printed_rate=_printed_rate,
)
