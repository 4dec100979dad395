"""The failure rates of the parts, boards and modules of a parts list, in plastic and ceramic."""

from collections.abc import Iterator, Sequence

from mcrsim.design import PARTS_TABLES, PartsCounter
from mcrsim.lifetime.prediction._result import PartRate, PartsCount, Total
from mcrsim.scenario import MachineSection

_ARCHITECTURES = ("simplex", "redundant")


def count_parts(counter: PartsCounter) -> PartsCount:
    parts = tuple(
        PartRate(board, p.part, p.quantity, p.only, counter.rate(p, False), counter.rate(p, True))
        for board in PARTS_TABLES
        for p in counter.parts.on(board)
    )
    return PartsCount(parts, tuple(_boards(parts)), tuple(_modules(counter)))


def _boards(parts: Sequence[PartRate]) -> Iterator[Total]:
    for board in PARTS_TABLES:
        rows = [part for part in parts if part.board == board]
        for only in _ARCHITECTURES if any(row.only for row in rows) else (None,):
            fitted = [row for row in rows if row.only in (None, only)]
            commercial = sum(row.quantity * row.commercial for row in fitted)
            yield Total(board, only, commercial, sum(row.quantity * row.ceramic for row in fitted))


def _modules(counter: PartsCounter) -> Iterator[Total]:
    for architecture in _ARCHITECTURES:
        commercial, ceramic = (
            counter.board_rates(
                MachineSection.model_validate(
                    {"architecture": architecture, "parts": parts}
                ).description
            )
            for parts in ("commercial", "ceramic")
        )
        for module, rate in commercial.items():
            yield Total(module, architecture, rate, ceramic[module])
