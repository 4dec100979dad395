"""Runs a rule that is given as a table, and turns a rule given as a function into a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from mcrsim.arbiter._rules import ArbiterLogic
from mcrsim.arbiter._signals import (
    AT_RESET,
    HELD_OUTPUTS,
    INPUT_SIGNALS,
    PULSED_OUTPUTS,
    ArbiterInputs,
    ArbiterOutputs,
    State,
)

_Values = Mapping[str, int]
_TWO_BITS = range(4)
_SHIFT = {
    name: 2 * n
    for n, name in enumerate(("state", "count", *INPUT_SIGNALS, *HELD_OUTPUTS, *PULSED_OUTPUTS))
}


@dataclass(frozen=True)
class RuleRow:
    when: tuple[tuple[str, int], ...]  # the value that each input or held output must have
    state: int
    high: tuple[str, ...]
    count: int | None = None  # None leaves the count unchanged


class RuleTable:
    """The first row that applies gives the outputs. If none does, they stay as they are."""

    def __init__(self, rows: Iterable[RuleRow]) -> None:
        # Each row becomes a mask and a value, like a PLA's product term, because the verifier looks
        # up a table many thousands of times.
        self._terms = [
            (_pack((name, 0b11) for name, _ in row.when), _pack(row.when), row) for row in rows
        ]

    def __call__(self, outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
        word = _pack((vars(outputs) | vars(inputs)).items())
        for mask, wanted, row in self._terms:
            if word & mask == wanted:
                count = outputs.count if row.count is None else row.count
                return ArbiterOutputs(row.state, count=count, **dict.fromkeys(row.high, True))
        return outputs


def _pack(values: Iterable[tuple[str, int]]) -> int:
    return sum(value << _SHIFT[name] for name, value in values)


def reachable(logic: ArbiterLogic, upsets: bool = False) -> list[ArbiterOutputs]:
    """The held outputs that the rule can reach, in breadth-first order.

    With `upsets`, also those that it can reach after a fault in the flip-flops of the state or the
    count.
    """
    found = [AT_RESET if upsets else logic.at_power_up]
    known, every_input = set(found), list(logic.every_input())
    counts = _TWO_BITS if "counter" in logic.circuits else range(1)
    for outputs in found:
        afters = [logic.rule(outputs, inputs).held() for inputs in every_input]
        if upsets:
            afters += [replace(outputs, state=s, count=c) for s, c in product(State, counts)]
        for after in afters:
            if after not in known:
                known.add(after)
                found.append(after)
    return found


def find_oscillation(logic: ArbiterLogic) -> tuple[ArbiterOutputs, ArbiterInputs] | None:
    """Find outputs and steady inputs from which the rule would keep changing for ever.

    Every input but the RESDIAGs is low. Returns None if the rule always comes to rest.
    """
    for start in reachable(logic, upsets=True):
        for resdiag1, resdiag2 in product((False, True), repeat=2):
            inputs, outputs, seen = (
                ArbiterInputs(resdiag1=resdiag1, resdiag2=resdiag2),
                start,
                set(),
            )
            while (after := logic.rule(outputs, inputs)) != outputs:
                if outputs in seen:
                    return outputs, inputs
                seen.add(outputs)
                outputs = after.held()
    return None


def tabulate_rule(logic: ArbiterLogic) -> list[RuleRow]:
    """Rows that behave as the rule does in every state that it can reach, even after an upset."""
    names = ["general_reset", "state", *logic.inputs[1:], "count", *HELD_OUTPUTS]
    cases = [
        (vars(outputs) | vars(inputs), outputs, logic.rule(outputs, inputs))
        for outputs in reachable(logic, upsets=True)
        for inputs in logic.every_input()
    ]
    return list(_rows(cases, names))


_Case = tuple[_Values, ArbiterOutputs, ArbiterOutputs]


def _rows(cases: Sequence[_Case], names: Sequence[str]) -> Iterator[RuleRow]:
    """Split the cases by one signal after another, until a single row describes each group."""
    if all(after == before for _, before, after in cases):
        return
    keeps_count = all(after.count == before.count for _, before, after in cases)
    afters = {replace(after, count=0) if keeps_count else after for _, _, after in cases}
    if len(afters) == 1:
        [after] = afters
        high = tuple(name for name in (*HELD_OUTPUTS, *PULSED_OUTPUTS) if getattr(after, name))
        yield RuleRow((), int(after.state), high, None if keeps_count else after.count)
        return
    name, *rest = names
    values = sorted({int(case[0][name]) for case in cases})
    branches = [
        list(_rows([case for case in cases if case[0][name] == value], rest)) for value in values
    ]
    if all(branch == branches[0] for branch in branches):  # so this signal does not matter
        yield from branches[0]
    elif len(values) == 2 and branches[1] and not branches[1][-1].when:
        # The rows for the higher value cover all of its cases, so the rows that follow them need
        # not test this signal.
        yield from _if(name, values[1], branches[1])
        yield from branches[0]
    else:
        for value, branch in zip(values, branches, strict=True):
            yield from _if(name, value, branch)


def _if(name: str, value: int, rows: list[RuleRow]) -> Iterator[RuleRow]:
    return (replace(row, when=((name, value), *row.when)) for row in rows)
