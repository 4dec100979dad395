"""The definition of an arbiter: its signals, its transition rule and its optional circuits.

Nothing here keeps time. The machine, the verifier and the trace checker each supply their own.
"""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.arbiter._circuits import CIRCUITS, NEEDS, Circuit
    from mcrsim.arbiter._rules import SHIPPED_ARBITERS, ArbiterLogic
    from mcrsim.arbiter._signals import (
        AT_RESET,
        HELD_OUTPUTS,
        INPUT_SIGNALS,
        PULSED_OUTPUTS,
        ArbiterInputs,
        ArbiterOutputs,
        ArbiterRule,
        State,
        lit_lamps,
    )
    from mcrsim.arbiter._table import RuleRow, RuleTable, find_oscillation, tabulate_rule
else:
    __getattr__ = on_first_use(__name__)
