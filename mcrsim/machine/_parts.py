"""What a fault does to each kind of part. It changes bits; what follows is up to the machine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mcrsim.boards import EPROM, RAM, Board, ModemSignals, SerialLink, Site
from mcrsim.chips import REGISTER_NAMES, Peripheral, Wires
from mcrsim.machine._mcr import Mcr
from mcrsim.machine._memory_faults import impose_on_memory
from mcrsim.machine.processes import Arbiter, Switch
from mcrsim.scenario import Fault

_CHIPS = {
    "8253": "timer",
    "8251": "usart",
    "8259": "pic",
    "8253b": "second_timer",
    "8251b": "second_usart",
    "8257": "dma",
    "8273": "hdlc",
}
_MCRBUS_WIRES = {
    "data_bus": "supervisor_data",
    "address_bus": "supervisor_address",
    "port_bus": "port_data",
}
_COMPARATOR_WIRES = {"comparator": "output", "address1": "low_address1", "address2": "low_address2"}
_REGISTERS = (*REGISTER_NAMES, "sp", "pc")


class Part(ABC):
    wires: Wires | None = None  # if that is all there is to it

    @abstractmethod
    def impose(self, faults: Sequence[Fault]) -> None:
        """Have exactly these lasting faults, and no others."""

    @abstractmethod
    def flip(self, fault: Fault) -> None: ...

    @abstractmethod
    def holds(self, fault: Fault) -> int:
        """The value that a flip changed. The flip is there while this stays as it left it."""


def part_at(mcr: Mcr, name: str, now: int) -> Part:
    site = mcr.sites[name]
    if site.part == "clock":
        return _Clock(mcr, site.board, now)
    if name in mcr.switch.links:
        return _Serial(mcr.switch.links[name], site)
    if name == "switch.latch":
        return _Latch(mcr.switch, site)
    if site.board == "switch":
        return _ModemSignal(mcr.switch.signals, site.part)
    if name == "arbiter.internal_port":
        return _Unconnected(now)
    if site.board == "mcrbus":
        return _Lines(getattr(mcr.backplane, _MCRBUS_WIRES.get(site.part, site.part)), site)
    if name in ("arbiter.state", "arbiter.counter") and mcr.arbiter:
        return _FlipFlops(mcr.arbiter, site)
    if site.board == "arbiter" and mcr.arbiter:
        owners = (mcr.arbiter, mcr.arbiter.comparator, mcr.supervisors)
        part = _COMPARATOR_WIRES.get(site.part, site.part)
        return _Output(next(getattr(o, part) for o in owners if hasattr(o, part)), site)
    return _part_of_board(mcr, site, now)


def _part_of_board(mcr: Mcr, site: Site, now: int) -> Part:
    board = mcr.boards[site.board]
    if site.part == "cpu":
        return _Cpu(board)
    if site.is_memory:
        return _Memory(board, EPROM if site.part == "eprom" else RAM)
    if site.part in _CHIPS:
        return _Chip(getattr(board, _CHIPS[site.part]), site)
    if site.part == "console":
        return _Console(board, site, now)
    if site.part in ("alu", "decoder"):
        return _Lines(getattr(board.cpu, site.part), site)
    if site.part.startswith(("eprom_", "ram_")):
        return _Lines(getattr(board.decoder, site.part), site)
    if site.part in ("mailbox", "modem", "rxd", "txd"):
        port = next(port for port in mcr.ports if port.name == site.board)
        if site.part == "mailbox":
            return _Lines(mcr.backplane.mailbox_outputs[port.board.slot], site)
        if site.part == "modem":
            return _Output(port.modem, site)
        return _Serial(getattr(port, site.part), site)
    return _Lines(getattr(board, site.part), site)


def _bits(faults: Sequence[Fault], kind: str) -> int:
    return sum({1 << fault.bit for fault in faults if fault.kind == kind})


def _any(faults: Sequence[Fault], kind: str) -> bool:
    return any(fault.kind == kind for fault in faults)


class _Lines(Part):
    """Dead lines are open ones: the pull-ups hold them high."""

    def __init__(self, wires: Wires, site: Site) -> None:
        self.wires = self._wires = wires
        self._site = site

    def impose(self, faults: Sequence[Fault]) -> None:
        for fault in faults:
            self._wires_for(fault)
        wires: Wires | None = self._wires
        while wires is not None:
            here = [fault for fault in faults if self._site.scope_of(fault.address) == wires.scope]
            wires.stuck_low = _bits(here, "stuck-at-0")
            wires.stuck_high = _bits(here, "stuck-at-1")
            wires.bridged = _bits(here, "bridge")
            wires.flipped &= _bits(here, "flip")
            self._set_dead(wires, _any(here, "dead"))
            wires = wires.next

    def _set_dead(self, wires: Wires, dead: bool) -> None:
        if dead:
            wires.stuck_high = (1 << self._site.bits) - 1

    def flip(self, fault: Fault) -> None:
        self._wires_for(fault).flipped |= 1 << fault.bit

    def holds(self, fault: Fault) -> int:
        return self._wires_for(fault).flipped >> fault.bit & 1

    def _wires_for(self, fault: Fault) -> Wires:
        wires, scope = self._wires, self._site.scope_of(fault.address)
        while wires.scope != scope:
            wires.next = wires.next or Wires(scope)
            wires = wires.next
        return wires


class _Output(_Lines):
    """A dead signal is never asserted."""

    def _set_dead(self, wires: Wires, dead: bool) -> None:
        if dead:
            wires.stuck_low = (1 << self._site.bits) - 1


class _FlipFlops(_Output):
    """Flip-flops keep a flip after the arbiter has taken it from the wires."""

    def __init__(self, arbiter: Arbiter, site: Site) -> None:
        super().__init__(getattr(arbiter, site.part), site)
        self._arbiter = arbiter

    def holds(self, fault: Fault) -> int:
        outputs = self._arbiter.outputs
        return (
            outputs.state if self._site.part == "state" else outputs.count
        ) ^ self._wires.flipped


class _Console(_Output):
    def __init__(self, board: Board, site: Site, now: int) -> None:
        super().__init__(Wires(), site)
        self._usart = board.usart
        self._now = now

    def impose(self, faults: Sequence[Fault]) -> None:
        super().impose(faults)
        levels = self._wires.carry(0b11)
        self._usart.set_modem(bool(levels & 1), bool(levels & 2), self._now)


class _Serial(_Lines):
    def __init__(self, link: SerialLink, site: Site) -> None:
        super().__init__(link.wire, site)
        self._link = link

    def impose(self, faults: Sequence[Fault]) -> None:
        super().impose(faults)
        self._link.noisy = _any(faults, "noise")


class _ModemSignal(Part):
    """A dead one is never asserted. A flip waits for the next frame that needs the signal."""

    def __init__(self, signals: ModemSignals, place: str) -> None:
        self._signals = signals
        self._place = place

    def impose(self, faults: Sequence[Fault]) -> None:
        signals, place = self._signals, self._place
        signals.stuck.pop(place, None)
        if any(fault.kind not in ("flip", "noise") for fault in faults):
            signals.stuck[place] = _any(faults, "stuck-at-1")
        flipped = signals.is_flipped(place) and _any(faults, "flip")
        signals.disturb(place, flipped, _any(faults, "noise"))

    def flip(self, fault: Fault) -> None:
        link = self._signals.disturbed.get(self._place)
        self._signals.disturb(self._place, True, link is not None and link.noisy)

    def holds(self, fault: Fault) -> int:
        return self._signals.is_flipped(self._place)


class _Unconnected(Part):
    """Wires that lead to a part which is not simulated, so that nothing reads them."""

    def __init__(self, now: int) -> None:
        self.wires = Wires()
        self._now = now

    def impose(self, faults: Sequence[Fault]) -> None:
        pass

    def flip(self, fault: Fault) -> None:
        pass

    def holds(self, fault: Fault) -> int:
        return self._now  # nothing stores a glitch, so it is gone as soon as time moves on


class _Chip(_Lines):
    def __init__(self, chip: Peripheral, site: Site) -> None:
        super().__init__(chip.data_pins, site)
        self._chip = chip

    def _set_dead(self, wires: Wires, dead: bool) -> None:
        if wires is self._wires:
            self._chip.dead = dead
        else:
            super()._set_dead(wires, dead)


class _Latch(_Lines):
    """A flipped latch stays wrong until it is written again. A dead switch passes no line."""

    def __init__(self, switch: Switch, site: Site) -> None:
        super().__init__(switch.latch_outputs, site)
        self._switch = switch

    def _set_dead(self, wires: Wires, dead: bool) -> None:
        self._switch.dead = dead

    def flip(self, fault: Fault) -> None:
        self._switch.latch ^= 1 << fault.bit

    def holds(self, fault: Fault) -> int:
        return self._switch.latch


class _Clock(Part):
    def __init__(self, mcr: Mcr, owner: str, now: int) -> None:
        self._mcr = mcr
        self._owner = owner
        self._now = now

    def impose(self, faults: Sequence[Fault]) -> None:
        stopped = self._mcr.stopped_clocks
        stopped.discard(self._owner)
        if any(fault.kind != "flip" for fault in faults):
            stopped.add(self._owner)
        for name, board in self._mcr.boards.items():
            fed_by_arbiter = name in self._mcr.supervisors.boards
            board.clock_dead = name in stopped or (fed_by_arbiter and "arbiter" in stopped)
        if self._mcr.arbiter:
            self._mcr.arbiter.clock_dead = "arbiter" in stopped

    def flip(self, fault: Fault) -> None:
        for name in self._mcr.supervisors.boards if self._owner == "arbiter" else [self._owner]:
            cpu = self._mcr.boards[name].cpu
            cpu.time = max(cpu.time, self._now) + 1

    def holds(self, fault: Fault) -> int:
        return self._now  # a lost T-state is gone as soon as time moves on


class _Cpu(Part):
    def __init__(self, board: Board) -> None:
        self._board = board
        self._cpu = board.cpu

    def impose(self, faults: Sequence[Fault]) -> None:
        self._board.cpu_dead = _any(faults, "dead")
        for index, name in enumerate(_REGISTERS):
            here = [fault for fault in faults if (fault.cpu_register or "a") == name]
            self._cpu.stick_bits(index, _bits(here, "stuck-at-0"), _bits(here, "stuck-at-1"))

    def flip(self, fault: Fault) -> None:
        name, value = fault.cpu_register or "a", self.holds(fault) ^ (1 << fault.bit)
        if name in REGISTER_NAMES:
            self._cpu.set_register(REGISTER_NAMES.index(name), value)
        else:
            setattr(self._cpu, name, value)

    def holds(self, fault: Fault) -> int:
        return read_register(self._board, fault.cpu_register or "a")


def read_register(board: Board, name: str) -> int:
    if name in REGISTER_NAMES:
        return board.cpu.get_register(REGISTER_NAMES.index(name))
    return int(getattr(board.cpu, name))


class _Memory(Part):
    def __init__(self, board: Board, area: range) -> None:
        self._board = board
        self._area = area

    def impose(self, faults: Sequence[Fault]) -> None:
        impose_on_memory(self._board.memory, self._area, self._board.rom, faults)

    def flip(self, fault: Fault) -> None:
        self._board.memory.write(fault.address or 0, self.holds(fault) ^ (1 << fault.bit))

    def holds(self, fault: Fault) -> int:
        return self._board.memory.read(fault.address or 0)
