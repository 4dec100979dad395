"""The processor board that every Supervisor and port is built on.

    0000H-3FFFH  EPROM      I/O 00H  8253
    4000H-5FFFH  RAM            08H  8251
                                10H  8259

Each chip select covers eight I/O addresses.
"""

from mcrsim.boards._decoder import Decoder
from mcrsim.boards._sites import RAM
from mcrsim.chips import NEVER, Memory
from mcrsim.chips._bus import Bus
from mcrsim.chips._i8085 import I8085
from mcrsim.chips._i8251 import I8251
from mcrsim.chips._i8253 import I8253
from mcrsim.chips._i8259 import I8259
from mcrsim.chips._peripheral import Peripheral
from mcrsim.chips._wires import Wires
from mcrsim.kernel._event_queue import EventQueue

_NEVER = NEVER

# The control lines, which are active low, as the I/O selects are
_MEMR, _MEMW, _IOR, _IOW, _INTA = 1, 2, 4, 8, 16
_STROBE_OF_KIND = [0, _MEMW, _MEMR, _MEMR, 0, _IOW, _IOR, _INTA]

# Longer than any instruction, so that two Supervisors leave reset on the same tick.
_RESET_TICKS = 32


def new_timer() -> I8253:
    """An 8253 as the boards clock it: at half the CPU's rate, and counter 2 at 12 kHz."""
    return I8253(2, 2, 256)


class Board(Bus):
    def __init__(self, number: int, queue: EventQueue, rom: bytes) -> None:
        super().__init__(Memory())
        self.number = number
        self.queue = queue
        self.rom = rom
        self.cpu = I8085(self)
        self.data_bus = Wires()
        self.address_bus = Wires()
        self.control = Wires()
        self.io_select = Wires()
        self.requests = Wires()  # IR0 to IR7
        self.intr = Wires()
        self.bus_driver = Wires()  # to and from the MCRBUS
        self.decoder = Decoder(self.memory)
        self.decoding = False
        self.clock_dead = self.cpu_dead = False
        self.held = False  # another board has the bus
        self.rst65 = False
        self.watched = False  # the comparator must see every transfer
        self.shortcuts = True
        self.intact = False  # nothing between the CPU and the chips is broken, or being recorded
        self.last_address = 0  # as it was on the bus

    def fit_new_chips(self, ram: bytes) -> None:
        """Become a board fresh from the shelf. It needs a reset next."""
        self.memory.fit_eprom(0, self.rom)
        self.memory.fit_ram(RAM.start, ram)
        self.timer = new_timer()
        self.usart = I8251()
        self.pic = I8259()

    def reset(self, now: int) -> None:
        self.cpu.reset()
        self.cpu.time = max(self.cpu.time, now + _RESET_TICKS)
        self.usart.reset()
        self.poke(now)

    def poke(self, now: int) -> None:
        """Call after changing the board from outside."""
        self.queue.poke(self.number, now)

    def review(self) -> None:
        """Call after changing any wires. Where they are intact, the board takes short cuts."""
        recording = self.decoder.uses is not None
        self.decoding = recording or not self.decoder.intact()
        buses = (self.data_bus, self.address_bus, self.control)
        direct = self.shortcuts and not self.decoding and all(wires.intact() for wires in buses)
        self.intact = direct and self.io_select.intact()
        self.cpu.show_memory_cycles(self.watched or not direct)
        self.cpu.review(recording)

    def tidy(self, now: int) -> None:
        """Clear what cannot affect the future, so that two boards can be compared."""
        self.cpu.tidy(now)
        self.decoding = True
        self.intact = False
        self.last_address = 0

    def step(self, limit: int) -> None:
        """Do the next thing that is due: an event, or a run of instructions before `limit`."""
        event_at = self.queue.event_at[self.number]
        if self.clock_dead:
            self.queue.event_at[self.number] = self.queue.due[self.number] = _NEVER
            return
        if event_at <= self.queue.due[self.number]:
            self.cpu.time = max(self.cpu.time, event_at)
            self._serve(event_at)
        else:
            self.cpu.run(min(limit, event_at))
        due = self.queue.event_at[self.number]
        if not (self.held or self.cpu_dead or self.cpu.asleep()):
            due = min(due, self.cpu.time)
        self.queue.due[self.number] = due

    def transfer(self, kind: int, address: int, data: int, now: int) -> int:
        if self.intact and not kind & 0b100:
            self.last_address = address
            return Bus.transfer(self, kind, address, data, now)
        self.last_address = address = self.address_bus.carry(address)
        strobes = ~self.control.carry(0x1F ^ _STROBE_OF_KIND[kind])
        if kind & 0b010:
            data = 0xFF  # from the pull-ups, until something drives the bus
        if strobes & _MEMR:
            data &= self._read_memory(address)
        if strobes & _IOR:
            data &= self._select_chips(False, address & 0xFF, 0, now)
        if strobes & _INTA and not self.pic.dead:
            data &= self.pic.data_pins.carry(self.pic.acknowledge())
        data = self.data_bus.carry(data)
        if strobes & _MEMW:
            self._write_memory(address, data)
        if strobes & _IOW:
            self._select_chips(True, address & 0xFF, data, now)
        if strobes & (_IOR | _IOW | _INTA):
            self._refresh(now)
            # What was due next, here or on another board, may have changed.
            self.cpu.deadline = 0
        return data

    def _read_memory(self, address: int) -> int:
        return self.decoder.read(address) if self.decoding else self.memory.read(address)

    def _write_memory(self, address: int, data: int) -> None:
        if self.decoding:
            self.decoder.write(address, data)
        else:
            self.memory.write(address, data)

    def _select_chips(self, writing: bool, port: int, data: int, now: int) -> int:
        if self.intact:
            return self._input_output(writing, port, data, now) if port < 0x80 else 0xFF
        selects = ~self.io_select.carry(0xFFFF ^ (1 << (port >> 3)) if port < 0x80 else 0xFFFF)
        answer = 0xFF
        for select in range(16):
            if (selects >> select) & 1:
                answer &= self._input_output(writing, (select << 3) | (port & 7), data, now)
        return answer

    def _input_output(self, writing: bool, port: int, data: int, now: int) -> int:
        if port < 0x08:
            return self._access_timer(self.timer, self.usart, writing, port, data, now)
        if port < 0x10:
            return self._access(self.usart, 2, writing, port, data, now)
        if port < 0x18:
            return self._access(self.pic, 2, writing, port, data, now)
        return 0xFF

    def _access(
        self, chip: Peripheral, addresses: int, writing: bool, port: int, data: int, now: int
    ) -> int:
        if chip.dead:
            return 0xFF
        register = port & (addresses - 1)
        if writing:
            chip.write(register, chip.data_pins.carry_for(register, data), now)
            return data
        return chip.data_pins.carry_for(register, chip.read(register, now))

    def _access_timer(
        self, timer: I8253, usart: I8251, writing: bool, port: int, data: int, now: int
    ) -> int:
        data = self._access(timer, 4, writing, port, data, now)
        if writing:
            usart.set_clock(timer.period(1), now)
        return data

    def _serve(self, now: int) -> None:
        """Attend to the event that is due, between instructions."""
        self._refresh(now)

    def _refresh(self, now: int) -> None:
        """Bring the CPU's inputs up to date, and set the time of the board's next event."""

    def _interrupt(self, requests: int) -> None:
        self.pic.set_requests(self.requests.carry(requests))
        intr = self.intr.carry(self.pic.int_pin and not self.pic.dead)
        self.cpu.set_level_interrupts(self.rst65, False, intr != 0)
