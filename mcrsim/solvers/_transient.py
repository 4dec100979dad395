"""The probabilities of a Markov chain's states at given times, by uniformization.

Every term is positive, so a small probability keeps its relative accuracy. For a small chain the
matrix is squared repeatedly, at a cost that grows with the logarithm of the time. A large chain is
advanced step by step. Once the proportions among its states stop changing, and a direct solution
confirms that they never will, the rest is extrapolated.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import cast

import numpy as np
from scipy.sparse import diags_array

from mcrsim.solvers._long_run import occupancy_before_absorption
from mcrsim.solvers._markov import Chain, State, Transitions, explore_chain
from mcrsim.solvers._sparse import (
    UNDERFLOW,
    Mask,
    NotConvergedError,
    RateMatrix,
    Vector,
    exit_rates,
    point_mass,
    rate_matrix,
)

MAX_DENSE_STATES = 2000
MAX_WORK = 2e10  # multiplications by a sparse matrix's entries: about half a minute

_TAYLOR_TERMS = 16
# How many times cheaper a multiplication is in a dense product than in a sparse one.
_DENSE_SPEED_UP = 20
_CALL_COST = 5000  # the overhead of one call to numpy, in multiplications
_NEGLIGIBLE = 1e-60  # a Poisson weight, relative to that of the likeliest number of steps
_DEVIATIONS = 17  # a Poisson count is negligible this many standard deviations below its mean
# How much the states' factors of change in one step may differ, if the proportions are to count as
# constant.
_STATIONARY = 1e-13
_CONFIRMED = 1e-8  # the relative error allowed between those proportions and the direct solution
_CHECK_EVERY = 32


def transient_distributions(
    rates: RateMatrix, start: Vector, times: Sequence[float]
) -> Iterator[Vector]:
    """The probability of each state at each of `times`, which must not decrease.

    Raises NotConvergedError.
    """
    if list(times) != sorted(times) or not all(0 <= time < math.inf for time in times):
        raise ValueError("times must be finite, and in order from 0")
    leaving = exit_rates(rates)
    # A little above the fastest exit rate, so that the discrete chain is never periodic.
    pace = 1.02 * float(leaving.max())
    steps = [pace * time for time in times]
    if not any(steps):
        yield from (start for _ in times)
        return
    if steps[-1] == math.inf:
        raise NotConvergedError(f"a time of {times[-1]:g} h is too long for the chain's rates")
    step = uniformized(rates, pace).T.tocsr()
    size = len(start)
    if size > MAX_DENSE_STATES:
        yield from _Stepper(rates, step, MAX_WORK).visit(start, steps)
        return
    squaring = (_TAYLOR_TERMS + math.log2(steps[-1] + size)) * size**3 / _DENSE_SPEED_UP
    try:
        yield from list(_Stepper(rates, step, squaring).visit(start, steps))
    except NotConvergedError:
        yield from _by_squaring(step.toarray(), start, steps)


def uniformized(rates: RateMatrix, pace: float) -> RateMatrix:
    """The transition matrix of the discrete chain that steps at the rate `pace`.

    `pace` must be at least the exit rate of every state.
    """
    return cast("RateMatrix", (rates / pace + diags_array(1 - exit_rates(rates) / pace)).tocsr())


def _by_squaring(step: Vector, start: Vector, steps: Sequence[float]) -> Vector:
    """The distribution after each mean number of `steps`, by repeated squaring.

    Each time is split into a whole number of equal pieces and a remainder. The binary digits of
    that number select which powers of one piece's matrix to apply.
    """
    # A piece is so short that even the longest path makes few of its jumps within one. Otherwise
    # truncating the Taylor series would lose the probabilities of distant states.
    shortest = min(1.0, *(count for count in steps if count > 0))
    piece = 2.0 ** math.floor(math.log2(max(shortest / (2 * len(step)), UNDERFLOW)))
    numerator, denominator = (1 / piece).as_integer_ratio()
    ratios = (count.as_integer_ratio() for count in steps)
    pieces = [above * numerator // (below * denominator) for above, below in ratios]
    vectors = _exponential(step, np.fmod(steps, piece), np.tile(start[:, None], len(steps)))
    matrix = _exponential(step, piece, np.identity(len(step)))
    for bit in range(pieces[-1].bit_length()):
        chosen = [index for index, count in enumerate(pieces) if count >> bit & 1]
        if chosen:
            vectors[:, chosen] = matrix @ vectors[:, chosen]
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)  # otherwise each squaring would double the rounding error
    return vectors.T


def _exponential(step: Vector, steps: Vector | float, columns: Vector) -> Vector:
    """The columns after a Poisson number of steps, whose mean is under 1."""
    result = columns
    for order in range(_TAYLOR_TERMS, 0, -1):
        result = columns + (step @ result) * (steps / order)
    return np.asarray(result / result.sum(axis=0))


class _Stepper:
    """Advances a distribution one step at a time. Raises NotConvergedError when `work` is spent."""

    def __init__(self, rates: RateMatrix, step: RateMatrix, work: float) -> None:
        self._rates, self._step = rates, step
        self._live = exit_rates(rates) > 0  # the states that do not absorb
        self._confirmed = False
        self._next_try = 0  # in steps taken
        self._allowed = self._left = int(work / (step.nnz + _CALL_COST))

    def visit(self, vector: Vector, steps: Sequence[float]) -> Iterator[Vector]:
        for before, after in zip([0.0, *steps], steps, strict=False):
            if after > before:
                vector = self._advance(vector, after - before)
            yield vector

    def _advance(self, vector: Vector, mean: float) -> Vector:
        skipped = max(0, int(mean - _DEVIATIONS * math.sqrt(mean)))
        for taken in range(skipped):
            if taken % _CHECK_EVERY == 0:
                extrapolated = self._extrapolate(vector, taken, mean)
                if extrapolated is not None:
                    return extrapolated
            vector = self._take(vector)
        mixture = np.zeros_like(vector)
        for weight in _poisson(mean, skipped):
            mixture += weight * vector
            vector = self._take(vector)
        return mixture / float(mixture.sum())

    def _take(self, vector: Vector) -> Vector:
        self._left -= 1
        if self._left < 0:
            raise NotConvergedError(
                f"the transient solution of {len(vector):,} states has not converged in "
                f"{self._allowed:,} steps; ask for an earlier time, or slow the fastest rates"
            )
        return np.asarray(self._step @ vector)

    def _extrapolate(self, vector: Vector, taken: int, mean: float) -> Vector | None:
        """The distribution after `mean` steps, if each step now scales all live states alike.

        Returns None if that is not yet so.
        """
        live = np.where(self._live, vector, 0)
        following = self._take(live)
        counted = self._live & (np.maximum(live, following) > UNDERFLOW)
        if not counted.any():
            return vector
        if not live[counted].all() or np.ptp(following[counted] / live[counted]) > _STATIONARY:
            return None
        if _STATIONARY * (mean - taken) > _CONFIRMED and not self._stays(live, counted):
            return None
        absorbed = np.where(self._live, 0, following)
        leak = float(absorbed.sum() / live.sum())
        if leak == 0:
            return vector / float(vector.sum())
        surviving = mean * (1 - leak)  # the mean number of steps of a path that is still live
        if taken > surviving - _DEVIATIONS * math.sqrt(surviving):
            return None
        exponent = -leak * mean - taken * math.log1p(-leak)
        return vector - live + live * math.exp(exponent) - absorbed / leak * math.expm1(exponent)

    def _stays(self, live: Vector, counted: Mask) -> bool:
        """Whether a direct solution confirms that the proportions among the live states are final.

        A drift that is too slow to show in one step could still add up over many.
        """
        taken = self._allowed - self._left
        if not self._confirmed and taken >= self._next_try:
            self._next_try = 2 * taken
            (kept,) = np.nonzero(counted | ~self._live)
            shape = live[kept] / live.sum()
            final = occupancy_before_absorption(
                self._rates[kept][:, kept], shape, ~self._live[kept]
            )
            self._confirmed = np.allclose(shape, final, rtol=_CONFIRMED, atol=UNDERFLOW**0.8)
        return self._confirmed


def _poisson(mean: float, first: int) -> list[float]:
    """Weights in proportion to the chance of each count, from `first` to the last that matters."""
    last = int(mean)
    below, above = [1.0], [1.0]
    for count in range(last, first, -1):
        below.append(below[-1] * count / mean)
    while above[-1] > _NEGLIGIBLE:
        last += 1
        above.append(above[-1] * mean / last)
    return below[::-1] + above[1:]


def transient(chain: Chain[State], times: Sequence[float]) -> list[dict[State, float]]:
    """The probability of each state at each time, from the start state. Rates are plain numbers.

    Raises NotConvergedError.
    """
    start = point_mass(0, len(chain))
    in_order = sorted(set(times))
    found = dict(
        zip(in_order, transient_distributions(rate_matrix(chain), start, in_order), strict=True)
    )
    return [dict(zip(chain, found[time].tolist(), strict=True)) for time in times]


def chance_at(
    start: State,
    transitions: Transitions[State],
    holds: Callable[[State], bool],
    times: Sequence[float],
) -> list[float]:
    """The probability that the state `holds` at each time: A(t) if it picks the up states.

    To keep the digits of an unavailability, pick the down states; do not subtract from 1.
    """
    chain = explore_chain(start, transitions)
    picked = [state for state in chain if holds(state)]
    return [min(1.0, math.fsum(row[state] for state in picked)) for row in transient(chain, times)]


def survival_at(
    start: State,
    transitions: Transitions[State],
    absorbs: Callable[[State], bool],
    times: Sequence[float],
) -> list[float]:
    """R(t): the probability that no state that `absorbs` has come by each time."""
    stopped = stopping_at(absorbs, transitions)
    return chance_at(start, stopped, lambda state: not absorbs(state), times)


def stopping_at(
    absorbs: Callable[[State], bool], transitions: Transitions[State]
) -> Transitions[State]:
    """The same rule, but with no way out of a state that `absorbs`."""
    return lambda state: () if absorbs(state) else transitions(state)
