"""A processor board's test and its ROM images, for the terminal."""

from collections.abc import Sequence

from rich.console import Group
from rich.table import Table
from rich.text import Text

from mcrsim.bridge.board_tests import ProcessorResult, RomChip, Step
from mcrsim.report.terminal._tables import table


def processor_summary(result: ProcessorResult) -> Group:
    run = [step for step in result.steps if step.board is not None]
    rows = [(step.name, step.simulator, _board_cell(step)) for step in run]
    lines = [""]
    if result.stopped:
        lines.append(f"{len(result.steps) - len(run)} steps were not run: {result.stopped}.")
    if not result.restored:
        lines.append("The memory that the test changed could not be put back. Reset the board.")
    if differing := sum(step.differs for step in run):
        lines.append(f"The board differs from the simulator in {differing} of {len(run)} steps.")
    else:
        lines.append(f"The board agrees with the simulator in all {len(run)} steps.")
    return Group(table(["Step", "Simulator", "Board"], rows), Text("\n".join(lines)))


def _board_cell(step: Step) -> Text:
    return Text(f"DIFFERS: {step.board}", "bold red") if step.differs else Text("same")


def rom_table(chips: Sequence[RomChip]) -> Table:
    rows = [
        (chip.board, f"{chip.address:04X}H", chip.binary, chip.intel_hex, chip.sum, chip.crc32)
        for chip in chips
    ]
    return table(["Board", "Socket", "Binary", "Intel HEX", "Sum", "CRC-32"], rows)
