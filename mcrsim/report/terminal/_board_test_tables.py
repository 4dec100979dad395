"""The results of testing a real arbiter or processor board, for the terminal and as JSON."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from mcrsim.bridge.board_tests import ArbiterComparison, ProcessorResult, ProcessorStep, RomChip
from mcrsim.report.terminal._tables import table
from mcrsim.verify.vectors import SECOND_NS, Vectors, describe_outputs, signal_labels

_MOST_ROWS = 10


def arbiter_test_document(comparison: ArbiterComparison, vectors: Vectors) -> dict[str, object]:
    differences = [
        {
            "time_s": difference.vector.start / SECOND_NS,
            "in": describe_outputs(difference.vector.before),
            "stimulus": signal_labels(difference.vector.high),
            "signals": {
                name.upper(): {"expected": expected, "seen": seen}
                for name, (expected, seen) in difference.signals.items()
            },
        }
        for difference in comparison.differences
    ]
    return {
        "agrees": not differences,
        "vectors": len(vectors.rows),
        "judged": comparison.judged,
        "differences": differences,
        "warnings": comparison.warnings,
    }


def arbiter_test_summary(comparison: ArbiterComparison, vectors: Vectors) -> RenderableType:
    differences, total = comparison.differences, len(vectors.rows)
    if not differences:
        covered = f"{len(vectors.covered)} of {len(vectors.transitions.all)} transitions"
        return Text.assemble(
            ("The board agrees", "bold green"), f" on all {total:,} vectors, which cover {covered}"
        )
    rows = [
        [
            f"{difference.vector.start / SECOND_NS:.6f}",
            describe_outputs(difference.vector.before),
            " ".join(signal_labels(difference.vector.high)) or "none",
            ", ".join(f"{name.upper()} {each[0]}" for name, each in difference.signals.items()),
            ", ".join(f"{name.upper()} {each[1]}" for name, each in difference.signals.items()),
        ]
        for difference in differences[:_MOST_ROWS]
    ]
    counts = f" on {len(differences)} of the {comparison.judged:,} vectors judged, out of {total:,}"
    parts: list[RenderableType] = [
        Text.assemble(("The board differs", "bold red"), counts, "\n"),
        table([">Time, s", "In", "Stimulus", "Expected", "Seen"], rows),
    ]
    if len(differences) > _MOST_ROWS:
        parts.append(Text(f"and {len(differences) - _MOST_ROWS} more, which --json lists"))
    return Group(*parts)


def processor_test_summary(result: ProcessorResult) -> Group:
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


def _board_cell(step: ProcessorStep) -> Text:
    return Text(f"DIFFERS: {step.board}", "bold red") if step.differs else Text("same")


def rom_table(chips: Sequence[RomChip]) -> Table:
    rows = [
        (chip.board, f"{chip.address:04X}H", chip.binary, chip.intel_hex, chip.sum, chip.crc32)
        for chip in chips
    ]
    return table(["Board", "Socket", "Binary", "Intel HEX", "Sum", "CRC-32"], rows)
