"""Makes test vectors for an arbiter, and writes them as CSV or VCD."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.verify.vectors._files import as_csv, as_vcd, columns, levels
    from mcrsim.verify.vectors._transitions import (
        ONE_SHOT,
        OUTPUTS,
        REGISTERS,
        RESET,
        WAIT_OVER,
        High,
        Transition,
        Transitions,
        describe,
        differing,
        spell,
        subsets,
    )
    from mcrsim.verify.vectors._vectors import (
        MICROSECOND,
        SECOND,
        SHORTEST_STEP,
        Vector,
        Vectors,
        make_vectors,
    )
else:
    __getattr__ = on_first_use(__name__)
