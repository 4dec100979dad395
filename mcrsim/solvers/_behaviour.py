"""The interface through which any block is solved, and the two simplest kinds of block."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrsim.solvers._sparse import Vector


class Probabilities(NamedTuple):
    """The probabilities of a block's conditions, with one element for each time.

    Both `up` and `down` are kept, because subtracting either from 1 would lose the digits of a
    small value.
    """

    up: Vector
    down: Vector
    unsafe: Vector  # included in `down`


class Behaviour(ABC):
    """How a block fails and is repaired. Its methods may raise NotConvergedError.

    Times are in hours and in ascending order. An infinite time asks for the long run.
    """

    timed = True  # False if its probabilities are the same at all times
    can_be_unsafe = True
    simulated = False  # in whole or in part

    @property
    def repaired(self) -> bool:
        """Whether it may come up again after it is down."""
        return False

    @property
    def certainty(self) -> bool | None:
        """True if it is down from the start, False if it never is, and otherwise None."""
        return None

    def warnings(self) -> list[str]:
        """Likely mistakes in the model, and reasons to distrust the figures found so far."""
        return []

    @abstractmethod
    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        """The chances of never having been down, and of having been down or unsafe, by each time.

        The chance of having been unsafe is computed only if `safety` is true.
        """

    @abstractmethod
    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        """The chances of being up, down and unsafe at each time, with repair.

        The chance of being unsafe is computed only if `safety` is true.
        """

    @abstractmethod
    def mttf(self) -> float:
        """The mean time until it is first down; infinite if that may never come."""

    def steps(self, safety: bool) -> Vector:
        """The sorted times at which a simulated block's mission curves jump, one for each run.

        The curves of a block that is solved exactly have no jumps.
        """
        return np.empty(0)

    def bound(self, risk: float, worst: bool) -> "Behaviour":
        """This block with each simulated probability moved to one end of its confidence interval.

        `risk` is the chance that the interval misses, and `worst` selects the pessimistic end.
        """
        return self

    def batch(self, index: int, count: int) -> "Behaviour":
        """This block with its missions estimated from one of `count` equal batches of its runs."""
        return self


class FixedChance(Behaviour):
    """A part that is known only by the chance that it fails."""

    timed = False

    def __init__(self, up: float, down: float, coverage: float) -> None:
        self._probabilities = up, down, down * (1 - coverage)
        self.can_be_unsafe = coverage < 1

    @property
    def certainty(self) -> bool | None:
        up, down, _ = self._probabilities
        return None if up and down else not up

    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        return Probabilities(*(np.full(len(times), chance) for chance in self._probabilities))

    instant = mission

    def mttf(self) -> float:
        return math.inf if self._probabilities[0] else 0.0


@dataclass(eq=False)
class ConstantRates(Behaviour):
    """A part with constant rates of failure and repair."""

    rate: float
    repair_rate: float
    coverage: float

    def __post_init__(self) -> None:
        self.can_be_unsafe = self.coverage < 1

    @property
    def repaired(self) -> bool:
        return self.rate > 0 and self.repair_rate > 0

    @property
    def certainty(self) -> bool | None:
        return None if self.rate else False

    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        return self._probabilities(times, 0)

    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        return self._probabilities(times, self.repair_rate)

    def mttf(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    def _probabilities(self, times: Vector, repair_rate: float) -> Probabilities:
        if self.rate == 0:
            return Probabilities(np.ones(len(times)), np.zeros(len(times)), np.zeros(len(times)))
        both = self.rate + repair_rate
        with np.errstate(over="ignore"):
            exponent = -both * times
        down = -self.rate / both * np.expm1(exponent)
        up = (repair_rate + self.rate * np.exp(exponent)) / both
        return Probabilities(up, down, down * (1 - self.coverage))
