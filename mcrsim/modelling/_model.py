"""A model, and what can be asked of it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

import numpy as np

from mcrsim._errors import InputError
from mcrsim.analytic._behaviour import Behaviour
from mcrsim.analytic._chain import LabelledChain
from mcrsim.analytic._prism import prism_text
from mcrsim.modelling._assembly import assemble
from mcrsim.modelling._fields import Block
from mcrsim.modelling._solution import Solution, solve

MAX_CUT_SETS = 10_000


@dataclass(frozen=True)
class Curves:
    """One value for each time, in the order asked."""

    method: Literal["exact", "simulated"]
    hours: tuple[float, ...]
    reliability: tuple[float, ...]
    safety: tuple[float, ...]
    point_availability: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    """A block to be solved as a whole. Its methods raise InputError."""

    top: Block
    title: str = ""
    hours: float | None = None  # the mission's length, unless `solve` is given another
    seed: int = 1  # for the nets that are simulated
    source: str | None = None  # the file, to name in errors
    _exact: list[Behaviour] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.top, Block):
            raise InputError(f"a model is made of a block, not {self.top!r:.60}")
        if type(self.seed) is not int or self.seed < 0:
            raise InputError(f"the seed must be a whole number from 0, not {self.seed!r:.60}")

    def solve(
        self, hours: float | None = None, *, reliability: float | None = None, cut_sets: int = 20
    ) -> Solution:
        """The figures at a time, in the long run, and the mission time for a `reliability`.

        `cut_sets` is how many of the likeliest to list; 0 leaves out importance too.
        """
        hours = self.hours if hours is None else hours
        if reliability is not None and not (isinstance(reliability, Real) and 0 < reliability < 1):
            raise InputError(f"a reliability must be between 0 and 1, not {reliability!r:.60}")
        if type(cut_sets) is not int or not 0 <= cut_sets <= MAX_CUT_SETS:
            raise InputError(f"the number of cut sets must be from 0 to {MAX_CUT_SETS:,}")
        hours = None if hours is None else _checked(hours)
        with self._solving() as whole:
            return solve(whole, hours, reliability, cut_sets)

    def curves(self, hours: Iterable[float]) -> Curves:
        """R(t), S(t) and A(t). A solver that does not converge raises InputError."""
        asked = tuple(map(_checked, hours))
        times, order = np.unique(asked, return_inverse=True)
        with self._solving() as whole:
            mission, instant = whole.mission(times), whole.instant(times, safety=False)
        rows = mission.up, np.maximum(mission.up, 1 - mission.unsafe), instant.up
        columns = (tuple(row[order].tolist()) for row in rows)
        return Curves("simulated" if whole.simulated else "exact", asked, *columns)

    def prism(self) -> str:
        """The model in the PRISM language, if it is one Markov chain."""
        with self._solving() as whole:
            if not isinstance(whole, LabelledChain):
                raise InputError(
                    "only a chain, a standby group or a net that is not simulated can be written "
                    "for PRISM; choose one as the model's top"
                )
            return prism_text(whole)

    @contextmanager
    def _solving(self) -> Iterator[Behaviour]:
        try:
            whole = self._exact[0] if self._exact else assemble(self.top, self.seed)
            # Simulated runs are not kept, so that no answer depends on what was asked before.
            self._exact[:] = [] if whole.simulated else [whole]
            yield whole
        except InputError as error:
            raise InputError(f"{self.source}: {error}" if self.source else str(error)) from None


def _checked(hours: object) -> float:
    if not (isinstance(hours, Real) and 0 <= float(hours) < math.inf):
        raise InputError(f"a time must be a number of hours from 0, not {hours!r:.60}")
    return float(hours)
