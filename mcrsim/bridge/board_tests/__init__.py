"""Tests a real board over a serial port, or stands in for one."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.bridge.board_tests._arbiter_stand_in import (
        SimulatedArbiter,
        parse_stuck_signals,
        simulated_adapter,
    )
    from mcrsim.bridge.board_tests._arbiter_test import (
        AdapterLink,
        ArbiterComparison,
        adapter_source,
        compare_arbiter_board,
    )
    from mcrsim.bridge.board_tests._lone_processor import LoneProcessor, in_real_time, parse_fault
    from mcrsim.bridge.board_tests._monitor_client import BoardLostError, MonitorClient
    from mcrsim.bridge.board_tests._processor_test import (
        ProcessorResult,
        ProcessorStep,
        compare_processor,
    )
    from mcrsim.bridge.board_tests._rom_files import RomChip, write_roms
    from mcrsim.bridge.board_tests._stand_in import StandIn
else:
    __getattr__ = on_first_use(__name__)
