"""The graph of a rule's transitions, by which the coverage of vectors and traces is measured."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

from mcrsim.arbiter import (
    HELD_OUTPUTS,
    INPUT_SIGNALS,
    PULSED_OUTPUTS,
    ArbiterInputs,
    ArbiterLogic,
    ArbiterOutputs,
    State,
)

HighInputs = frozenset[str]  # the names of the inputs that are high

OUTPUT_SIGNALS = (*HELD_OUTPUTS, *PULSED_OUTPUTS)
REGISTER_SIGNALS = ("state", "count")
GENERAL_RESET: HighInputs = frozenset({"general_reset"})
WAIT_OVER: HighInputs = frozenset({"wait_over"})
# Any change in the arbiter's outputs clears the circuits that drive these inputs, so each must rise
# again before it can cause another move.
ONE_SHOT_INPUTS: HighInputs = frozenset({"mismatch", "bus_silent", "self_test_failed"})


def input_subsets(names: Iterable[str]) -> Iterator[HighInputs]:
    """Every subset of these inputs, the smallest first."""
    ordered = sorted(names, key=INPUT_SIGNALS.index)
    for size in range(len(ordered) + 1):
        yield from map(frozenset, combinations(ordered, size))


def signal_labels(names: Iterable[str]) -> list[str]:
    """The names in upper case, as on a schematic, and in a fixed order."""
    return [
        name.upper()
        for name in sorted(names, key=(*INPUT_SIGNALS, *OUTPUT_SIGNALS, *REGISTER_SIGNALS).index)
    ]


def changed_outputs(before: ArbiterOutputs, after: ArbiterOutputs) -> list[str]:
    return [
        name
        for name in (*OUTPUT_SIGNALS, *REGISTER_SIGNALS)
        if getattr(before, name) != getattr(after, name)
    ]


def describe_outputs(outputs: ArbiterOutputs) -> str:
    high = signal_labels(name for name in OUTPUT_SIGNALS if getattr(outputs, name))
    details = high + [f"count {outputs.count}"] * bool(outputs.count)
    return f"state {outputs.state:d}" + f" ({', '.join(details)})" * bool(details)


@dataclass(frozen=True)
class RuleTransition:
    before: ArbiterOutputs
    cause: HighInputs  # a minimal set of inputs that causes it
    after: ArbiterOutputs


class TransitionGraph:
    """Every transition that a rule can make after power-up. The timer runs only in state 1."""

    def __init__(self, logic: ArbiterLogic) -> None:
        self.logic = logic
        self.held = [logic.at_power_up]
        self.all: list[RuleTransition] = []
        self._moves: dict[ArbiterOutputs, dict[HighInputs, ArbiterOutputs]] = {}
        self._leaving: dict[ArbiterOutputs, list[RuleTransition]] = {}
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
                leaving.append(RuleTransition(before, high, after))
            if after.held() not in self.held:
                self.held.append(after.held())
        self.all += leaving

    def stimuli(self, held: ArbiterOutputs) -> Iterator[HighInputs]:
        wired = frozenset(self.logic.inputs)
        return input_subsets(wired if held.state == State.DIAGNOSING else wired - WAIT_OVER)

    @property
    def driven(self) -> tuple[str, ...]:
        """The outputs that are ever high."""
        seen = [*self.held, *(transition.after for transition in self.all)]
        return tuple(name for name in OUTPUT_SIGNALS if any(getattr(each, name) for each in seen))

    def move(self, held: ArbiterOutputs, high: HighInputs) -> ArbiterOutputs | None:
        """The rule's next outputs, or None if these inputs change nothing."""
        return self._moves[held].get(high)

    def exercised_by(self, held: ArbiterOutputs, high: HighInputs) -> frozenset[RuleTransition]:
        """The transition that this move exercises, as a set of one or none.

        If the inputs contain the causes of two transitions, the move is evidence of neither.
        """
        after = self.move(held, high)
        fitting = [
            each for each in self._leaving[held] if each.after == after and each.cause <= high
        ]
        return frozenset(fitting if len(fitting) == 1 else ())

    def moves_until_stable(
        self, held: ArbiterOutputs, high: HighInputs
    ) -> list[tuple[HighInputs, ArbiterOutputs]]:
        """Apply the rule until the outputs stop changing, or start to repeat.

        Returns the outputs after each move, with the inputs that were still high for that move.
        """
        moves: list[tuple[HighInputs, ArbiterOutputs]] = []
        seen = set()
        while True:
            if held.state != State.DIAGNOSING:
                high -= WAIT_OVER
            after = self.move(held, high)
            if not after or (held, after) in seen:
                return moves
            seen.add((held, after))
            moves.append((high, after))
            held, high = after.held(), high - ONE_SHOT_INPUTS
