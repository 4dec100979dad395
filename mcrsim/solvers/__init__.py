"""Solves Markov chains, Petri nets and decision diagrams. It knows nothing of the MCR."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.solvers._behaviour import Behaviour, ConstantRates, FixedChance
    from mcrsim.solvers._block_diagram import MTTF_TOLERANCE, BlockDiagram, CutSet, Importance
    from mcrsim.solvers._decision_diagram import (
        FailureConditions,
        StructureLogic,
        decision_diagrams,
    )
    from mcrsim.solvers._joint_chain import NoJointChainError, as_chain, joint_chain
    from mcrsim.solvers._labelled_chain import LabelledChain, labelled_chain
    from mcrsim.solvers._long_run import limiting_distribution
    from mcrsim.solvers._markov import FloatOrArray, Transitions, accurate_sum, explore_chain
    from mcrsim.solvers._net_estimates import MIN_NET_RUNS, NetSampler, SimulatedNet
    from mcrsim.solvers._petri_net import MAX_TOKENS, MarkingFunction, NetTransition, SolvableNet
    from mcrsim.solvers._prism import prism_text
    from mcrsim.solvers._reachability import chain_of_net
    from mcrsim.solvers._sparse import NotConvergedError, RateMatrix, Vector, exit_rates, point_mass
    from mcrsim.solvers._standby import StandbyRules
    from mcrsim.solvers._steady_state import mean_time_to_absorption, steady_state
    from mcrsim.solvers._transient import (
        chance_at,
        survival_at,
        transient_distributions,
        uniformized,
    )
else:
    __getattr__ = on_first_use(__name__)
