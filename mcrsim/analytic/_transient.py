"""Where a Markov chain is at given times, by uniformization.

Every term is positive, so a small probability keeps its relative accuracy. A small chain squares
its matrix, at a cost that grows with the logarithm of the time. A large one takes step after step.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import diags_array

from mcrsim.analytic._sparse import NotConvergedError, Rates, Vector, exit_rates

MAX_DENSE_STATES = 2000
MAX_WORK = 3e10  # multiplications by a sparse matrix's entries: about a minute

_TAYLOR_TERMS = 16
_DENSE_SPEED_UP = 20  # of a dense product over a sparse one, for each multiplication
_CALL_COST = 5000  # of one call to numpy, in multiplications
_NEGLIGIBLE = 1e-60  # of the likeliest number of steps


def distributions(rates: Rates, start: Vector, times: Sequence[float]) -> Iterator[Vector]:
    """The probability of each state at each of `times`, which must not decrease.

    Raises NotConvergedError.
    """
    leaving = exit_rates(rates)
    pace = 1.02 * float(leaving.max())  # a little above the fastest, so that no chain is periodic
    if pace == 0:
        yield from (start for _ in times)
        return
    step = (rates / pace + diags_array(1 - leaving / pace)).T.tocsr()
    size, now, vector = len(start), 0.0, start
    squared: tuple[float, Vector] | None = None
    for time in times:
        if not now <= time < math.inf:
            raise ValueError(f"times must be finite and in order from 0, not {time}")
        steps = pace * (time - now)
        stepping = (steps + 20 * math.sqrt(steps) + 50) * (step.nnz + _CALL_COST)
        squaring = (_TAYLOR_TERMS + _halvings(steps, size)) * (
            size**3 / _DENSE_SPEED_UP + _CALL_COST
        )
        if steps == 0:
            pass
        elif squared and math.isclose(squared[0], steps, rel_tol=1e-13):
            vector = squared[1] @ vector
        elif size <= MAX_DENSE_STATES and squaring < stepping:
            squared = steps, _by_squaring(step.toarray(), steps)
            vector = squared[1] @ vector
        else:
            vector = _by_stepping(step, vector, steps)
        now = time
        yield vector


def _halvings(steps: float, size: int) -> int:
    """Enough to leave under half a step, and to spread the longest path over many pieces."""
    return math.ceil(math.log2(max(steps, size))) + 1


def _by_squaring(step: Vector, steps: float) -> Vector:
    halvings = _halvings(steps, len(step))
    piece = math.ldexp(steps, -halvings)
    matrix = identity = np.identity(len(step))
    for order in range(_TAYLOR_TERMS, 0, -1):
        matrix = identity + (piece / order) * (step @ matrix)
    for _ in range(halvings):
        matrix = matrix / matrix.sum(axis=0)  # or each squaring would double the rounding error
        matrix = matrix @ matrix
    return matrix


def _by_stepping(step: Rates, vector: Vector, steps: float) -> Vector:
    if steps * (step.nnz + _CALL_COST) > MAX_WORK:
        raise NotConvergedError(
            f"the transient solution needs {steps:.3g} steps over {len(vector):,} states, which is "
            "past the limit; ask for an earlier time, or slow the fastest rates"
        )
    first, weights = _poisson(steps)
    for _ in range(first):
        vector = step @ vector
    mixture = np.zeros_like(vector)
    for weight in weights:
        mixture += weight * vector
        vector = step @ vector
    return mixture / float(mixture.sum())


def _poisson(mean: float) -> tuple[int, list[float]]:
    """The first count that matters, and weights in proportion to its chance and the next ones'."""
    first = last = int(mean)
    below, above = [1.0], [1.0]
    while first > 0 and below[-1] > _NEGLIGIBLE:
        below.append(below[-1] * first / mean)
        first -= 1
    while above[-1] > _NEGLIGIBLE:
        last += 1
        above.append(above[-1] * mean / last)
    return first, below[::-1] + above[1:]
