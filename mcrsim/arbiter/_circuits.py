"""The circuits that an arbiter can have beyond the thesis's. Its board lists their chips."""

from collections.abc import Mapping
from typing import Literal, get_args

Circuit = Literal["own-strobe", "address-compare", "write-gate", "watchdog", "self-test", "counter"]
CIRCUITS: tuple[Circuit, ...] = get_args(Circuit)

# The signals of a rule that mean nothing without their circuit
NEEDS: Mapping[str, Circuit] = {
    "bus_silent": "watchdog",
    "self_test_failed": "self-test",
    "count": "counter",
}
