"""A scenario's script: its faults and repairs, and what it expects of them."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field, PlainSerializer

from mcrsim.boards import Extent, Kind, Register, Site
from mcrsim.files import (
    HOUR,
    LONGEST_KEYWORD,
    MOST_CHOICES,
    Address,
    Keyword,
    PlacedError,
    Seconds,
    Section,
    Several,
    as_keyword,
    suggest,
    time_between,
)

LONGEST_RUN = 6 * HOUR
MOST_EXPECTED_STATES = 10_000

# In order of precedence
Outcome = Literal[
    "corruption", "silent-outage", "outage", "degraded", "recovered", "latent", "masked"
]

# What a sound arbiter never lets happen
Hazard = Literal[
    "two-drivers", "failed-connected", "wrong-data", "wrong-address", "port-reset", "reset-loop"
]


class Fault(Section):
    """One `[[fault]]`. From Python, times may also be numbers of seconds."""

    at: Annotated[Seconds, time_between(0, LONGEST_RUN)] = 0.0
    site: Keyword
    kind: Kind
    bit: int = Field(default=0, ge=0)
    address: Address | None = None
    extent: Extent | None = None
    cpu_register: Register | None = Field(default=None, alias="register")
    duration: Annotated[Seconds, time_between(1e-6, LONGEST_RUN)] | None = None
    period: Annotated[Seconds, time_between(0.001, LONGEST_RUN)] | None = None

    def __str__(self) -> str:
        words = [self.site, self.kind]
        if self.extent not in (None, "cell"):
            words.append(f"in the {self.extent}")
        if self.address is not None:
            words.append(f"at {self.address:04X}H")
        if self.cpu_register is not None:
            words.append(f"register {self.cpu_register.upper()}")
        if "bit" in self.model_fields_set and self.kind not in ("dead", "noise"):
            words.append(f"bit {self.bit}")
        if self.period is not None:
            words.append(f"every {self.period:.4g} s")
        return " ".join(words)


class Repair(Section):
    at: Annotated[Seconds, time_between(0, LONGEST_RUN)]
    board: Keyword


def check_fault(fault: Fault, sites: Mapping[str, Site]) -> None:
    """Raise PlacedError unless this machine can have this fault."""
    site = sites.get(fault.site)
    if site is None:
        hint = suggest(fault.site, sites)
        raise PlacedError(("site",), f"this machine has no site {fault.site!r}; {hint}")
    if fault.kind not in site.kinds:
        kinds = ", ".join(site.kinds)
        raise PlacedError(("kind",), f"{site.name} cannot have {fault.kind!r}; it takes {kinds}")
    if fault.cpu_register is not None and site.part != "cpu":
        raise PlacedError(("register",), f"{site.name} is not a CPU")
    highest = site.fault_bits(fault.kind, fault.cpu_register)[-1]
    if fault.bit > highest:
        why = ", as a bridge joins a bit to the one above" if fault.kind == "bridge" else ""
        raise PlacedError(("bit",), f"must be at most {highest} on {site.name}{why}")
    _check_address(fault, site)
    if fault.period is not None and fault.kind != "flip" and fault.duration is None:
        raise PlacedError(("period",), "needs a duration, for how long the fault lasts each time")
    if fault.period is not None and (fault.duration or 0) >= fault.period:
        raise PlacedError(("duration",), "must be shorter than the period")


def _check_address(fault: Fault, site: Site) -> None:
    if fault.extent is not None and not site.is_memory:
        raise PlacedError(("extent",), f"{site.name} is not a memory")
    if fault.extent in ("row", "chip") and fault.kind in ("flip", "bridge"):
        raise PlacedError(("extent",), f"a {fault.kind} is of one cell")
    if fault.address is None:
        if site.is_memory and (fault.kind == "flip" or fault.extent):
            raise PlacedError(("address",), f"is needed, to say where in {site.name}")
    elif site.addresses is None:
        raise PlacedError(("address",), f"{site.name} has no addresses")
    elif fault.address not in site.addresses:
        first, last = site.addresses[0], site.addresses[-1]
        raise PlacedError(("address",), f"must be from {first:04X}H to {last:04X}H in {site.name}")


def check_board(board: str, sites: Mapping[str, Site]) -> None:
    """Raise PlacedError unless this machine has this board."""
    boards = dict.fromkeys(site.board for site in sites.values())
    if board not in boards:
        hint = f"it has {', '.join(boards)}"
        raise PlacedError(("board",), f"this machine has no board {board!r}; {hint}")


def _none(value: object) -> object:
    """TOML has no null."""
    return None if isinstance(value, str) and as_keyword(value) == "none" else value


_Value = TypeVar("_Value")
_OrNone = Annotated[
    _Value | None,
    BeforeValidator(_none),
    PlainSerializer(lambda value: "none" if value is None else value, when_used="json"),
]
_Whole = Annotated[int, Field(lt=1 << 63)]  # Python cannot print one of thousands of digits


class ExpectedFrames(Section):
    sent: _Whole = 0
    delivered: _Whole = 0
    lost: _Whole = 0
    corrupted: _Whole = 0
    duplicated: _Whole = 0
    in_flight: _Whole = 0


class Expectations(Section):
    """Only the keys that a scenario gives are checked; the defaults mean nothing."""

    outcome: _OrNone[Outcome] = None
    service: _OrNone[Outcome] = None
    settled: bool = True
    detected_after_s: _OrNone[float] = None
    without_service_s: float = 0.0
    arbiter_states: Several[_Whole] = Field(default=(), max_length=MOST_EXPECTED_STATES)
    active_supervisor: _OrNone[Literal["sv1", "sv2"]] = None
    spare_serves_line: _OrNone[_Whole] = None
    alarms: Several[Keyword] = Field(default=(), max_length=MOST_CHOICES)
    hazards: Several[Hazard] = Field(default=(), max_length=MOST_CHOICES)
    unserved_lines: Several[_Whole] = Field(default=(), max_length=MOST_CHOICES)
    frames: ExpectedFrames = ExpectedFrames()
    simulated_s: float = 0.0
    trace_digest: str = Field(default="", max_length=LONGEST_KEYWORD)
    warnings: Several[Annotated[str, Field(max_length=1000)]] = Field(
        default=(), max_length=MOST_CHOICES
    )
