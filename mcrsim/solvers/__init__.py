"""Solves Markov chains, Petri nets and decision diagrams. It knows nothing of the MCR."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.solvers._behaviour import Behaviour, Exponential, Fixed
    from mcrsim.solvers._chain import LabelledChain, label
    from mcrsim.solvers._diagram import AREA_TOLERANCE, CutSet, Diagram, Importance
    from mcrsim.solvers._joint_chain import OutOfReachError, as_chain, joint_chain
    from mcrsim.solvers._long_run import long_run
    from mcrsim.solvers._markov import (
        Transitions,
        Value,
        chance_at,
        explore,
        mean_time_to_absorption,
        steady_state,
        survival,
        total,
    )
    from mcrsim.solvers._net import MAX_TOKENS, Firing, PetriNet, Quantity
    from mcrsim.solvers._net_estimates import MIN_RUNS, Samples, SimulatedNet
    from mcrsim.solvers._prism import prism_text
    from mcrsim.solvers._reachability import chain_of
    from mcrsim.solvers._sparse import NotConvergedError, Rates, Vector, certainly, exit_rates
    from mcrsim.solvers._standby import StandbyRules
    from mcrsim.solvers._structure import Failure, Logic, conditions
    from mcrsim.solvers._transient import distributions, one_step
else:
    __getattr__ = on_first_use(__name__)
