"""Tells whether two machines will behave alike from now on.

Every field of every object counts unless it is named here, so a new one cannot be forgotten.
"""

import marshal
from hashlib import blake2b
from typing import Any

from mcrsim.arbiter._logic import Logic
from mcrsim.chips._memory import Memory
from mcrsim.chips._wires import Wires
from mcrsim.machine._ledger import Ledger
from mcrsim.machine._simulation import Simulation
from mcrsim.machine._timeline import Timeline
from mcrsim.machine.hardware._agenda import INJECTOR

# The caller compares memories and faults itself, to see when a difference would show.
_LEFT_OUT = (Memory, Wires, Timeline, Logic)
_PLAIN = (int, bool, float, str, bytes, type(None))


def fingerprint(simulation: Simulation) -> bytes:
    """The machine runs on as before, but its trace digest starts afresh."""
    boards = simulation.mcr.boards.values()
    for board in boards:
        board.tidy(simulation.now)
    simulation.mcr.agenda.clear_alarm(INJECTOR)
    state = _flatten(simulation.mcr, {})
    simulation.mcr.agenda.wake(INJECTOR, simulation.injector.next_action_at)
    for board in boards:
        board.review()
    # Later versions of marshal depend on which objects are shared.
    return blake2b(marshal.dumps(state, 2), digest_size=16).digest()


def _flatten(value: Any, seen: dict[int, int]) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind in _LEFT_OUT:
        return None
    if kind is list and value and type(value[0]) is int:  # a C array, passed whole for speed
        return value
    if kind in (list, tuple):
        return [item if type(item) in _PLAIN else _flatten(item, seen) for item in value]
    if kind is dict:
        return [(key, _flatten(value[key], seen)) for key in sorted(value)]
    if kind in (set, range):
        return sorted(value)
    if isinstance(value, int):
        return int(value)
    if id(value) in seen:
        return seen[id(value)]
    seen[id(value)] = len(seen)
    return _flatten(_fields(value), seen)


def _fields(value: Any) -> object:
    if isinstance(value, Ledger):
        lost = value.overtaken()
        return value.progress, {wire: at for wire, at in value.awaited.items() if wire not in lost}
    if hasattr(value, "__dict__"):
        return vars(value)
    # A compiled object shows its fields only to pickle, in one of two places.
    _, arguments, *state = value.__reduce__()
    return state or arguments[2]
