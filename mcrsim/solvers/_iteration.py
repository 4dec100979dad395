"""The steady state of a large chain by iteration, with a bound on the error of every state.

The unknowns are the mean visits to each state between two visits to the most visited one. They
solve A x = b, where A has a non-negative inverse. So if the residual is at most e x, and A y >= x /
2, then the error is at most 2 e y. An answer is given only if that bound is small, so a chain that
mixes too slowly for the iteration to notice cannot be mistaken for one that has converged.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import diags_array, eye_array, tril, triu
from scipy.sparse.linalg import LinearOperator, gmres, splu

from mcrsim.solvers._sparse import UNDERFLOW, RateMatrix, Vector, exit_rates, point_mass

TOLERANCE = 1e-7  # on the error bound; the actual error is usually near 1e-13
MAX_SWEEPS = 5000
MAX_WORK = 3e9  # sweeps times transitions

_QUICK_SWEEPS = 250
_FLOOR = 1e-280  # so far below UNDERFLOW that it affects no probability that counts
_FIRST_SWEEPS = 6
_KRYLOV_STEPS = 20
_RESIDUAL = 1e-14
# The allowance for rounding in computing a residual.
_ROUNDING = 4 * float(np.finfo(np.float64).eps)


def by_iteration(rates: RateMatrix, thorough: bool = False) -> Vector | None:
    """The steady state of an irreducible chain, or None if its error cannot be bounded."""
    leaving = exit_rates(rates)
    sweeps = min(MAX_SWEEPS, int(MAX_WORK / rates.nnz)) if thorough else _QUICK_SWEEPS
    balance = _Balance((diags_array(1 / leaving) @ rates).T.tocsr(), sweeps)
    with np.errstate(all="ignore"):
        visits, residual = balance.visits()
        if not (residual < TOLERANCE and balance.error_bound(visits, residual) <= TOLERANCE):
            return None
    shares = np.where(visits > UNDERFLOW, visits, 0) / leaving
    return shares / float(shares.sum())


def _substitution(triangle: RateMatrix) -> Callable[[Vector], Vector]:
    """A function that solves x = b + triangle x for a given b.

    The matrix is already triangular. SuperLU is used only for its fast substitution.
    """
    matrix = (eye_array(triangle.shape[0]) - triangle).tocsc()
    return splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve


class _Balance:
    """The balance equations, solved by GMRES with a symmetric Gauss-Seidel preconditioner."""

    def __init__(self, arrivals: RateMatrix, sweeps: int) -> None:
        self._arrivals, self._sweeps = arrivals, sweeps
        self._earlier, self._later = tril(arrivals, format="csr"), triu(arrivals, format="csr")
        self._forward, self._backward = _substitution(self._earlier), _substitution(self._later)

    def visits(self) -> tuple[Vector, float]:
        """The visits, scaled to 1 for the most visited state, and the largest relative residual."""

        def tidy(x: Vector) -> Vector:
            return np.asarray(np.maximum(x / x.max(), _FLOOR))

        def judge(x: Vector) -> tuple[Vector, Vector, float]:
            residual = np.where(x > UNDERFLOW, self._arrivals @ x - x, 0)
            return x, residual, float(np.abs(residual / x).max())

        start = self._forward(point_mass(0, self._arrivals.shape[0]))
        return self._solve(start, 0, tidy, judge, _RESIDUAL)

    def error_bound(self, x: Vector, residual: float) -> float:
        """A bound on the relative error of the visits `x`, or infinity if none is found."""
        origin = int(x.argmax())
        b = np.maximum(x, UNDERFLOW)
        # The terms of b must sum to zero for the singular system to have a solution.
        b[origin] -= b.sum()

        def tidy(y: Vector) -> Vector:
            return np.asarray(y + (1 - y[origin]) * x)

        def judge(y: Vector) -> tuple[Vector, Vector, float]:
            shortfall = b + self._arrivals @ y - y
            return np.abs(b), shortfall, float(np.delete(shortfall / b, origin).max())

        y, worst = self._solve(x, b, tidy, judge, 0.5)
        if not worst <= 0.5:
            return np.inf
        return float(2 * (residual + _ROUNDING) * (y / np.maximum(x, UNDERFLOW**0.8)).max())

    def _solve(
        self,
        x: Vector,
        b: Vector | float,
        tidy: Callable[[Vector], Vector],
        judge: Callable[[Vector], tuple[Vector, Vector, float]],
        enough: float,
    ) -> tuple[Vector, float]:
        """Iterate until the relative residual is at most `enough`, or the sweeps run out.

        `tidy` normalises an iterate. `judge` returns a scale, the residual, and the largest ratio
        of the residual to the scale.

        Gauss-Seidel sweeps always converge. A GMRES step is much faster, but far from the solution
        it may make things worse. It is then discarded, and more sweeps come before the next
        attempt.
        """
        left, sweeps = self._sweeps, _FIRST_SWEEPS
        while True:
            for _ in range(sweeps):
                x = tidy(self._sweep(x, b))
            left -= sweeps + _KRYLOV_STEPS
            scale, residual, worst = judge(x)
            if not worst > enough or left < 0:
                return x, worst
            proposal = x + self._correction(scale, residual, max(1e-10, enough / worst / 1e4))
            proposal = tidy(self._sweep(np.where(proposal > 0, proposal, x / 1000), b))
            if judge(proposal)[2] < worst / 2:
                x, sweeps = proposal, 0
            else:
                sweeps = min(left, max(_KRYLOV_STEPS, 2 * sweeps))

    def _sweep(self, x: Vector, b: Vector | float = 0) -> Vector:
        halfway = self._forward(b + np.asarray(self._later @ x))
        return self._backward(b + np.asarray(self._earlier @ halfway))

    def _correction(self, scale: Vector, residual: Vector, gain: float) -> Vector:
        """One GMRES cycle, relative to `scale` so that rare states count like common ones."""

        def apply(vector: Vector) -> Vector:
            return vector - self._sweep(scale * vector) / scale

        operator = LinearOperator(shape=self._later.shape, matvec=apply, dtype=np.float64)
        wanted = self._backward(self._forward(residual)) / scale
        return scale * gmres(operator, wanted, rtol=gain, restart=_KRYLOV_STEPS, maxiter=1)[0]
