"""A stochastic Petri net and its firing rule, applied to many markings at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcrsim._errors import InputError
from mcrsim.solvers._sparse import Mask, Vector

MAX_TOKENS = 1_000_000_000

Markings: TypeAlias = NDArray[np.int32]
"""A row for each place and a column for each marking."""

MarkingFunction: TypeAlias = "float | Callable[[Markings], Vector]"
Arcs: TypeAlias = Mapping[int, MarkingFunction]
"""The multiplicity of the arc at each place."""


@dataclass(frozen=True)
class NetTransition:
    """One transition of a net. `amount` is its rate, weight or delay, according to its `kind`."""

    name: str
    kind: Literal["rate", "weight", "delay"]  # exponential, immediate or deterministic
    amount: MarkingFunction
    priority: int
    guard: MarkingFunction
    inputs: Arcs
    outputs: Arcs
    inhibitors: Arcs


@dataclass(frozen=True)
class SolvableNet:
    """A net with numbered places. Methods raise InputError if an expression's value is invalid."""

    places: Sequence[str]
    initial: Markings  # one column
    transitions: Sequence[NetTransition]
    down: MarkingFunction
    unsafe: MarkingFunction

    def enabled(self, markings: Markings) -> tuple[Vector, Mask, Mask]:
        """Find what can fire in each marking.

        Returns each transition's rate, weight or delay, or 0 where it is not enabled; which
        transitions may fire next; and which markings are vanishing, which means that an immediate
        transition fires before any time passes.
        """
        amounts = np.zeros((len(self.transitions), markings.shape[1]))
        chosen = np.zeros(amounts.shape, bool)
        vanishing = np.zeros(markings.shape[1], bool)
        for rank, rows in self._by_priority:
            free = ~vanishing
            for row in rows:
                transition = self.transitions[row]
                # A timer keeps running through a vanishing marking, so whether it is enabled must
                # be known there too.
                among = np.ones_like(free) if transition.kind == "delay" else free.copy()
                amounts[row] = self._amount(transition, markings, among)
                chosen[row] = free & (amounts[row] > 0)
            if rank:
                vanishing |= chosen[rows].any(axis=0)
        return amounts, chosen, vanishing

    def fire(self, transition: NetTransition, markings: Markings) -> Markings:
        """The markings after this transition fires. Multiplicities are evaluated before it does."""
        after = markings.copy()
        for place, count in transition.inputs.items():
            after[place] -= self._count(count, markings, transition)
        for place, count in transition.outputs.items():
            after[place] += self._count(count, markings, transition)
            if after[place].max(initial=0) > MAX_TOKENS:
                raise InputError(
                    f"the net is unbounded: {transition.name} puts more than {MAX_TOKENS:,} "
                    f"tokens in {self.places[place]}"
                )
        return after

    def health(self, markings: Markings) -> tuple[Mask, Mask]:
        """Which markings are down, and which are unsafe. An unsafe one is down."""
        unsafe, down = (
            np.broadcast_to(self._value(condition, markings, None, what) != 0, markings.shape[1])
            for what, condition in (("unsafe", self.unsafe), ("down", self.down))
        )
        return down | unsafe, unsafe.copy()

    def describe(self, marking: Markings) -> str:
        held = zip(self.places, marking.tolist(), strict=True)
        return ", ".join(f"{place}={count}" for place, count in held if count) or "no tokens"

    @cached_property
    def _by_priority(self) -> list[tuple[int, list[int]]]:
        """The transitions, grouped by priority, highest first. Timed ones have priority 0."""
        ranks = [each.priority if each.kind == "weight" else 0 for each in self.transitions]
        return [
            (rank, [row for row, own in enumerate(ranks) if own == rank])
            for rank in sorted(set(ranks), reverse=True)
        ]

    def _amount(self, transition: NetTransition, markings: Markings, ready: Mask) -> Vector:
        if transition.guard != 1:
            ready &= self._value(transition.guard, markings, transition, "guard", ready) != 0
        for place, count in transition.inputs.items():
            ready &= markings[place] >= self._count(count, markings, transition, ready)
        for place, count in transition.inhibitors.items():
            ready &= markings[place] < self._count(count, markings, transition, ready)
        amount = self._value(transition.amount, markings, transition, transition.kind, ready)
        return np.where(ready, amount, 0.0)

    def _count(
        self,
        count: MarkingFunction,
        markings: Markings,
        owner: NetTransition,
        matters: Mask | bool = True,
    ) -> "int | Markings":
        if not callable(count):
            return int(count)
        values = count(markings)
        whole = (values >= 0) & (values <= MAX_TOKENS) & (values == np.floor(values))
        self._check(whole, matters, values, markings, f"an arc of {owner.name} has multiplicity")
        return np.where(whole, values, 0).astype(np.int32)

    def _value(
        self,
        quantity: MarkingFunction,
        markings: Markings,
        owner: NetTransition | None,
        what: str,
        matters: Mask | bool = True,
    ) -> Vector | float:
        if not callable(quantity):
            return quantity
        values = quantity(markings)
        sound = np.isfinite(values) & (values > 0 if what == "delay" else values >= 0)
        subject = f"the {what} of {owner.name} is" if owner else f"{what} is"
        self._check(sound, matters, values, markings, subject)
        return values

    def _check(
        self, sound: Mask, matters: Mask | bool, values: Vector, markings: Markings, subject: str
    ) -> None:
        wrong = matters & ~sound
        if wrong.any():
            at = wrong.argmax()
            value = "undefined" if np.isnan(values[at]) else f"{values[at]:g}"
            raise InputError(f"{subject} {value} in the marking {self.describe(markings[:, at])}")
