"""The MCR: chips wired into boards, and boards joined by SimPy processes."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.machine._console import CHARACTER_TICKS, Console
    from mcrsim.machine._cpm import DEFAULT_T_STATES, LOAD_ADDRESS, run_cpm
    from mcrsim.machine._firmware import Rom, Roms, load_roms, shipped_symbols
    from mcrsim.machine._gaps import FEWEST_FRAMES, LONG_PAUSE_S, NO_OUTPUT
    from mcrsim.machine._judge import last_change, lit_lamps, service_of_lines
    from mcrsim.machine._machine import Machine
    from mcrsim.machine._mcr import PRESET_FAULTS, Mcr
    from mcrsim.machine._memory_faults import cells_of
    from mcrsim.machine._parts import part_at
    from mcrsim.machine._quiet_faults import (
        SERIAL_PARTS,
        is_in_passive_chip,
        is_quiet,
        passive_chips,
    )
    from mcrsim.machine._simulation import Simulation
else:
    __getattr__ = on_first_use(__name__)
