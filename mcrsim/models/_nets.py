"""A stochastic Petri net as the user writes it, and its conversion to one that can be solved."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from mcrsim.files import KeyPath, Named, PlacedError
from mcrsim.models._basic_blocks import BasicBlock
from mcrsim.models._dimensions import PURE, RATE, TIME
from mcrsim.models._expressions import NAME, Expression, unknown
from mcrsim.models._fields import (
    LARGEST,
    Count,
    ModelTable,
    check_has_unit,
    expression_for,
    parameters_in,
    whole_if_near,
)
from mcrsim.solvers import (
    MAX_TOKENS,
    MIN_NET_RUNS,
    Behaviour,
    MarkingFunction,
    NetSampler,
    NetTransition,
    SimulatedNet,
    SolvableNet,
    chain_of_net,
)

MAX_PLACES = 500
MAX_NET_TRANSITIONS = 500


def _formula(value: object, info: ValidationInfo, dimension: int | None) -> float | Expression:
    """Read a key as a number, or as an expression if it depends on the marking."""
    if isinstance(value, str):
        expression = expression_for(value, dimension, info)
        if expression.names:
            return expression
        value = expression.number({})
    if not isinstance(value, int | float):
        raise ValueError(f"must be a number or an expression, not {value!r:.60}")
    if not 0 <= value <= LARGEST:
        raise ValueError(f"must be from 0 to {LARGEST:g}")
    return float(value)


def _condition(value: object, info: ValidationInfo) -> float | Expression:
    return _formula(value, info, PURE)


def _rate(value: object, info: ValidationInfo) -> float | Expression:
    return _formula(value, info, RATE)


def _weight(value: object, info: ValidationInfo) -> float | Expression:
    """A weight may have any dimension: only ratios matter, so competing rates can serve."""
    return _formula(value, info, None)


def _delay(value: object, info: ValidationInfo) -> float | Expression:
    check_has_unit(value)
    delay = _formula(value, info, TIME)
    if delay == 0:
        raise ValueError("must be more than 0; an immediate transition has a weight")
    return delay


def _multiplicity(value: object, info: ValidationInfo) -> float | Expression:
    count = _formula(value, info, PURE)
    count = whole_if_near(count) if isinstance(count, float) else count
    if isinstance(count, float) and not (count.is_integer() and count <= MAX_TOKENS):
        raise ValueError(f"must be a whole number up to {MAX_TOKENS:,}")
    return count


def _arcs(value: object) -> object:
    """A place, or a list of places, is short for one token at each."""
    places = [value] if isinstance(value, str) else value
    if isinstance(places, list | tuple) and all(isinstance(place, str) for place in places):
        return dict(Counter(places))
    return value


Condition = Annotated[float | Expression, PlainValidator(_condition)]
Arcs = Annotated[
    Named[Annotated[float | Expression, PlainValidator(_multiplicity)]], BeforeValidator(_arcs)
]


class Transition(ModelTable):
    """Exponential with a `rate`, deterministic with a `delay`, or immediate with a `weight`."""

    rate: Annotated[float | Expression, PlainValidator(_rate)] | None = None
    delay: Annotated[float | Expression, PlainValidator(_delay)] | None = None
    weight: Annotated[float | Expression, PlainValidator(_weight)] | None = None
    priority: Annotated[Count, Field(ge=1)] | None = None  # among immediate ones; higher goes first
    guard: Condition = 1.0
    inputs: Arcs = Field(default_factory=dict)
    outputs: Arcs = Field(default_factory=dict)
    inhibitors: Arcs = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("rate", "delay", "weight")
        self._check_one_of("rate", "delay", "priority", optional=True)
        return self

    def _places_named(self) -> Iterator[tuple[KeyPath, str]]:
        for key in ("rate", "delay", "weight", "guard"):
            yield from (((key,), name) for name in _names(getattr(self, key)))
        for key in ("inputs", "outputs", "inhibitors"):
            for place, count in getattr(self, key).items():
                yield from (((key,), name) for name in (place, *_names(count)))

    def _solvable(self, name: str, rows: Mapping[str, int]) -> NetTransition:
        kind: Literal["rate", "weight", "delay"]
        kind = "rate" if self.rate is not None else "delay" if self.weight is None else "weight"
        arcs = (
            {rows[place]: _quantity(count, rows) for place, count in each.items()}
            for each in (self.inputs, self.outputs, self.inhibitors)
        )
        amount, guard = _quantity(getattr(self, kind), rows), _quantity(self.guard, rows)
        return NetTransition(name, kind, amount, self.priority or 1, guard, *arcs)


class PetriNet(BasicBlock):
    """A stochastic Petri net. `places` gives the initial marking.

    It is solved as a Markov chain, or simulated if a transition has a delay.
    """

    places: Annotated[Named[Count], Field(min_length=1, max_length=MAX_PLACES)]
    transitions: Annotated[
        dict[str, Transition], Field(min_length=1, max_length=MAX_NET_TRANSITIONS)
    ]
    down: Condition
    unsafe: Condition = 0.0  # such markings are down too
    simulate: bool = False  # even if it could be solved
    runs: Annotated[Count, Field(ge=MIN_NET_RUNS)] = 10_000

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        for place in self.places:
            if not NAME.fullmatch(place):
                raise PlacedError(("places", place), "a name is letters, digits and underscores")
            if place in parameters_in(info).values:
                raise PlacedError(("places", place), "is also the name of a parameter")
        named: list[tuple[KeyPath, str]] = [
            ((key,), name) for key in ("down", "unsafe") for name in _names(getattr(self, key))
        ]
        for title, each in self.transitions.items():
            named += [(("transitions", title, *key), name) for key, name in each._places_named()]
        for where, name in named:
            if name not in self.places:
                known = [*self.places, *parameters_in(info).values]
                raise PlacedError(where, unknown("place or parameter", name, known))
        self._unit_warnings += tuple(
            warning for each in self.transitions.values() for warning in each._unit_warnings
        )
        return self

    def _behaviour(self, seed: tuple[int, ...]) -> Behaviour:
        rows = {place: row for row, place in enumerate(self.places)}
        net = SolvableNet(
            list(self.places),
            np.array([[count] for count in self.places.values()], np.int32),
            [each._solvable(name, rows) for name, each in self.transitions.items()],
            _quantity(self.down, rows),
            _quantity(self.unsafe, rows),
        )
        if self.simulate or any(each.kind == "delay" for each in net.transitions):
            return SimulatedNet(NetSampler(net, self.runs, seed))
        chain = chain_of_net(net)
        chain.likely_mistakes = chain.dead_end()
        return chain


def _names(formula: float | Expression | None) -> list[str]:
    return formula.names if isinstance(formula, Expression) else []


def _quantity(formula: float | Expression, rows: Mapping[str, int]) -> MarkingFunction:
    if not isinstance(formula, Expression):
        return formula
    return lambda markings: formula.evaluate(lambda place: markings[rows[place]] * 1.0)
