"""A rule's transitions, as test vectors aim at them and as traces are credited with them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

from mcrsim.arbiter import INPUTS, LEVELS, PULSES, ArbiterInputs, ArbiterOutputs, Logic, State

High = frozenset[str]  # the names of the inputs that are high

OUTPUTS = (*LEVELS, *PULSES)
REGISTERS = ("state", "count")
RESET: High = frozenset({"general_reset"})
WAIT_OVER: High = frozenset({"wait_over"})
# Any change of the arbiter's clears the circuits behind these. They then have to rise anew.
ONE_SHOT: High = frozenset({"mismatch", "bus_silent", "self_test_failed"})


def subsets(names: Iterable[str]) -> Iterator[High]:
    """The smallest first."""
    ordered = sorted(names, key=INPUTS.index)
    for size in range(len(ordered) + 1):
        yield from map(frozenset, combinations(ordered, size))


def spell(names: Iterable[str]) -> list[str]:
    """As on a schematic, and always in the same order."""
    return [name.upper() for name in sorted(names, key=(*INPUTS, *OUTPUTS, *REGISTERS).index)]


def differing(before: ArbiterOutputs, after: ArbiterOutputs) -> list[str]:
    return [
        name for name in (*OUTPUTS, *REGISTERS) if getattr(before, name) != getattr(after, name)
    ]


def describe(outputs: ArbiterOutputs) -> str:
    high = spell(name for name in OUTPUTS if getattr(outputs, name))
    details = high + [f"count {outputs.count}"] * bool(outputs.count)
    return f"state {outputs.state:d}" + f" ({', '.join(details)})" * bool(details)


@dataclass(frozen=True)
class Transition:
    before: ArbiterOutputs
    cause: High  # no fewer inputs would do
    after: ArbiterOutputs


class Transitions:
    """All that a rule can do after power-up, given that its timer runs only in state 1."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.held = [logic.at_power_up]
        self.all: list[Transition] = []
        self._moves: dict[ArbiterOutputs, dict[High, ArbiterOutputs]] = {}
        self._leaving: dict[ArbiterOutputs, list[Transition]] = {}
        for before in self.held:
            self._explore(before)

    def _explore(self, before: ArbiterOutputs) -> None:
        moves, leaving = self._moves.setdefault(before, {}), self._leaving.setdefault(before, [])
        for high in self.stimuli(before):
            after = self.logic.rule(before, ArbiterInputs(**dict.fromkeys(high, True)))
            if after == before:
                continue
            moves[high] = after
            if not any(known.after == after and known.cause < high for known in leaving):
                leaving.append(Transition(before, high, after))
            if after.held() not in self.held:
                self.held.append(after.held())
        self.all += leaving

    def stimuli(self, held: ArbiterOutputs) -> Iterator[High]:
        wired = frozenset(self.logic.inputs)
        return subsets(wired if held.state == State.DIAGNOSING else wired - WAIT_OVER)

    @property
    def driven(self) -> tuple[str, ...]:
        """The outputs that are ever high."""
        seen = [*self.held, *(transition.after for transition in self.all)]
        return tuple(name for name in OUTPUTS if any(getattr(each, name) for each in seen))

    def move(self, held: ArbiterOutputs, high: High) -> ArbiterOutputs | None:
        """What the rule gives, or None if it stays as it is."""
        return self._moves[held].get(high)

    def shown_by(self, held: ArbiterOutputs, high: High) -> frozenset[Transition]:
        """The transition that a move is evidence of. With two causes at once, it is of neither."""
        after = self.move(held, high)
        fitting = [
            each for each in self._leaving[held] if each.after == after and each.cause <= high
        ]
        return frozenset(fitting if len(fitting) == 1 else ())

    def settle(self, held: ArbiterOutputs, high: High) -> list[tuple[High, ArbiterOutputs]]:
        """Apply the rule until it rests. Gives each move, with the inputs that were left for it."""
        moves: list[tuple[High, ArbiterOutputs]] = []
        seen = set()
        while True:
            if held.state != State.DIAGNOSING:
                high -= WAIT_OVER
            after = self.move(held, high)
            if not after or (held, after) in seen:
                return moves
            seen.add((held, after))
            moves.append((high, after))
            held, high = after.held(), high - ONE_SHOT
