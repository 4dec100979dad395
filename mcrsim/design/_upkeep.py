"""The parameters that the lifetime simulation and the Markov solution share, and nothing more."""

from dataclasses import dataclass
from typing import Literal

Maintenance = Literal["thesis", "one-technician", "crew-per-board", "technicians", "shifts"]
Family = Literal["exponential", "deterministic", "lognormal", "weibull"]

HOURS_PER_DAY = 24
DAYS_PER_WEEK = 7
HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Distribution:
    """The form of a random time. Its mean is given elsewhere."""

    family: Family = "exponential"
    shape: float = 1.0  # Weibull's exponent, or the standard deviation of a lognormal's logarithm


EXPONENTIAL = Distribution()


@dataclass(frozen=True)
class Upkeep:
    """How boards age and are mended. The `thesis` policy takes none of this into account."""

    failure: Distribution = EXPONENTIAL
    repair: Distribution = EXPONENTIAL  # of mending and of swapping
    technicians: int = 1  # under `technicians` and `shifts`
    shift_h: float = 9.0  # the first shift of the week begins at hour 0
    workdays: int = DAYS_PER_WEEK
    overtime: bool = False  # a job that has begun goes on after the shift
    spares: int = 0  # on the shelf, of each kind of board
    swap_h: float = 0.5
    restock_h: float = 168.0  # the mean of the exponential time until a spare is replaced


@dataclass(frozen=True)
class Design:
    """A machine seen over years. A rate is one over the mean life of a board, in hours."""

    redundant: bool
    ports: int  # active ones; the redundant machine has a spare as well
    supervisor_rate: float
    port_rate: float
    arbiter_rate: float  # the simplex machine has no arbiter and no switch
    switch_rate: float
    mttr_h: float
    upkeep: Upkeep = Upkeep()
