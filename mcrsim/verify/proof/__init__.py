"""Proves an arbiter's properties by model checking, or refutes them on the simulated machine."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.verify.proof._verifier import PropertyResult, verify_arbiter
else:
    __getattr__ = on_first_use(__name__)
