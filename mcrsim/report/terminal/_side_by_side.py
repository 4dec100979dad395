"""Lists each Supervisor's instructions side by side, around the cycle on which they differ."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Group
from rich.table import Table
from rich.text import Text

from mcrsim.chips import (
    IO_READ,
    IO_WRITE,
    MEMORY_WRITE,
)
from mcrsim.debug import BusCycle, Divergence, ListedStep
from mcrsim.report.content import divergence_title, explain_divergence
from mcrsim.report.terminal._tables import heading, table


def side_by_side_listing(divergence: Divergence | None, in_window: bool = False) -> Group:
    if divergence is None:
        when = "within the window" if in_window else "in the whole run"
        return Group(heading(f"The Supervisors agree on every bus cycle {when}."))
    return Group(
        heading(divergence_title(divergence)),
        *map(Text, explain_divergence(divergence)),
        Text(),
        _listings(divergence),
        Text("T: T-states from that cycle. > marks it, and * any other row that differs.", "dim"),
    )


def _listings(divergence: Divergence) -> Table:
    by_tick = [{step.tick: step for step in steps} for steps in divergence.steps.values()]
    labels = [dict(_labels(steps)) for steps in divergence.steps.values()]
    rows = []
    for tick in sorted({tick for steps in by_tick for tick in steps}):
        if any(tick in each for each in labels):
            cells = [cell for each in labels for cell in ("", each.get(tick, ""), "")]
            rows.append([Text(cell, "cyan") for cell in ("", "", *cells)])
        together = [steps.get(tick) for steps in by_tick]
        if any(cycle.tick == divergence.tick for step in together if step for cycle in step.cycles):
            mark, style = ">", "bold red"
        else:
            mark, style = (
                ("", "") if all(step == together[0] for step in together) else ("*", "yellow")
            )
        cells = [mark, str(tick - divergence.tick), *(c for step in together for c in _cells(step))]
        rows.append([Text(cell, style) for cell in cells])
    return table(["", ">T", *(c for name in divergence.steps for c in (name, "", ""))], rows)


def _labels(steps: Sequence[ListedStep]) -> Iterator[tuple[int, str]]:
    """The tick and the text of a label row, for each step that is under a new label."""
    for _, run in groupby(steps, lambda step: step.symbol.partition("+")[0]):
        first = next(run)
        if first.symbol:
            yield first.tick, f"{first.symbol}:"


def _cells(step: ListedStep | None) -> tuple[str, str, str]:
    if step is None:
        return "", "", ""
    address = "" if step.address is None else f"{step.address:04X}"
    return address, f" {step.text}", "\n".join(map(_transfer, step.transfers))


def _transfer(cycle: BusCycle) -> str:
    in_out = cycle.kind in (IO_READ, IO_WRITE)
    address = f"{cycle.bus_address & 0xFF:02X}" if in_out else f"{cycle.bus_address:04X}"
    writes = cycle.kind in (MEMORY_WRITE, IO_WRITE)
    return f"{address}{'<-' if writes else '->'}{cycle.data:02X}"
