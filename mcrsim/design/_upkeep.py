"""The parameters that the lifetime simulation and the Markov solution share.

The two check each other only as long as they share no logic, so this module has no functions.
"""

from dataclasses import dataclass
from typing import Literal

Maintenance = Literal["thesis", "one-technician", "crew-per-board", "technicians", "shifts"]
Family = Literal["exponential", "deterministic", "lognormal", "weibull"]

HOURS_PER_DAY = 24
DAYS_PER_WEEK = 7
HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Distribution:
    """The shape of the distribution of a random time. Its mean is given elsewhere."""

    family: Family = "exponential"
    shape: float = 1.0  # Weibull's exponent, or the standard deviation of a lognormal's logarithm


EXPONENTIAL = Distribution()


@dataclass(frozen=True)
class Upkeep:
    """How boards age and are repaired. The `thesis` policy takes none of this into account."""

    failure: Distribution = EXPONENTIAL
    repair: Distribution = EXPONENTIAL  # of the times both to repair a board and to swap one
    technicians: int = 1  # used only by the policies `technicians` and `shifts`
    shift_h: float = 9.0  # the first shift of the week begins at hour 0
    workdays: int = DAYS_PER_WEEK
    overtime: bool = False  # a job that has begun goes on after the shift
    spares: int = 0  # on the shelf, of each kind of board
    swap_h: float = 0.5
    restock_h: float = 168.0  # the mean of the exponential time until a spare is replaced


@dataclass(frozen=True)
class Pool:
    """The boards of one kind. The machine gives service while `needed` of them work."""

    kind: str
    needed: int
    spares: int  # fitted and powered, unlike those on the workshop's shelf
    rate: float  # failures an hour: one over the mean life of a board


@dataclass(frozen=True)
class RepairableSystem:
    """A machine as the lifetime models see it: pools of boards in series, and their repair."""

    pools: tuple[Pool, ...]  # one for each kind of board
    mttr_h: float
    upkeep: Upkeep = Upkeep()
