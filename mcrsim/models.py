"""Your own dependability models: block diagrams, Markov chains, fault trees and Petri nets.

    >>> from mcrsim import models
    >>> module = models.Component(rate=0.01)
    >>> round(models.Model(models.NMR(of=3 * module)).solve().mttf_h, 2)
    83.33

Each block takes the keys of its table in a model file; docs/models.md lists them.
"""

from mcrsim.modelling._fields import Block
from mcrsim.modelling._file import load
from mcrsim.modelling._model import Model
from mcrsim.modelling._nets import PetriNet, Transition
from mcrsim.modelling._parts import Component, MarkovChain, Standby
from mcrsim.modelling._solution import Solution
from mcrsim.modelling._structures import (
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
