"""Embedded Markov chains: a model that is observed only at its regeneration epochs.

Under shifts, the epochs are the starts of each week or day. If repair times are not exponential,
they are the starts of repairs. In both cases the states at successive epochs form a Markov chain.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.sparse import csr_array, diags_array

from mcrsim.design import DAYS_PER_WEEK, HOURS_PER_DAY, Distribution, Upkeep
from mcrsim.lifetime.prediction._distributions import quadrature
from mcrsim.lifetime.prediction._state_space import StateSpace
from mcrsim.solvers import (
    NotConvergedError,
    RateMatrix,
    Vector,
    exit_rates,
    transient_distributions,
    uniformized,
)

_STEPS_AT_ONCE = 8  # a time with more uniformization steps is halved, and its matrix squared
_NEGLIGIBLE = 1e-10  # the chance of further steps, relative to the chance of at least two
# Limits on uniformization, in steps and in steps times matrix entries; each takes some seconds.
_MOST_STEPS, _MOST_WORK = 30_000, 1e9


class Epochs(NamedTuple):
    """An embedded chain, as two matrices with a row for each state at one epoch.

    Scaling the same row of both changes no long-run figure. So for a state that is left after an
    exponential time, the row may hold its rates and one hour.
    """

    then: Vector  # the chance of each state at the next epoch
    hours: Vector  # the mean time in each state until then

    def followed_by(self, later: "Epochs") -> "Epochs":
        return Epochs(self.then @ later.then, self.hours + self.then @ later.hours)


class ShiftPhase(NamedTuple):
    on_duty: bool
    hours: float


def period_of(upkeep: Upkeep) -> tuple[ShiftPhase, ...]:
    day = ShiftPhase(True, upkeep.shift_h), ShiftPhase(False, HOURS_PER_DAY - upkeep.shift_h)
    if upkeep.workdays == DAYS_PER_WEEK:
        return day
    return (
        *day * upkeep.workdays,
        ShiftPhase(False, (DAYS_PER_WEEK - upkeep.workdays) * HOURS_PER_DAY),
    )


class ChainMatrices:
    """The matrices of a state space.

    With `until_outage`, all the down states are merged into one absorbing state, which comes last.
    """

    def __init__(self, space: StateSpace[Any], until_outage: bool) -> None:
        self._space = space
        self._until_outage = until_outage
        self.down = np.append(space.down[~space.down], True) if until_outage else space.down

    def rates(self, on_duty: bool) -> RateMatrix:
        return self._fold(self._space.faults_and_waits(on_duty) + self._space.repairs(on_duty))

    def at_each_period(self, period: Sequence[ShiftPhase]) -> Epochs:
        return self._across(tuple(period), {})

    def at_each_repair(self, repair: Distribution, mttr_h: float) -> Epochs:
        """The chain embedded at the starts of one technician's repairs.

        While the technician is idle, every transition is an epoch. Raises NotConvergedError.
        """
        others = self._fold(self._space.faults_and_waits(True))
        ending = self._fold(self._space.repairs(True)) * mttr_h
        idle = exit_rates(ending) == 0
        times, weights = quadrature(repair)
        then, hours = _during(others, times * mttr_h, weights)
        then = then @ (ending + diags_array(idle.astype(float)))
        then[idle], hours[idle] = others.toarray()[idle], np.identity(len(idle))[idle]
        return Epochs(then, hours)

    def chances_down(self, period: Sequence[ShiftPhase], hours: Sequence[float]) -> list[float]:
        """The chance of being down at each hour, from the start state at the start of a period."""
        periods, rests = np.divmod(hours, sum(phase.hours for phase in period))
        vectors = np.zeros((len(hours), len(self.down)))
        vectors[:, 0] = 1
        power = self.at_each_period(period).then
        while periods.any():
            periods, odd = np.divmod(periods, 2)
            vectors[odd > 0] = vectors[odd > 0] @ power
            power = power @ power
            # Otherwise each squaring would double the rounding error.
            power /= power.sum(axis=1, keepdims=True)

        for phase in period:
            rates = self.rates(phase.on_duty)
            if phase.on_duty:
                vectors = np.asarray(vectors @ self._opening())
            for row in np.flatnonzero(rests > 0):
                (vectors[row],) = transient_distributions(
                    rates, vectors[row], [min(rests[row], phase.hours)]
                )
            rests = rests - phase.hours
        return [min(1.0, float(chance)) for chance in vectors[:, self.down].sum(axis=1)]

    def _across(
        self, phases: tuple[ShiftPhase, ...], known: dict[tuple[ShiftPhase, ...], Epochs]
    ) -> Epochs:
        """Combine the phases by halves, so that identical days are multiplied out only once."""
        if phases not in known:
            if len(phases) == 1:
                known[phases] = self._through(phases[0])
            else:
                half = 1 << (len(phases) - 1).bit_length() - 1
                first, rest = (self._across(part, known) for part in (phases[:half], phases[half:]))
                known[phases] = first.followed_by(rest)
        return known[phases]

    def _through(self, phase: ShiftPhase) -> Epochs:
        rates = self.rates(phase.on_duty)
        steps = max(float(exit_rates(rates).max()) * phase.hours, 1.0)
        halvings = max(math.ceil(math.log2(steps / _STEPS_AT_ONCE)), 0)
        epochs = _during(rates, np.array([phase.hours / 2**halvings]), np.ones(1))
        for _ in range(halvings):
            epochs = epochs.followed_by(epochs)
        if phase.on_duty:
            return Epochs(*(np.asarray(self._opening() @ part) for part in epochs))
        return epochs

    def _opening(self) -> RateMatrix:
        staying = diags_array((self.down & self._until_outage).astype(float))
        return csr_array(self._fold(self._space.opening()) + staying, dtype=np.float64)

    def _fold(self, rates: RateMatrix) -> RateMatrix:
        if not self._until_outage:
            return rates
        up = ~self._space.down
        size, moves = len(self.down), rates.tocoo()
        number, kept = np.where(up, np.cumsum(up) - 1, size - 1), up[moves.row]
        places = number[moves.row[kept]], number[moves.col[kept]]
        return csr_array((moves.data[kept], places), (size, size))


def _during(rates: RateMatrix, times: Vector, weights: Vector) -> Epochs:
    """Advance the chain by a random time that takes each of `times` with its weight.

    The method is uniformization.
    """
    leaving = exit_rates(rates)
    pace = float(leaving.max()) or 1.0
    step = uniformized(rates, pace)
    means = pace * times
    power = np.identity(len(leaving))
    then, hours = np.zeros_like(power), np.zeros_like(power)
    count, more, enough = 0, 1.0, _NEGLIGIBLE * float(weights @ special.pdtrc(1, means))
    if weights @ special.pdtrc(min(_MOST_STEPS, _MOST_WORK // power.size), means) > enough:
        raise NotConvergedError("the longest repairs span too many moves of the chain")
    while more > enough:
        exactly = np.exp(special.xlogy(count, means) - means - special.gammaln(count + 1))
        more = float(weights @ special.pdtrc(count, means))
        then += float(weights @ exactly) * power
        hours += more / pace * power
        power, count = np.asarray(step @ power), count + 1
    return Epochs(then / then.sum(axis=1, keepdims=True), hours)
