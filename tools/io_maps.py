"""Writes the tables of docs/hardware.md from the boards' own declarations.

Run it after changing a kind of board or an option. A test fails while the page is out of date.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mcrsim.boards._kind import ChipRow, IoRange, Option, Socket
from mcrsim.design._description import largest_machines
from mcrsim.design._printed_rates import printed_chip_rate

PAGE = Path(__file__).resolve().parents[1] / "docs" / "hardware.md"
MARK = "<!-- tools/io_maps.py writes the rest of this page. -->\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    lines = [f"| {' | '.join(cells)} |" for cells in rows]
    if lines:
        yield "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines])


def io_row(row: IoRange) -> tuple[str, str]:
    last = f" to {row.address + row.span - 1:02X}H" if row.span > 1 else ""
    text = row.meaning[0].upper() + row.meaning[1:]
    if isinstance(row, Socket) and row.detail:
        text += f": {row.detail}"
    return f"{row.address:02X}H{last}", text


def shares(row: ChipRow) -> str:
    return ", ".join(f"`{mode}` {share:g}" for mode, share in row.modes.items())


def section(title: str, declared: Option) -> Iterator[str]:
    yield f"## {title}"
    yield from table(["I/O", "Is"], sorted(map(io_row, declared.io_map)))
    yield from table(["Pin", "Is"], declared.pins)
    rows = {row.chip: row for row in declared.chips}
    modes = {
        chip: "; ".join(shares(row) for row in declared.chips if row.chip == chip) for chip in rows
    }
    quantities = Counter(row.chip for row in declared.chips for _ in range(row.quantity))
    yield from table(
        ["Added chip", "Quantity", "Rated as", "Failures per million hours, of each", "Fails as"],
        (
            (
                chip,
                str(quantities[chip]),
                row.rated_as,
                f"{printed_chip_rate(row, False):.4f}",
                modes[chip],
            )
            for chip, row in rows.items()
        ),
    )


def tables() -> str:
    """Covers each kind of board and each option that firmware can address."""
    kinds = dict.fromkeys(board.kind for each in largest_machines() for board in each.boards)
    options = dict.fromkeys(option for kind in kinds for option in kind.options)
    titled = [(f"The {kind.name} board", kind) for kind in kinds if kind.io_map]
    blocks = [block for title, kind in titled for block in section(title, kind)]
    for option in options:
        if option.io_map:
            blocks += section(f"The {option.name} option", option)
    return "\n" + "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text("utf-8").partition(MARK)[0] + MARK + tables(), "utf-8")
