"""The places where a fault can be put, and the kinds of fault that each can have."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, get_args

from mcrsim.arbiter import Circuit

Kind = Literal["stuck-at-0", "stuck-at-1", "flip", "bridge", "dead", "noise"]
Extent = Literal["cell", "row", "chip"]
Register = Literal["a", "flags", "b", "c", "d", "e", "h", "l", "sp", "pc"]
REGISTERS: tuple[Register, ...] = get_args(Register)

EPROM = range(0x4000)
RAM = range(0x4000, 0x6000)

_LEVELS: tuple[Kind, ...] = ("stuck-at-0", "stuck-at-1", "dead")
_SIGNAL: tuple[Kind, ...] = (*_LEVELS, "flip")
_BUS: tuple[Kind, ...] = (*_SIGNAL, "bridge")
_SERIAL: tuple[Kind, ...] = (*_SIGNAL, "noise")


@dataclass(frozen=True)
class Site:
    board: str
    part: str
    meaning: str
    bits: int = 8
    kinds: tuple[Kind, ...] = _BUS
    addresses: range | None = None  # what a fault's `address` can narrow it to

    @property
    def name(self) -> str:
        return f"{self.board}.{self.part}"

    @property
    def is_memory(self) -> bool:
        return self.part in ("eprom", "ram")

    def scope_of(self, address: int | None) -> int:
        """The register or memory chip that an address means; -1 for all of them."""
        if address is None or self.addresses is None:
            return -1
        return (address - self.addresses.start) >> (self.bits * self.part.endswith("_address"))

    def fault_bits(self, kind: Kind, register: Register | None) -> range:
        """The values that `bit` can take. A bridge joins a bit to the one above."""
        width = 16 if register in ("sp", "pc") else self.bits
        return range(width - (kind == "bridge"))


def supervisor_names(redundant: bool) -> list[str]:
    return ["sv1", "sv2"] if redundant else ["sv1"]


def port_names(redundant: bool, ports: int) -> list[str]:
    """In the order of their slots."""
    return [f"pe{line}" for line in range(1, ports + 1)] + (["spare"] if redundant else [])


@cache
def sites_of(redundant: bool, ports: int, circuits: tuple[Circuit, ...] = ()) -> Mapping[str, Site]:
    sites: list[Site] = []
    for board in supervisor_names(redundant):
        sites += [*_processor_sites(board), *_supervisor_sites(board)]
    for board in port_names(redundant, ports):
        sites += [*_processor_sites(board), *_port_sites(board)]
    if redundant:
        sites += [*_arbiter_sites(), *_circuit_sites(circuits), *_switch_sites(ports)]
    sites += _mcrbus_sites()
    for line in range(1, ports + 1):
        sites += _serial_pair(f"line{line}", "", "the cable")
    return {site.name: site for site in sites}


def _processor_sites(board: str) -> Iterator[Site]:
    site = partial(Site, board)
    yield site("cpu", "a bit of a register; dead, it stops but CLOCK OUT runs", 8, _SIGNAL)
    yield site("alu", "the ALU's 8-bit results")
    yield site("decoder", "the opcode in the instruction register")
    yield site("clock", "the whole board stops; a flip loses one T-state", 1, _SIGNAL)
    yield site("eprom", "a cell, row or chip; with no address, every cell", addresses=EPROM)
    yield site("eprom_select", "the four chip selects, active low", 4)
    yield site("eprom_address", "A0 to A11 of the chip at an address, or of all", 12, _BUS, EPROM)
    yield site("ram", "a cell, row or chip; with no address, every cell", addresses=RAM)
    yield site("ram_select", "the eight banks' selects, active low")
    yield site("ram_address", "A0 to A9 of the bank at an address, or of all", 10, _BUS, RAM)
    yield site("data_bus", "D0 to D7")
    yield site("address_bus", "A0 to A15", 16)
    yield site("control", "MEMR, MEMW, I/OR, I/OW and INTA, active low", 5)
    yield site("io_select", "bit n selects I/O addresses 8n to 8n + 7, active low", 16)
    yield _chip(board, "8253", "the timer", 4)
    yield _chip(board, "8251", "the USART", 2)
    yield _chip(board, "8259", "the interrupt controller", 2)
    yield site("requests", "the 8259's inputs, IR0 to IR7")
    yield site("intr", "the 8259's output, INT", 1, _SIGNAL)
    yield site("bus_driver", "the data transceiver to the MCRBUS")
    yield site("console", "the 8251's RS-232 inputs, CTS and DSR", 2, _LEVELS)


def _chip(board: str, part: str, what: str, registers: int) -> Site:
    meaning = f"{what}: the register at an address, or its data pins"
    return Site(board, part, meaning, addresses=range(registers))


def _supervisor_sites(board: str) -> Iterator[Site]:
    yield Site(board, "timer_outputs", "the 8253's OUT0 and OUT2", 2, _SIGNAL)
    yield Site(board, "bus_address", "the drivers of the MCRBUS's A0 to A5", 6)
    yield Site(board, "bus_mask", "the latch that masks the ports' interrupts")


def _port_sites(board: str) -> Iterator[Site]:
    yield _chip(board, "8253b", "the second timer", 4)
    yield _chip(board, "8251b", "the second USART", 2)
    yield _chip(board, "8257", "the DMA controller", 9)
    yield _chip(board, "8273", "the HDLC controller", 4)
    yield Site(board, "dma_requests", "DRQ0 to DRQ2", 3, _LEVELS)
    yield Site(board, "mailbox", "the register at an address, or all four", addresses=range(4))
    yield Site(board, "address_counter", "where the MCRBUS stores its next byte", 16)
    yield Site(board, "modem", "the 8273's CTS and CD; 1 is active", 2, _LEVELS)
    yield from _serial_pair(board, "", "the 8273's pin and its driver")


def _serial_pair(board: str, suffix: str, what: str) -> Iterator[Site]:
    yield Site(board, f"rxd{suffix}", f"{what}, inwards", 1, _SERIAL)
    yield Site(board, f"txd{suffix}", f"{what}, outwards", 1, _SERIAL)


def _arbiter_sites() -> Iterator[Site]:
    site = partial(Site, "arbiter")
    yield site("comparator", "its output; 0 means equal", 1, _SIGNAL)
    yield site("input1", "SV1's data, as the comparator receives it")
    yield site("input2", "SV2's data, as the comparator receives it")
    yield site("internal_port", "its gates' outputs to the Internal Port, which is left out", 30)
    yield site("state", "the two flip-flops of its state", 2, _SIGNAL)
    yield site("timer", "1 means that the wait is over", 1, _SIGNAL)
    yield site("clock", "the clock of the arbiter and both Supervisors", 1, _SIGNAL)
    for signal in ("trap", "habsv", "resdiag"):
        yield site(signal, f"{signal.upper()}: bit 0 is SV1's, bit 1 SV2's", 2, _SIGNAL)
    yield site(
        "arbreset", "ARBRESET: bit 0 is SV1's, bit 1 SV2's", 2, ("stuck-at-0", "dead", "flip")
    )


def _circuit_sites(circuits: tuple[Circuit, ...]) -> Iterator[Site]:
    site = partial(Site, "arbiter")
    if "address-compare" in circuits:
        yield site("address1", "SV1's A0 to A7, as the comparator receives them")
        yield site("address2", "SV2's A0 to A7, as the comparator receives them")
    if "write-gate" in circuits:
        yield site("gate", "1 lets a write onto the MCRBUS", 1, _SIGNAL)
    if "watchdog" in circuits:
        yield site("watchdog", "1 means that the MCRBUS is silent", 1, _SIGNAL)
    if "self-test" in circuits:
        yield site("self_test", "1 means that the comparator failed its test", 1, _SIGNAL)
    if "counter" in circuits:
        yield site("counter", "the two flip-flops of its count", 2, _SIGNAL)


def _switch_sites(lines: int) -> Iterator[Site]:
    yield Site("switch", "latch", "bit n gives line n + 1 to the spare", lines, _SIGNAL)
    for line in range(1, lines + 1):
        yield from _seven_signals(str(line), f"the drivers of line {line}")
    yield from _seven_signals("_spare", "the buffers that lead to the spare")


def _seven_signals(suffix: str, what: str) -> Iterator[Site]:
    yield from _serial_pair("switch", suffix, what)
    for signal in ("RxC", "TxC", "CD", "CTS", "RTS"):
        level = "" if signal.endswith("xC") else "; 1 is active"
        yield Site("switch", f"{signal.lower()}{suffix}", f"{what}: {signal}{level}", 1, _SERIAL)


def _mcrbus_sites() -> Iterator[Site]:
    site = partial(Site, "mcrbus")
    yield site("data_bus", "the data lines between Supervisor and mailboxes")
    yield site("address_bus", "the Supervisor's A0 to A5", 6)
    yield site("interrupts", "bit n is the interrupt line of slot n + 1", 7)
    yield site("port_bus", "the data lines that carry frames between ports")
    yield site("handshake", "HOLD and HLDA between ports", 2, _LEVELS)
