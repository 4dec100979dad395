"""Blocks that fail by themselves: a component, a standby group, a Markov chain."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mcrsim.files import Named, PlacedError, Several
from mcrsim.models._expressions import unknown
from mcrsim.models._fields import Block, Count, Hours, Probability, Rate
from mcrsim.solvers import (
    Behaviour,
    ConstantRates,
    FixedChance,
    StandbyRules,
    explore_chain,
    labelled_chain,
)

MAX_SPARES = 30


class BasicBlock(Block):
    """A block that has no other blocks inside it."""

    def _behaviour(self, seed: tuple[int, ...]) -> Behaviour:
        raise NotImplementedError


class _FailingUnit(BasicBlock):
    rate: Rate | None = None  # failures an hour
    mttf: Hours | None = None
    repair_rate: Rate | None = None
    mttr: Hours | None = None
    coverage: Probability = 1.0  # the share of failures that are detected, and so safe

    def _rates(self) -> tuple[float, float]:
        return (
            1 / self.mttf if self.mttf else self.rate or 0.0,
            1 / self.mttr if self.mttr else self.repair_rate or 0.0,
        )


class Component(_FailingUnit):
    """A part or a basic event: with a `rate` or `mttf`, or else with a fixed chance."""

    reliability: Probability | None = None
    probability: Probability | None = None  # of failure

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("rate", "mttf", "reliability", "probability")
        self._check_one_of("reliability", "probability", "repair_rate", "mttr", optional=True)
        return self

    def _behaviour(self, seed: tuple[int, ...]) -> Behaviour:
        if self.reliability is not None:
            return FixedChance(self.reliability, 1 - self.reliability, self.coverage)
        if self.probability is not None:
            return FixedChance(1 - self.probability, self.probability, self.coverage)
        return ConstantRates(*self._rates(), self.coverage)


class Standby(_FailingUnit):
    """`active` like units with `spares`. Each switch succeeds with the chance `coverage`."""

    mode: Literal["cold", "warm", "hot"]
    active: Annotated[Count, Field(ge=1)] = 1
    spares: Annotated[Count, Field(le=MAX_SPARES)] = 1
    dormant_rate: Rate | None = None  # of a warm spare
    crews: Annotated[Count, Field(ge=1)] | None = None  # by default, one for each unit
    repair_in_mission: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("rate", "mttf")
        self._check_one_of("repair_rate", "mttr", optional=not self.repair_in_mission)
        if self.mode == "warm" and self.dormant_rate is None:
            raise PlacedError(("dormant_rate",), "is missing, and warm spares need it")
        if self.mode != "warm" and self.dormant_rate is not None:
            raise PlacedError(("dormant_rate",), f"is for warm spares, not {self.mode} ones")
        return self

    def _behaviour(self, seed: tuple[int, ...]) -> Behaviour:
        rate, repair_rate = self._rates()
        dormant_rate = rate if self.mode == "hot" else self.dormant_rate or 0.0
        crews = self.crews or self.spares + 1
        return StandbyRules(
            self.active, self.spares, rate, dormant_rate, self.coverage, repair_rate, crews
        ).block(self.repair_in_mission)


class MarkovChain(BasicBlock):
    """`rates[source][target]` is a rate an hour. It starts in `start`, or the first source."""

    rates: Annotated[Named[Named[Rate]], Field(min_length=1)]
    start: str | None = None
    down: Several[str] | None = None  # by default, the states with no rate above 0 out of them
    unsafe: Several[str] = ()  # these are down too

    @model_validator(mode="after")
    def _check(self) -> Self:
        states = dict.fromkeys([*self.rates, *self._targets()])
        start = () if self.start is None else (self.start,)
        for key, named in (("start", start), ("down", self.down or ()), ("unsafe", self.unsafe)):
            for state in named:
                if state not in states:
                    raise PlacedError((key,), unknown("state", state, list(states)))
        for source, row in self.rates.items():
            if source in row:
                raise PlacedError(("rates", source, source), "leads from a state to itself")
        if self.down is None and not self.unsafe and all(map(self._has_exit, states)):
            raise PlacedError(("down",), "is missing, and every state has a way out")
        return self

    def _behaviour(self, seed: tuple[int, ...]) -> Behaviour:
        start = next(iter(self.rates)) if self.start is None else self.start
        chain = explore_chain(start, lambda state: self.rates.get(state, {}).items())
        down = self._ends(start) if self.down is None else self.down
        block = labelled_chain(chain, set(down).__contains__, set(self.unsafe).__contains__)
        block.likely_mistakes = [*block.dead_end(), *self._likely_mistakes(start)]
        return block

    def _targets(self) -> dict[str, None]:
        return dict.fromkeys(to for row in self.rates.values() for to in row)

    def _has_exit(self, state: str) -> bool:
        return any(self.rates.get(state, {}).values())

    def _ends(self, start: str) -> list[str]:
        """The states that are down by default: those with no positive rate out of them.

        A start state whose rates are all 0 is left out, as it means a part that never fails.
        """
        ends = (state for state in {start: None, **self._targets()} if not self._has_exit(state))
        return [state for state in ends if not (state == start and self.rates.get(state))]

    def _likely_mistakes(self, start: str) -> Iterator[str]:
        targets = self._targets()
        for state in list(self.rates)[1:]:
            if state != start and state not in targets:
                yield f"no rate leads to the state {state!r:.60}; is its name misspelt?"
        if self.down is not None:
            return
        spellings = {_spelling(state): state for state in self.rates}
        for state in self._ends(start):
            if state in self.unsafe:
                continue
            taken = f"the state {state!r:.60} is taken as down"
            if self.rates.get(state):
                yield f"{taken}, because every rate out of it is 0; `down` can say otherwise"
            elif (other := spellings.get(_spelling(state), state)) != state:
                yield f"{taken}, because it has no way out; did you mean {other!r:.60}?"


def _spelling(name: str) -> str:
    """A key that is the same for names that differ only in case or in a doubled letter."""
    return re.sub(r"([a-z])\1+", r"\1", name).lower()
