"""The circuits that an arbiter can have beyond the thesis's, and the chips that each costs."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, get_args

Circuit = Literal["own-strobe", "address-compare", "write-gate", "watchdog", "self-test", "counter"]
CIRCUITS: tuple[Circuit, ...] = get_args(Circuit)

# The signals of a rule that mean nothing without their circuit
NEEDS: Mapping[str, Circuit] = {
    "bus_silent": "watchdog",
    "self_test_failed": "self-test",
    "count": "counter",
}

# Failures per million hours, from table A.4 of the thesis
_RATES = {
    "74LS08": 0.4973,
    "74LS32": 0.4977,
    "74LS74": 0.5129,
    "74LS85": 0.6802,
    "74LS245": 1.1375,
    "CD4040": 0.9082,
}


class ExtraChip(NamedTuple):
    chip: str
    quantity: int
    modes: Mapping[str, float]  # as in a table of [modes] in the assumptions

    @property
    def rate(self) -> float:
        return _RATES[self.chip]


def _fails_at(site: str) -> dict[str, float]:
    return {f"{site} stuck": 1, f"{site} flip": 1}


CHIPS: Mapping[Circuit, tuple[ExtraChip, ...]] = {
    "own-strobe": (ExtraChip("74LS74", 1, _fails_at("comparator")),),
    "address-compare": (
        ExtraChip("74LS85", 2, _fails_at("address?") | _fails_at("comparator")),
        ExtraChip("74LS245", 2, _fails_at("address?")),
    ),
    "write-gate": (ExtraChip("74LS32", 1, _fails_at("gate")),),
    "watchdog": (ExtraChip("CD4040", 1, _fails_at("watchdog")),),
    "self-test": (
        ExtraChip("74LS08", 1, _fails_at("self_test")),
        ExtraChip("74LS74", 1, _fails_at("self_test")),
    ),
    "counter": (
        ExtraChip("74LS74", 1, _fails_at("counter")),
        ExtraChip("74LS08", 2, _fails_at("counter")),
    ),
}


def extra_rate(circuits: Iterable[Circuit]) -> float:
    """Failures per million hours."""
    return sum(chip.quantity * chip.rate for circuit in circuits for chip in CHIPS[circuit])
