"""Makes test vectors for an arbiter, and writes them as CSV or VCD."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.verify.vectors._transitions import (
        GENERAL_RESET,
        ONE_SHOT_INPUTS,
        OUTPUT_SIGNALS,
        REGISTER_SIGNALS,
        WAIT_OVER,
        HighInputs,
        RuleTransition,
        TransitionGraph,
        changed_outputs,
        describe_outputs,
        input_subsets,
        signal_labels,
    )
    from mcrsim.verify.vectors._vector_files import (
        vector_columns,
        vector_levels,
        vectors_as_csv,
        vectors_as_vcd,
    )
    from mcrsim.verify.vectors._vectors import (
        MICROSECOND_NS,
        SECOND_NS,
        SHORTEST_STEP_NS,
        Vector,
        Vectors,
        make_vectors,
    )
else:
    __getattr__ = on_first_use(__name__)
