"""Your own dependability models: block diagrams, Markov chains, fault trees and Petri nets.

    >>> from mcrsim import models
    >>> module = models.Component(rate=0.01)
    >>> round(models.Model(models.NMR(of=3 * module)).solve().mttf_h, 2)
    83.33

Each block takes the keys of its table in a model file; docs/models.md lists them.
"""

from mcrsim.models._basic_blocks import Component, MarkovChain, Standby
from mcrsim.models._fields import Block
from mcrsim.models._model import Model
from mcrsim.models._model_file import load
from mcrsim.models._nets import PetriNet, Transition
from mcrsim.models._solution import Solution
from mcrsim.models._structures import (
    NMR,
    And,
    AtLeast,
    Capacity,
    FluxSumming,
    KOfN,
    Or,
    Parallel,
    Series,
)

# mcrsim's own commands use these four too. They are not in `__all__`, and so are not public.
from mcrsim.models._model import solve_at as solve_at  # isort: skip
from mcrsim.models._model import warnings_of as warnings_of  # isort: skip
from mcrsim.models._solution import WithRepair as WithRepair  # isort: skip
from mcrsim.models._structures import Gate as Gate  # isort: skip

__all__ = [
    "NMR",
    "And",
    "AtLeast",
    "Block",
    "Capacity",
    "Component",
    "FluxSumming",
    "KOfN",
    "MarkovChain",
    "Model",
    "Or",
    "Parallel",
    "PetriNet",
    "Series",
    "Solution",
    "Standby",
    "Transition",
    "load",
]
