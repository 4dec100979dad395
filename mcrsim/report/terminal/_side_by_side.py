"""The two Supervisors' instructions where they part, for the terminal and for --json."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Group
from rich.table import Table
from rich.text import Text

from mcrsim.chips import (
    INTERRUPT_ACKNOWLEDGE,
    IO_READ,
    IO_WRITE,
    MEMORY_READ,
    MEMORY_WRITE,
    OPCODE_FETCH,
)
from mcrsim.debug import Cycle, Divergence, Step, Symbols
from mcrsim.kernel import seconds
from mcrsim.report.terminal._tables import heading, table

_KINDS = {  # the name in JSON, and the words
    OPCODE_FETCH: ("fetch", "fetches {data} from {place}"),
    MEMORY_READ: ("read", "reads {data} from {place}"),
    MEMORY_WRITE: ("write", "writes {data} to {place}"),
    IO_READ: ("in", "reads {data} from port {port}"),
    IO_WRITE: ("out", "writes {data} to port {port}"),
    INTERRUPT_ACKNOWLEDGE: ("inta", "takes {data} from the 8259"),
}


def side_by_side(divergence: Divergence | None, in_window: bool = False) -> Group:
    if divergence is None:
        when = "within the window" if in_window else "in the whole run"
        return Group(heading(f"The Supervisors agree on every bus cycle {when}."))
    return Group(
        heading(title(divergence)),
        *map(Text, explanation(divergence)),
        Text(),
        _listings(divergence),
        Text("T: T-states from that cycle. > marks it, and * any other row that differs.", "dim"),
    )


def title(divergence: Divergence) -> str:
    what = "The Supervisors part" if divergence.differs else "A false mismatch"
    return f"{what} at {seconds(divergence.tick):.6f} s"


def explanation(divergence: Divergence) -> Iterator[str]:
    doings = (f"{name} {_words(c, divergence.symbols)}" for name, c in divergence.cycles.items())
    yield "; ".join(doings) + "."
    if not divergence.differs:
        yield "The buses agree, but the arbiter sees a mismatch."
    elif divergence.mismatch_at is None:
        yield "The arbiter acts on no mismatch from then on."
    else:
        delay = max(divergence.mismatch_at - divergence.tick, 0)
        at = seconds(divergence.mismatch_at)
        yield f"The arbiter sees a mismatch {delay:,} T-states later, at {at:.6f} s."


def _words(cycle: Cycle | None, symbols: Symbols) -> str:
    if cycle is None:
        return "starts no cycle"
    name = symbols.name(cycle.address)
    words = _KINDS[cycle.kind][1].format(
        data=f"{cycle.data:02X}H",
        place=f"{cycle.address:04X}H" + f" ({name})" * bool(name),
        port=f"{cycle.address & 0xFF:02X}H",
    )
    return words + f", with {cycle.bus_address:04X}H on its address bus" * _is_astray(cycle)


def _is_astray(cycle: Cycle) -> bool:
    return cycle.bus_address != cycle.address


def _listings(divergence: Divergence) -> Table:
    by_tick = [{step.tick: step for step in steps} for steps in divergence.steps.values()]
    labels = [dict(_labels(steps)) for steps in divergence.steps.values()]
    rows = []
    for tick in sorted({tick for steps in by_tick for tick in steps}):
        if any(tick in each for each in labels):
            cells = [cell for each in labels for cell in ("", each.get(tick, ""), "")]
            rows.append([Text(cell, "cyan") for cell in ("", "", *cells)])
        pair = [steps.get(tick) for steps in by_tick]
        if any(cycle.tick == divergence.tick for step in pair if step for cycle in step.cycles):
            mark, style = ">", "bold red"
        else:
            mark, style = ("", "") if pair[0] == pair[1] else ("*", "yellow")
        cells = [mark, str(tick - divergence.tick), *(c for step in pair for c in _cells(step))]
        rows.append([Text(cell, style) for cell in cells])
    return table(["", ">T", *(c for name in divergence.steps for c in (name, "", ""))], rows)


def _labels(steps: Sequence[Step]) -> Iterator[tuple[int, str]]:
    """As in source, a label has a row of its own. There is one wherever it changes."""
    for _, run in groupby(steps, lambda step: step.symbol.partition("+")[0]):
        first = next(run)
        if first.symbol:
            yield first.tick, f"{first.symbol}:"


def _cells(step: Step | None) -> tuple[str, str, str]:
    if step is None:
        return "", "", ""
    address = "" if step.address is None else f"{step.address:04X}"
    return address, f" {step.text}", "\n".join(map(_transfer, step.transfers))


def _transfer(cycle: Cycle) -> str:
    in_out = cycle.kind in (IO_READ, IO_WRITE)
    address = f"{cycle.bus_address & 0xFF:02X}" if in_out else f"{cycle.bus_address:04X}"
    writes = cycle.kind in (MEMORY_WRITE, IO_WRITE)
    return f"{address}{'<-' if writes else '->'}{cycle.data:02X}"


def as_json(divergence: Divergence) -> dict[str, object]:
    mismatch_at = divergence.mismatch_at
    return {
        "time_s": seconds(divergence.tick),
        "buses_differ": divergence.differs,
        "mismatch_s": None if mismatch_at is None else seconds(mismatch_at),
        **{
            name: [_step_as_json(step, divergence.tick) for step in steps]
            for name, steps in divergence.steps.items()
        },
    }


def _step_as_json(step: Step, origin: int) -> dict[str, object]:
    return {
        "address": step.address,
        "symbol": step.symbol or None,
        "instruction": step.text,
        "cycles": [
            {
                "t": cycle.tick - origin,
                "kind": _KINDS[cycle.kind][0],
                "address": cycle.bus_address,
                "data": cycle.data,
            }
            for cycle in step.cycles
        ],
    }
