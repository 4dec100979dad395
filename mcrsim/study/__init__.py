"""Does what a scenario asks for, by calling on the simulators and the solvers."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.study._analysis import rankings
    from mcrsim.study._expectations import check_expectations
    from mcrsim.study._folder import RESULT, Displaces, is_reserved, store_results, turn_to_write
    from mcrsim.study._inputs import DIGITS, INPUTS, SCENARIO, Inputs, inputs_of, renamed
    from mcrsim.study._lifetimes import curves_at, predict
    from mcrsim.study._results import FORMAT, Check, Results
    from mcrsim.study._study import Study, run
    from mcrsim.study._sweep_result import Axis, Point, SweepResult
else:
    __getattr__ = on_first_use(__name__)
