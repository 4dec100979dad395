"""The steady state of a large chain by iteration, with a bound on the error of every state.

The unknowns are the visits to each state between two visits to the busiest. They solve A x = b,
where A has a non-negative inverse. So if the residual is at most e x, and A y >= x / 2, then the
error is at most 2 e y. An answer is given only if that is small: a chain that merely moves too
slowly for the iteration to see cannot pass for one that has converged.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import diags_array, eye_array, tril, triu
from scipy.sparse.linalg import LinearOperator, gmres, splu

from mcrsim.analytic._sparse import UNDERFLOW, Rates, Vector, certainly, exit_rates

TOLERANCE = 1e-7  # on the bound; the error itself is usually near 1e-13

_FLOOR = 1e-280  # so far below UNDERFLOW that it feeds nothing that counts
_FIRST_SWEEPS = 6
_RESTARTS = 25
_KRYLOV_STEPS = 20
_RESIDUAL = 1e-14
_ROUNDING = 4 * float(np.finfo(np.float64).eps)  # allowed for in computing a residual


def by_iteration(rates: Rates) -> Vector | None:
    """The steady state of an irreducible chain, or None if its error cannot be bounded."""
    leaving = exit_rates(rates)
    balance = _Balance((diags_array(1 / leaving) @ rates).T.tocsr())
    with np.errstate(all="ignore"):
        visits, residual = balance.visits()
        if not (residual < TOLERANCE and balance.error_bound(visits, residual) <= TOLERANCE):
            return None
    shares = np.where(visits > UNDERFLOW, visits, 0) / leaving
    return shares / float(shares.sum())


def _substitution(triangle: Rates) -> Callable[[Vector], Vector]:
    """Solves x = b + triangle x. Nothing needs factoring; SuperLU only does it quickly."""
    matrix = (eye_array(triangle.shape[0]) - triangle).tocsc()
    return splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve


class _Balance:
    """Visits equal arrivals. Solved by GMRES, preconditioned by Gauss-Seidel both ways."""

    def __init__(self, arrivals: Rates) -> None:
        self._arrivals = arrivals
        self._earlier, self._later = tril(arrivals, format="csr"), triu(arrivals, format="csr")
        self._forward, self._backward = _substitution(self._earlier), _substitution(self._later)

    def visits(self) -> tuple[Vector, float]:
        """With 1 for the busiest state, and the largest relative residual."""
        x = self._forward(certainly(0, self._arrivals.shape[0]))
        for restart in range(_RESTARTS + 1):
            for _ in range(1 if restart else _FIRST_SWEEPS):
                x = self._sweep(x)
                x = np.maximum(x / x.max(), _FLOOR)
            residual = np.where(x > UNDERFLOW, self._arrivals @ x - x, 0)
            worst = float(np.abs(residual / x).max())
            if not worst > _RESIDUAL or restart == _RESTARTS:
                break
            better = x + self._correction(x, residual, max(1e-10, _RESIDUAL / worst / 100))
            x = np.where(better > 0, better, x / 1000)
        return x, worst

    def error_bound(self, x: Vector, residual: float) -> float:
        origin = int(x.argmax())
        b = np.maximum(x, UNDERFLOW)
        b[origin] -= b.sum()  # all that is put in leaves there, so the balance has a solution
        y = x
        for _ in range(_RESTARTS):
            y = self._sweep(y, b)
            y += (1 - y[origin]) * x
            shortfall = b + self._arrivals @ y - y
            if np.delete(shortfall / b, origin).max() <= 0.5:
                return float(2 * (residual + _ROUNDING) * (y / np.maximum(x, UNDERFLOW**0.8)).max())
            y += self._correction(np.abs(b), shortfall, 1e-6)
        return np.inf

    def _sweep(self, x: Vector, b: Vector | float = 0) -> Vector:
        return self._backward(b + self._earlier @ self._forward(b + self._later @ x))

    def _correction(self, scale: Vector, residual: Vector, gain: float) -> Vector:
        """Found relative to `scale`, so that a rare state counts as much as a common one."""

        def apply(vector: Vector) -> Vector:
            return vector - self._sweep(scale * vector) / scale

        operator = LinearOperator(shape=self._later.shape, matvec=apply, dtype=np.float64)
        wanted = self._backward(self._forward(residual)) / scale
        return scale * gmres(operator, wanted, rtol=gain, restart=_KRYLOV_STEPS, maxiter=1)[0]
