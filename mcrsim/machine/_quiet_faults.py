"""Tells the faults that wait for a transfer from those that change a level at once."""

from mcrsim.boards import Board, PortBoard, SupervisorBoard
from mcrsim.chips import Peripheral
from mcrsim.machine._mcr import Mcr
from mcrsim.scenario import Fault, Repair

_READ_IN_TRANSFERS = {
    *("eprom", "eprom_select", "eprom_address", "ram", "ram_select", "ram_address"),
    *("alu", "decoder", "data_bus", "address_bus", "control", "io_select"),
    *("bus_driver", "bus_address", "mailbox", "address_counter", "port_bus", "internal_port"),
}
_PASSIVE_PARTS = {"8251": "usart", "console": "usart"}
_PASSIVE_PORT_PARTS = {"8253": "timer", "8253b": "second_timer", "8251b": "second_usart"}
SERIAL_PARTS = ("8251", "8253", "8251b", "8253b")  # each 8253 clocks an 8251


def is_quiet(mcr: Mcr, action: Fault | Repair) -> bool:
    """Nothing can notice it until the part is used, so nothing needs to look at its inputs."""
    if isinstance(action, Repair):
        return False
    part = mcr.sites[action.site].part
    if part.startswith("82") and action.kind != "dead":
        return True  # in its data pins
    in_transfers = part in _READ_IN_TRANSFERS or part.startswith(("rxd", "txd"))
    return in_transfers or is_in_passive_chip(mcr, action)


def is_in_passive_chip(mcr: Mcr, fault: Fault) -> bool:
    site = mcr.sites[fault.site]
    return site.part in _passive_parts(mcr.boards.get(site.board))


def passive_chips(board: Board) -> list[Peripheral]:
    """Those that act on nothing outside themselves until the CPU addresses them."""
    return [getattr(board, name) for name in dict.fromkeys(_passive_parts(board).values())]


def _passive_parts(board: Board | None) -> dict[str, str]:
    if isinstance(board, PortBoard):
        return _PASSIVE_PARTS | _PASSIVE_PORT_PARTS
    return _PASSIVE_PARTS if isinstance(board, SupervisorBoard) and board.cable is None else {}
