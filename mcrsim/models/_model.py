"""A model, and what can be asked of it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from mcrsim._errors import InputError
from mcrsim.models._assembly import Assembly, Catalogue
from mcrsim.models._fields import Block
from mcrsim.models._repair import CURVES_IGNORE_REPAIR, RepairInMission, importance_warnings
from mcrsim.models._solution import Solution, solve
from mcrsim.solvers import Behaviour, LabelledChain, prism_text

MAX_CUT_SETS = 10_000


@dataclass(frozen=True)
class Curves:
    """One value for each time, in the order asked."""

    method: Literal["exact", "simulated"]
    hours: tuple[float, ...]
    reliability: tuple[float, ...]
    safety: tuple[float, ...]
    point_availability: tuple[float, ...]
    warnings: tuple[str, ...] = ()


class _Assembled(NamedTuple):
    whole: Behaviour
    catalogue: Catalogue
    repair: RepairInMission


@dataclass(frozen=True)
class Model:
    """A block to be solved as a whole. Its methods raise InputError."""

    top: Block
    title: str = ""
    hours: float | None = None  # the mission's length, unless `solve` is given another
    seed: int = 1  # for the nets that are simulated
    source: str | None = None  # the file, to name in errors
    _exact: list[_Assembled] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.top, Block):
            raise InputError(f"a model is made of a block, not {self.top!r:.60}")
        if type(self.seed) is not int or self.seed < 0:
            raise InputError(f"the seed must be a whole number from 0, not {self.seed!r:.60}")

    def __getstate__(self) -> dict[str, object]:
        """Leave the cache out of a copy or a pickle, because it identifies blocks by `id`."""
        return {**vars(self), "_exact": []}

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
        return self._solve(hours, reliability, cut_sets, with_long_run=True)

    def curves(self, hours: Iterable[float]) -> Curves:
        """R(t), S(t) and A(t) at these hours. Raises InputError if a solver does not converge."""
        asked = tuple(map(_checked, hours))
        times, order = np.unique(asked, return_inverse=True)
        with self._solving() as (whole, catalogue, repair):
            mission, instant = whole.mission(times), whole.instant(times, safety=False)
        rows = mission.up, np.maximum(mission.up, 1 - mission.unsafe), instant.up
        columns = (tuple(row[order].tolist()) for row in rows)
        reliability, safety, availability = columns
        warnings = catalogue.warnings() + [CURVES_IGNORE_REPAIR] * repair.is_ignored
        method: Literal["exact", "simulated"] = "simulated" if whole.simulated else "exact"
        return Curves(method, asked, reliability, safety, availability, tuple(warnings))

    def prism(self) -> str:
        """The model in the PRISM language, if it is one Markov chain."""
        with self._solving() as (whole, _, _):
            if not isinstance(whole, LabelledChain):
                raise InputError(
                    "only a chain, a standby group or a net that is not simulated can be written "
                    "for PRISM; choose one as the model's top"
                )
            return prism_text(whole)

    def _solve(
        self, hours: float | None, target: float | None, most: int, with_long_run: bool
    ) -> Solution:
        with self._solving() as (whole, catalogue, repair):
            solution = solve(whole, hours, target, most, with_long_run)
            with_repair, ignored = repair.figures(solution, target)
        warnings = (*catalogue.warnings(), *ignored, *importance_warnings(solution))
        return replace(solution, with_repair=with_repair, warnings=warnings)

    def _assemble(self) -> _Assembled:
        catalogue = Catalogue(self.seed)
        whole = Assembly(catalogue).whole(self.top)
        return _Assembled(whole, catalogue, RepairInMission(self.top, whole, catalogue))

    @contextmanager
    def _solving(self) -> Iterator[_Assembled]:
        try:
            assembled = self._exact[0] if self._exact else self._assemble()
            # Simulated runs are not kept, so that no answer depends on what was asked before.
            self._exact[:] = [] if assembled.whole.simulated else [assembled]
            yield assembled
        except InputError as error:
            raise InputError(f"{self.source}: {error}" if self.source else str(error)) from None


def solve_at(model: Model, hours: float) -> Solution:
    """Solve for only the figures that depend on the time. Raises InputError."""
    return model._solve(_checked(hours), None, 0, with_long_run=False)


def warnings_of(model: Model) -> list[str]:
    """The warnings that can be given without solving the model. Raises InputError."""
    with model._solving() as (_, catalogue, _):
        return catalogue.warnings()


def _checked(hours: object) -> float:
    if not (isinstance(hours, Real) and 0 <= float(hours) < math.inf):
        raise InputError(f"a time must be a number of hours from 0, not {hours!r:.60}")
    return float(hours)
