"""Apportions the downtime among boards and parts.

An outage of a redundant machine often takes two failures, so no one board causes it. Here all the
rates rise together from 0 to their values, and each rise in the downtime is charged to the rate
that brings it. These are the Aumann-Shapley shares: they add up to the whole, and parts in series
share in proportion to their rates, however they are grouped.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, pairwise

from numpy.polynomial.legendre import leggauss

from mcrsim.design import PartsCounter
from mcrsim.lifetime.prediction._result import BoardShare, PartShare
from mcrsim.scenario import MachineSection

RatesByKind = Mapping[str, float]
Unavailability = Callable[[RatesByKind], float]

_RELATIVE_STEP = (
    5e-3  # relative, for central differences; well above the larger models' error of 1e-5
)
_NODES = 4  # Gauss-Legendre nodes in each panel
_SMOOTH_BELOW = 0.02  # below this unavailability, one panel is enough
_MOST_HALVINGS = 40


def rank_boards(
    unavailability: Unavailability, rates: RatesByKind, progress: Callable[[float], None]
) -> tuple[BoardShare, ...]:
    """Each kind of board's share of the downtime, largest first. The downtime must not be 0."""
    path = list(_path(unavailability, rates))
    slopes_done, all_slopes = count(1), len(rates) * (len(path) + 1)

    def slope(board: str, scale: float) -> float:
        """The derivative of the unavailability by the logarithm of this board's rate."""
        scaled = {name: rate * scale for name, rate in rates.items()}
        up, down = (
            unavailability(scaled | {board: scaled[board] * (1 + sign * _RELATIVE_STEP)})
            for sign in (1, -1)
        )
        progress(next(slopes_done) / all_slopes)
        return (up - down) / (2 * _RELATIVE_STEP)

    charged = {
        board: math.fsum(weight * slope(board, scale) / scale for scale, weight in path)
        for board in rates
    }
    whole, now = sum(charged.values()), unavailability(rates)
    shares = [BoardShare(b, rates[b], charged[b] / whole, slope(b, 1) / now) for b in rates]
    return tuple(sorted(shares, key=lambda each: -each.share))


def _path(unavailability: Unavailability, rates: RatesByKind) -> Iterator[tuple[float, float]]:
    """The nodes and weights for integrating over a scale of all the rates from 0 to 1.

    The panels are halved toward 0 until the unavailability is small, because the curve bends
    sharply where the downtime starts to level off.
    """
    ends = [1.0]
    while len(ends) <= _MOST_HALVINGS:
        if unavailability({name: rate * ends[-1] for name, rate in rates.items()}) < _SMOOTH_BELOW:
            break
        ends.append(ends[-1] / 2)
    for high, low in pairwise([*ends, 0.0]):
        for node, weight in zip(*leggauss(_NODES), strict=True):
            yield low + (high - low) * (float(node) + 1) / 2, (high - low) * float(weight) / 2


def rank_parts(
    boards: Sequence[BoardShare], counter: PartsCounter, machine: MachineSection
) -> tuple[PartShare, ...]:
    """Divide each board's share among its parts, in proportion to their listed rates."""
    fitted, totals = counter.fitted(machine.description), counter.board_rates(machine.description)
    shares = []
    for board in boards:
        parts = [part for part in fitted[board.board] if part.quantity]
        if not totals[board.board]:  # its rate is given in [rates] alone
            shares.append(PartShare(board.board, "unlisted", 1, board.share))
            continue
        for name in dict.fromkeys(part.part for part in parts):
            alike = [part for part in parts if part.part == name]
            rate = sum(p.quantity * counter.rate(p, machine.parts == "ceramic") for p in alike)
            share = board.share * rate / totals[board.board]
            shares.append(PartShare(board.board, name, sum(p.quantity for p in alike), share))
    return tuple(sorted(shares, key=lambda each: -each.share))
