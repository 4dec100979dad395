"""Solves a large chain on only as many of its states as its figures need."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mcrsim.lifetime.prediction._embedded_chain import ChainMatrices, Epochs, ShiftPhase
from mcrsim.lifetime.prediction._state_space import ChainRules, StateSpace
from mcrsim.solvers import (
    RateMatrix,
    Vector,
    limiting_distribution,
    point_mass,
    transient_distributions,
)

# The flow into the states that are left out, relative to the rate of outages: the target, and the
# most that still counts as exact. The figures' relative error is smaller than this ratio, and the
# finest precision of a simulation is 1e-3.
_AIM, _TOLERANCE = 1e-5, 3e-4

_MOST_DENSE_STATES, _MOST_SPARSE_STATES = 1200, 8000  # each takes some seconds to solve
_CONVERGED = 1e-7  # the relative change in a probability when the time is doubled


class TruncatedChain:
    """Adds the likeliest missing states of a chain until the rest are negligible.

    `period` gives the shifts. `epochs` builds the embedded chain for repair times that are not
    exponential. `like` is a solution of the same chain at other rates, whose states are then used
    and no others.
    """

    def __init__(
        self,
        rules: ChainRules[Any],
        period: Sequence[ShiftPhase] | None = None,
        epochs: Callable[[ChainMatrices], Epochs] | None = None,
        like: "TruncatedChain | None" = None,
    ) -> None:
        self._period = period
        self._epochs = (lambda view: view.at_each_period(period)) if period else epochs
        most = _MOST_DENSE_STATES if self._epochs else _MOST_SPARSE_STATES
        space = self._space = StateSpace(rules, has_shifts=period is not None)
        if like:
            most = len(like._space)
            space.add(like._space.states, most)
        while True:
            shares = self._long_run(ChainMatrices(space, until_outage=False))[1]
            shares /= shares.sum()
            outages, missing = space.flows(shares)
            left_out = sum(missing.values())
            if left_out <= _AIM * outages or len(space) >= most:
                break
            least = _AIM * outages / len(missing)
            likeliest = sorted(missing.items(), key=itemgetter(1), reverse=True)
            space.add([state for state, flow in likeliest if flow >= least], most)
        self.is_exact = left_out <= _TOLERANCE * outages
        paused = float(shares @ space.pauses)
        self.unavailability = (float(shares[space.down].sum()) + paused) / (1 + paused)

    @cached_property
    def mttf_h(self) -> float:
        visits, hours = self._long_run(ChainMatrices(self._space, until_outage=True), restart=True)
        return float(hours[:-1].sum() / visits[-1]) if visits[-1] else math.inf

    def reliability(self, hours: Sequence[float]) -> list[float]:
        view = ChainMatrices(self._space, until_outage=True)
        if self._period:
            return [1 - chance for chance in view.chances_down(self._period, hours)]
        # Once the distribution of the surviving machines has converged, they fail at a constant
        # rate.
        rates = view.rates(on_duty=True)
        failing = rates @ view.down.astype(float)

        def hazard(vector: Vector) -> float:
            return float(vector @ failing / max(vector[:-1].sum(), 1e-300))

        return [
            min(1.0, float(vector[:-1].sum())) * math.exp(-hazard(vector) * later)
            for vector, later in _until_converged(rates, hazard, hours)
        ]

    def unavailability_at(self, hours: Sequence[float]) -> list[float]:
        view = ChainMatrices(self._space, until_outage=False)
        if self._period:
            return view.chances_down(self._period, hours)

        def down(vector: Vector) -> float:
            return min(1.0, float(vector[view.down].sum()))

        return [down(vector) for vector, _ in _until_converged(view.rates(True), down, hours)]

    def _long_run(self, view: ChainMatrices, restart: bool = False) -> tuple[Vector, Vector]:
        """The long-run visits to each state and the hours in it, up to a common factor.

        With `restart`, the last state leads back to the first.
        """
        size = len(view.down)
        back = csr_array(([float(restart)], ([size - 1], [0])), (size, size))
        if self._epochs is None:
            visits = _visits(view.rates(on_duty=True) + back)
            return visits, visits
        then, hours = self._epochs(view)
        np.fill_diagonal(then, 0)
        visits = _visits(csr_array(then) + back)
        return visits, visits @ hours


def _visits(moves: RateMatrix) -> Vector:
    moves.eliminate_zeros()
    return limiting_distribution(moves, point_mass(0, moves.shape[0]))


def _until_converged(
    rates: RateMatrix, watched: Callable[[Vector], float], hours: Sequence[float]
) -> list[tuple[Vector, float]]:
    """The distribution at each hour, or at an earlier one by which `watched` has converged.

    Each distribution comes with the hours that remain from its own time to the one asked for.
    """
    vector = point_mass(0, rates.shape[0])
    found: dict[float, tuple[Vector, float]] = {}
    pending, now, until = sorted(set(hours)), 0.0, 24.0
    while pending:
        due = [hour for hour in pending if hour <= until]
        pending, before = pending[len(due) :], watched(vector)
        *reached, vector = transient_distributions(
            rates, vector, [hour - now for hour in (*due, until)]
        )
        found |= {hour: (each, 0.0) for hour, each in zip(due, reached, strict=True)}
        now, until = until, 2 * until
        if abs(watched(vector) - before) <= _CONVERGED * before:
            break
    return [found.get(hour, (vector, hour - now)) for hour in hours]
