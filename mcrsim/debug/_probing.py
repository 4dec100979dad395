"""What the probes share. They go on a copy of the machine, which is never saved again."""

from collections.abc import Callable
from copy import copy
from typing import Any

from mcrsim.chips import Wires


def listen(owner: object, method: str, listener: Callable[..., None]) -> None:
    """After each call of this object's method, call the listener with the same arguments."""
    original = getattr(owner, method)

    def both(*arguments: Any) -> None:
        original(*arguments)
        listener(*arguments)

    setattr(owner, method, both)


def steady_level(wires: Wires, value: int) -> int:
    """What the wires carry once any glitch has passed."""
    spare = copy(wires)
    spare.flipped = 0
    return spare.carry(value)
