"""The figures of a model, with their intervals if any part of it is simulated."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import stdtrit

from mcrsim._errors import InputError
from mcrsim.solvers import (
    MTTF_TOLERANCE,
    Behaviour,
    BlockDiagram,
    CutSet,
    Importance,
    LabelledChain,
    NotConvergedError,
)

RISK = 0.05  # the chance that a confidence interval misses

_BATCHES = 20
_GROWTH = 16  # the factor by which the time grows while bracketing the mission time

_Figures = dict[str, float]


@dataclass(frozen=True)
class WithRepair:
    """The figures of a mission during which every repairable block is repaired."""

    reliability: float | None = None
    unreliability: float | None = None
    safety: float | None = None
    unsafety: float | None = None
    mttf_h: float | None = None
    mission_time_h: float | None = None


@dataclass(frozen=True)
class Solution:
    """A figure is None if it was not asked for, has no meaning, or is in `not_converged`."""

    method: Literal["exact", "simulated"]
    at_h: float | None
    intervals: Mapping[str, tuple[float, float]]  # 95 %, for each simulated figure
    not_converged: Mapping[str, str]  # why, for each figure that could not be found
    reliability: float | None = None  # never down by `at_h`
    unreliability: float | None = None
    safety: float | None = None  # never unsafe by `at_h`
    unsafety: float | None = None
    point_availability: float | None = None  # up at `at_h`
    point_unavailability: float | None = None
    availability: float | None = None  # up in the long run
    unavailability: float | None = None
    mttf_h: float | None = None  # infinite if it may never fail
    mission_time_h: float | None = None  # until the reliability falls to what was asked
    # The probability of each state of a chain, or the mean tokens in each place of a net.
    steady_state: Mapping[str, float] | None = None
    transient: Mapping[str, float] | None = None
    # Of a diagram or a fault tree.
    cut_set_count: int | None = None
    cut_sets: tuple[CutSet, ...] | None = None
    importance: tuple[Importance, ...] | None = None  # for a failure by `at_h`, without repair
    long_run_importance: tuple[Importance, ...] | None = None  # for downtime, if parts are repaired
    with_repair: WithRepair | None = None  # if the mission's figures above ignore repair
    warnings: tuple[str, ...] = ()


def solve(
    whole: Behaviour,
    hours: float | None,
    target: float | None,
    most: int,
    with_long_run: bool = True,
) -> Solution:
    """Solve a block at `hours`, with the mission time for a reliability of `target`.

    `most` is the number of cut sets to list. Without `with_long_run`, the MTTF and the long-run
    availability are left out.
    """
    if target is not None and not whole.timed:
        raise InputError("all its chances are fixed, so it has no mission time")
    found = _Results(whole)
    time = hours if whole.timed else 0.0
    if time is not None:
        found.add("reliability", lambda block: _mission(block, time))
    if hours is not None:
        found.add("point_availability", lambda block: _instant(block, hours, "point_"))
    if with_long_run:
        found.add("availability", lambda block: _instant(block, math.inf, ""))
    if with_long_run and whole.timed:
        found.attempt("mttf_h", found.mttf)
    if target is not None:
        found.add("mission_time_h", lambda block: {"mission_time_h": _mission_time(block, target)})

    if isinstance(whole, LabelledChain):
        if "availability" in found.figures:
            found.figures["steady_state"] = whole.means(math.inf)
        if hours is not None and "point_availability" in found.figures:
            found.figures["transient"] = whole.means(hours)
    if isinstance(whole, BlockDiagram) and most:
        when = time if "reliability" in found.figures else None
        count, sets = whole.cut_sets(when, most)
        found.figures |= {"cut_set_count": count, "cut_sets": tuple(sets)}
        if when is not None:
            found.figures["importance"] = tuple(whole.importance(when))
        if whole.repaired and found.figures.get("availability"):
            found.figures["long_run_importance"] = tuple(whole.long_run_importance())
    method: Literal["exact", "simulated"] = "simulated" if whole.simulated else "exact"
    return Solution(method, hours, found.intervals, found.not_converged, **found.figures)


def mission_figures(
    whole: Behaviour, hours: float | None, target: float | None, with_long_run: bool
) -> WithRepair:
    """The mission figures of a model that is not simulated. One that did not converge is None."""
    found = _Results(whole)
    if hours is not None:
        found.add("reliability", lambda block: _mission(block, hours))
    if with_long_run:
        found.attempt("mttf_h", found.mttf)
    if target is not None:
        found.add("mission_time_h", lambda block: {"mission_time_h": _mission_time(block, target)})
    return WithRepair(**found.figures)


class _Results:
    def __init__(self, whole: Behaviour) -> None:
        self._whole = whole
        self.figures: dict[str, Any] = {}
        self.intervals: dict[str, tuple[float, float]] = {}
        self.not_converged: dict[str, str] = {}

    def attempt(self, name: str, find: Callable[[], _Figures]) -> None:
        try:
            self.figures |= find()
        except NotConvergedError as error:
            self.not_converged[name] = str(error)

    def add(self, name: str, measure: Callable[[Behaviour], _Figures]) -> None:
        self.attempt(name, lambda: self._with_bounds(measure))

    def mttf(self) -> _Figures:
        mean = self._whole.mttf()
        if self._whole.simulated and mean < math.inf:
            means = [self._whole.batch(index, _BATCHES).mttf() for index in range(_BATCHES)]
            reach = float(stdtrit(_BATCHES - 1, 1 - RISK / 2) * np.std(means, ddof=1))
            reach /= math.sqrt(_BATCHES)
            if isinstance(self._whole, BlockDiagram):
                reach += MTTF_TOLERANCE * mean  # the only error left if all the runs are alike
            self.intervals["mttf_h"] = max(0.0, mean - reach), mean + reach
        return {"mttf_h": mean}

    def _with_bounds(self, measure: Callable[[Behaviour], _Figures]) -> _Figures:
        whole = self._whole
        figures = measure(whole)
        if whole.simulated:
            worst, best = (measure(whole.bound(RISK, end)) for end in (True, False))
            for name in figures:
                self.intervals[name] = min(worst[name], best[name]), max(worst[name], best[name])
        return figures


def _mission(block: Behaviour, hours: float) -> _Figures:
    up, down, unsafe = (float(row[0]) for row in block.mission(np.array([hours])))
    safety = up if unsafe == down else max(up, 1 - unsafe)
    return {"reliability": up, "unreliability": down, "safety": safety, "unsafety": unsafe}


def _instant(block: Behaviour, hours: float, prefix: str) -> _Figures:
    up, down, _ = block.instant(np.array([hours]), safety=False)
    return {f"{prefix}availability": float(up[0]), f"{prefix}unavailability": float(down[0])}


def _mission_time(block: Behaviour, target: float) -> float:
    from scipy.optimize import brentq

    def margin(hours: float) -> float:
        up, down, _ = block.mission(np.array([hours]), safety=False)
        return float(up[0] - target if target < 0.5 else 1 - target - down[0])

    if margin(0) <= 0:
        return 0.0
    if not block.simulated and margin(math.inf) >= 0:
        return math.inf
    low, high = 0.0, 1.0
    while margin(high) > 0:
        low, high = high, high * _GROWTH
        if high > 1e250:
            return math.inf
    return float(brentq(margin, low, high, xtol=1e-300, rtol=1e-12, maxiter=2000))
