"""Proves each property of an arbiter on the model, or refutes it on the cycle-level machine."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.files import suggest
from mcrsim.scenario import Arbiter, Scenario, find_arbiter, logic_of
from mcrsim.verify.proof._model_checker import Execution, ModelChecker
from mcrsim.verify.proof._properties import PROPERTIES, Property
from mcrsim.verify.proof._witness import STARTS_S, reproduce

_MOST_EXECUTIONS_TRIED = 4


@dataclass(frozen=True)
class PropertyResult:
    name: str
    claim: str
    assumes: str
    holds: bool
    states: int  # the number of the model's states that were explored
    longest_wait: int  # the most waits for a diagnosis that follow any fault or repair
    # Every shortest series of faults and repairs that breaks the property. The counterexample runs
    # the first.
    broken_by: tuple[tuple[str, ...], ...] = ()
    # None if the property holds, or if the cycle-level machine did not reproduce the failure
    counterexample: Scenario | None = None


def verify_arbiter(
    arbiter: "str | os.PathLike[str] | Arbiter" = "thesis",
    properties: Iterable[str] | None = None,
) -> tuple[PropertyResult, ...]:
    """Check all properties, or those named, of a shipped arbiter, a file or an `Arbiter`.

    Raises InputError.
    """
    if not isinstance(arbiter, str | os.PathLike | Arbiter):
        raise InputError(f"arbiter: must be a name, a file or an Arbiter, not {arbiter!r:.60}")
    if not isinstance(arbiter, Arbiter):
        arbiter = find_arbiter(arbiter if isinstance(arbiter, str) else Path(arbiter))
    machine = Scenario.model_validate({"machine": {"arbiter": arbiter}}).machine
    checker_for = cache(partial(ModelChecker, logic_of(arbiter), machine.description))
    return tuple(_check(each, checker_for(each.assumes), arbiter) for each in _chosen(properties))


def _chosen(names: Iterable[str] | None) -> list[Property]:
    known = {each.name: each for each in PROPERTIES}
    names = [names] if isinstance(names, str) else list(known if names is None else names)
    for name in names:
        if name not in known:
            raise InputError(f"there is no property {name!r:.60}; {suggest(str(name), known)}")
    if not names:
        raise InputError("properties: is empty")
    return [known[name] for name in dict.fromkeys(names)]


def _check(wanted: Property, checker: ModelChecker, arbiter: str | Arbiter) -> PropertyResult:
    executions = checker.shortest(lambda end_state: not wanted.holds_for(end_state))
    counterexample = None
    for start_s, execution in product(STARTS_S, executions[:_MOST_EXECUTIONS_TRIED]):
        title = f"Breaks {wanted.name}: {'; then '.join(_in_words(execution))}"
        witness = reproduce(execution, arbiter, title, start_s)
        if witness and not wanted.holds_for(witness.end_state):
            counterexample = witness.scenario
            executions = [execution, *executions]
            break
    return PropertyResult(
        name=wanted.name,
        claim=wanted.claim,
        assumes=str(wanted.assumes),
        holds=not executions,
        states=checker.states,
        longest_wait=max(execution.waits for execution in checker.executions),
        broken_by=tuple(dict.fromkeys(map(_in_words, executions))),
        counterexample=counterexample,
    )


def _in_words(execution: Execution) -> tuple[str, ...]:
    return tuple(map(str, execution.steps)) or ("the machine is switched on",)
