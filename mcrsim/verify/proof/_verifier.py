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
from mcrsim.verify.proof._properties import PROPERTIES, Property
from mcrsim.verify.proof._state_space import Search, Story
from mcrsim.verify.proof._witness import STARTS_S, act_out

_MOST_STORIES_TRIED = 4


@dataclass(frozen=True)
class PropertyResult:
    name: str
    claim: str
    assumes: str
    holds: bool
    states: int  # that were explored
    longest_wait: int  # the most waits of the arbiter that any fault or repair leads to
    # Each is a shortest series of faults and repairs that breaks it. The first is the scenario's.
    broken_by: tuple[tuple[str, ...], ...] = ()
    counterexample: Scenario | None = None  # None if it holds, or the machine would not show it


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
    search_under = cache(partial(Search, logic_of(arbiter)))
    return tuple(_check(each, search_under(each.assumes), arbiter) for each in _chosen(properties))


def _chosen(names: Iterable[str] | None) -> list[Property]:
    known = {each.name: each for each in PROPERTIES}
    names = [names] if isinstance(names, str) else list(known if names is None else names)
    for name in names:
        if name not in known:
            raise InputError(f"there is no property {name!r:.60}; {suggest(str(name), known)}")
    if not names:
        raise InputError("properties: is empty")
    return [known[name] for name in dict.fromkeys(names)]


def _check(wanted: Property, search: Search, arbiter: str | Arbiter) -> PropertyResult:
    stories = search.shortest(lambda ending: not wanted.holds_for(ending))
    counterexample = None
    for start_s, story in product(STARTS_S, stories[:_MOST_STORIES_TRIED]):
        title = f"Breaks {wanted.name}: {'; then '.join(_in_words(story))}"
        witness = act_out(story, arbiter, title, start_s)
        if witness and not wanted.holds_for(witness.ending):
            counterexample = witness.scenario
            stories = [story, *stories]
            break
    return PropertyResult(
        name=wanted.name,
        claim=wanted.claim,
        assumes=str(wanted.assumes),
        holds=not stories,
        states=search.states,
        longest_wait=max(story.waits for story in search.stories),
        broken_by=tuple(dict.fromkeys(map(_in_words, stories))),
        counterexample=counterexample,
    )


def _in_words(story: Story) -> tuple[str, ...]:
    return tuple(map(str, story.steps)) or ("the machine is switched on",)
