"""Sets a run's result against its scenario's `[expect]`."""

from collections.abc import Iterator
from typing import Any

from mcrsim.machine.service import RunResult
from mcrsim.scenario import Expectations
from mcrsim.study._results import Check

# Of a time in [expect]: the last digit that the timeline shows, and about three T-states.
_TOLERANCE_S = 1e-6


def check_expectations(expect: Expectations, result: RunResult) -> tuple[Check, ...]:
    """One for each key that the scenario gives."""
    return tuple(_compare(expect.model_dump(exclude_unset=True), result))


def _compare(expected: dict[str, Any], result: object, prefix: str = "") -> Iterator[Check]:
    for key, value in expected.items():
        found = getattr(result, key)
        if isinstance(value, dict):
            yield from _compare(value, found, f"{key}.")
        elif isinstance(value, float) and found is not None:
            yield Check(prefix + key, value, found, abs(value - found) <= _TOLERANCE_S)
        else:
            yield Check(prefix + key, value, found, value == found)
