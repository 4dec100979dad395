"""Failure rates as the thesis prints them, which differ a little from those of its formula."""

import tomllib
from functools import cache

from mcrsim.boards import ChipRow
from mcrsim.design._assumptions import default_assumptions
from mcrsim.design._description import Description
from mcrsim.design._parts_list import PartsCounter, thesis_list


@cache
def _printed_chips() -> dict[str, tuple[float, float]]:
    """Each chip's rate in plastic and in ceramic. The shipped assumptions copy them all."""
    tables = tomllib.loads(default_assumptions().read_text("utf-8"))["parts"].values()
    rows = [row for table in tables for row in table]
    return {row["chip"]: (row["rate"], row.get("ceramic", row["rate"])) for row in rows}


def printed_chip_rate(row: ChipRow, ceramic: bool) -> float:
    """Failures per million hours of one chip of this row."""
    if row.rate is not None:
        return row.rate
    name = row.rated_as or row.chip
    if name not in _printed_chips():
        raise ValueError(f"the thesis has no rate for a {name}; give `rated_as` or `rate`")
    return _printed_chips()[name][ceramic]


def printed_rates(description: Description) -> dict[str, float]:
    """The thesis's rate for one board of each kind, with the chips of any options added."""
    rates, ceramic = {}, description.ceramic
    for group in description.groups:
        board = description.board(group.members[0])
        # Summed for every board, since this is also what refuses a chip that has no rate.
        extra = sum(row.quantity * printed_chip_rate(row, ceramic) for _, row in board.extra_chips)
        if board.kind.printed_rate is None:
            rates[group.kind] = PartsCounter(thesis_list()).board_rates(description)[group.kind]
        else:
            rates[group.kind] = board.kind.printed_rate(board, ceramic) + extra
    return rates
