"""Runs a CP/M program on a bare 8085 with 64 KiB of RAM."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mcrsim._errors import InputError
from mcrsim.chips import ADDRESS_SPACE, I8085, REGISTER_NAMES, Bus, Memory

LOAD_ADDRESS = 0x0100
DEFAULT_T_STATES = 50_000_000_000  # twice what the instruction exerciser needs
MAX_CONSOLE_BYTES = 1 << 24

_WARM_BOOT, _BDOS_ENTRY, _BDOS = 0x0000, 0x0005, 0xFE00
_HLT, _HLT_STATES, _RET = 0x76, 5, 0xC9
_SYSTEM_RESET, _WRITE_CHARACTER, _WRITE_STRING = 0, 2, 9
_SLICE = 50_000_000  # T-states between chances to notice Ctrl-C


@dataclass(frozen=True)
class CpmResult:
    console: str
    t_states: int  # a console call costs only its CALL and a RET
    error: str | None  # why the program did not reach its end


def run_cpm(
    cells: Mapping[int, int],
    name: str,
    max_t_states: int = DEFAULT_T_STATES,
    echo: Callable[[str], object] = lambda text: None,
) -> CpmResult:
    """Run from 0100H until a jump to 0. Raises InputError if the program does not fit."""
    memory = _load(cells, name)
    cpu = I8085(Bus(memory))
    cpu.pc, cpu.sp = LOAD_ADDRESS, _BDOS - 2  # a RET finds 0000H on the stack
    console = bytearray()

    def result(error: str | None) -> CpmResult:
        return CpmResult(console.decode("latin-1"), cpu.time, error)

    while cpu.time < max_t_states or (cpu.pc == _WARM_BOOT and memory.read(0) == _HLT):
        cpu.run(min(cpu.time + _SLICE, max(max_t_states, cpu.time + 1)))
        if not cpu.halted:
            continue
        address = (cpu.pc - 1) % ADDRESS_SPACE
        if address == _BDOS:
            return result("ran off its end, into the top of memory")
        if address not in (_WARM_BOOT, _BDOS_ENTRY):
            return result(f"halted at {address:04X}H")
        cpu.time -= _HLT_STATES
        call, d, e = (cpu.get_register(REGISTER_NAMES.index(register)) for register in "cde")
        if address == _WARM_BOOT or call == _SYSTEM_RESET:
            return result(None)
        if call == _WRITE_CHARACTER:
            text = bytes([e])
        elif call == _WRITE_STRING:
            text, dollar, _ = bytes(memory.contents[d << 8 | e :]).partition(b"$")
            if not dollar:
                return result(f"the string at {d << 8 | e:04X}H has no closing $")
        else:
            return result(f"made CP/M call {call}; only 0, 2 and 9 are supported")
        console += text
        echo(text.decode("latin-1"))
        if len(console) > MAX_CONSOLE_BYTES:
            return result(f"printed more than the limit of {MAX_CONSOLE_BYTES >> 20} MiB")
        cpu.halted, cpu.pc = False, _BDOS + 1
    return result(f"was still running at {cpu.pc:04X}H after {max_t_states:,} T-states")


def _load(cells: Mapping[int, int], name: str) -> Memory:
    ram = bytearray(ADDRESS_SPACE)
    for address, byte in cells.items():
        if not LOAD_ADDRESS <= address < _BDOS - 2:
            raise InputError(
                f"{name}: has a byte at {address:04X}H, but a CP/M program must lie"
                f" between {LOAD_ADDRESS:04X}H and {_BDOS - 3:04X}H"
            )
        ram[address] = byte
    # HLT hands each system entry to Python. Programs read the top of memory from 0006H.
    ram[_WARM_BOOT] = ram[_BDOS_ENTRY] = _HLT
    ram[_BDOS_ENTRY + 1 : _BDOS_ENTRY + 3] = _BDOS.to_bytes(2, "little")
    ram[_BDOS], ram[_BDOS + 1] = _HLT, _RET
    memory = Memory()
    memory.fit_ram(0, bytes(ram))
    return memory
