"""What an arbiter is: its signals, its rule and the circuits around it. No time passes here."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.arbiter._circuits import CHIPS, CIRCUITS, NEEDS, Circuit, extra_rate
    from mcrsim.arbiter._logic import SHIPPED, Logic
    from mcrsim.arbiter._signals import (
        AT_RESET,
        INPUTS,
        LEVELS,
        PULSES,
        ArbiterInputs,
        ArbiterOutputs,
        Rule,
        State,
    )
    from mcrsim.arbiter._table import Row, Table, find_oscillation, tabulate
else:
    __getattr__ = on_first_use(__name__)
