"""The MCR's own predictions, on the solvers of the package above."""
