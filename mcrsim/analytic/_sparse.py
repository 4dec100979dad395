"""What the solvers that work on a matrix of rates share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mcrsim._errors import InputError

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Rates: TypeAlias = "csr_array[np.float64]"
"""`rates[source, target]` is positive or absent, and the diagonal is empty."""


class NotConvergedError(InputError):
    """A solver could not reach its accuracy within its limit on work, and gives no figure."""


def exit_rates(rates: Rates) -> Vector:
    return np.asarray(rates.sum(axis=1), dtype=np.float64)
