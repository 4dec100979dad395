"""What a block of any kind can tell a diagram, and the two simplest blocks."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrsim.solvers._sparse import Vector


class Probabilities(NamedTuple):
    """Probabilities, one for each time. `up` and `down` are both kept, for their digits."""

    up: Vector
    down: Vector
    unsafe: Vector  # a part of `down`


class Behaviour(ABC):
    """Times are hours, in order; infinity asks for the long run. Raises NotConvergedError."""

    timed = True  # or its probabilities are the same at any time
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
        """What looks like a slip in the model, or weakens the figures found so far."""
        return []

    @abstractmethod
    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        """Never down, ever down and ever unsafe, by each time. The last only if `safety`."""

    @abstractmethod
    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        """Up, down and unsafe at each time, with repair. The last only if `safety`."""

    @abstractmethod
    def mttf(self) -> float:
        """The mean time until it is first down; infinite if that may never come."""

    def steps(self, safety: bool) -> Vector:
        """When its mission's curves step, in order, once for each run; never, if it is exact."""
        return np.empty(0)

    def bound(self, risk: float, worst: bool) -> "Behaviour":
        """With each simulated probability at one end of an interval that misses with `risk`."""
        return self

    def batch(self, index: int, count: int) -> "Behaviour":
        """With the missions of only one of `count` equal batches of simulated runs."""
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
