"""One file for each kind of board: its chips, I/O map, fault sites and options."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.boards._backplane import Backplane
    from mcrsim.boards._comparator import WRONG_ADDRESS, WRONG_DATA, Comparator
    from mcrsim.boards._console_cable import ConsoleCable
    from mcrsim.boards._decoder import READ, READ_FIRST, WRITTEN
    from mcrsim.boards._modem_signals import INWARDS, OUTWARDS, ModemSignals
    from mcrsim.boards._port import PortBoard
    from mcrsim.boards._processor import Board
    from mcrsim.boards._serial import SerialLink, pass_along
    from mcrsim.boards._sites import (
        EPROM,
        RAM,
        REGISTERS,
        Extent,
        Kind,
        Register,
        Site,
        port_names,
        sites_of,
        supervisor_names,
    )
    from mcrsim.boards._supervisor import SupervisorBoard
else:
    __getattr__ = on_first_use(__name__)
