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

from mcrsim.solvers._sparse import UNDERFLOW, RateMatrix, Vector, exit_rates, point_mass

TOLERANCE = 1e-7  # on the bound; the error itself is usually near 1e-13
MAX_SWEEPS = 5000
MAX_WORK = 3e9  # transitions swept

_QUICK_SWEEPS = 250
_FLOOR = 1e-280  # so far below UNDERFLOW that it feeds nothing that counts
_FIRST_SWEEPS = 6
_KRYLOV_STEPS = 20
_RESIDUAL = 1e-14
_ROUNDING = 4 * float(np.finfo(np.float64).eps)  # allowed for in computing a residual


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
    """Solves x = b + triangle x. Nothing needs factoring; SuperLU only does it quickly."""
    matrix = (eye_array(triangle.shape[0]) - triangle).tocsc()
    return splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve


class _Balance:
    """Visits equal arrivals. Solved by GMRES, preconditioned by Gauss-Seidel both ways."""

    def __init__(self, arrivals: RateMatrix, sweeps: int) -> None:
        self._arrivals, self._sweeps = arrivals, sweeps
        self._earlier, self._later = tril(arrivals, format="csr"), triu(arrivals, format="csr")
        self._forward, self._backward = _substitution(self._earlier), _substitution(self._later)

    def visits(self) -> tuple[Vector, float]:
        """With 1 for the busiest state, and the largest relative residual."""

        def tidy(x: Vector) -> Vector:
            return np.asarray(np.maximum(x / x.max(), _FLOOR))

        def judge(x: Vector) -> tuple[Vector, Vector, float]:
            residual = np.where(x > UNDERFLOW, self._arrivals @ x - x, 0)
            return x, residual, float(np.abs(residual / x).max())

        start = self._forward(point_mass(0, self._arrivals.shape[0]))
        return self._solve(start, 0, tidy, judge, _RESIDUAL)

    def error_bound(self, x: Vector, residual: float) -> float:
        origin = int(x.argmax())
        b = np.maximum(x, UNDERFLOW)
        b[origin] -= b.sum()  # all that is put in leaves there, so the balance has a solution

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
        """`judge` gives a scale, the residual, and the worst of one against the other.

        Sweeps always get nearer. GMRES leaps, but from far off it may leap the wrong way; then
        the leap is dropped, and the next waits for more sweeps.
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
        """Found relative to `scale`, so that a rare state counts as much as a common one."""

        def apply(vector: Vector) -> Vector:
            return vector - self._sweep(scale * vector) / scale

        operator = LinearOperator(shape=self._later.shape, matvec=apply, dtype=np.float64)
        wanted = self._backward(self._forward(residual)) / scale
        return scale * gmres(operator, wanted, rtol=gain, restart=_KRYLOV_STEPS, maxiter=1)[0]
