"""The terms in which a kind of board describes itself, and the rack in which boards are built."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from mcrsim.boards._sites import DataPins, Site
from mcrsim.chips import Peripheral
from mcrsim.kernel import EventQueue


@dataclass(frozen=True)
class IoRange:
    """A row of an I/O map. On its own it stands for latches and gates that the board decodes."""

    address: int
    meaning: str
    span: int = 8  # one chip select covers eight addresses


@dataclass(frozen=True, kw_only=True)
class Socket(IoRange):
    """A chip in the I/O space. The board makes it, decodes it and gives it a fault site."""

    part: str  # the name of its fault site
    make: Callable[[Any], Peripheral]  # is given the board
    registers: int  # they repeat through its span
    detail: str = ""  # for the manual
    attribute: str = ""  # where the board keeps it, if the board's own code uses it
    is_passive: bool = False  # it affects nothing outside itself until the CPU addresses it
    clocks_passive_chip: bool = False

    @property
    def site(self) -> Site:
        meaning = f"{self.meaning}: the register at an address, or its data pins"
        addresses = range(self.registers)
        return Site(self.part, meaning, target=DataPins, chip=self.part, addresses=addresses)


class Pin(NamedTuple):
    """What drives an input that firmware can see, or what an output does. For the manual."""

    name: str
    meaning: str


class ChipRow(NamedTuple):
    """Chips that the thesis's tables lack, and the ways in which they fail."""

    chip: str
    quantity: int
    modes: Mapping[str, float]  # as in a table of [modes] in the assumptions
    rated_as: str = ""  # a chip of the thesis's list, if this one is not on it
    rate: float | None = None  # or else failures per million hours, of one


def fails_at(*sites: str) -> dict[str, float]:
    """Modes for a chip that is as likely to be stuck, or to glitch, at each of these sites."""
    return {f"{site} {kind}": 1 for site in sites for kind in ("stuck", "flip")}


_DECLARED: dict[tuple[str, str], "Option"] = {}


def _declared(sort: str, name: str) -> "Option":
    return _DECLARED[sort, name]


@dataclass(frozen=True, eq=False, repr=False)
class Option:
    """Hardware that a board may be built with."""

    name: str
    _: KW_ONLY
    io_map: tuple[IoRange, ...] = ()
    pins: tuple[Pin, ...] = ()
    sites: tuple[Site, ...] = ()
    chips: tuple[ChipRow, ...] = ()
    # Campaigns may end an experiment early, by rules that assume the thesis's behaviour, such as
    # that a stopped port stays stopped. Set this only after comparing them with full runs.
    allows_early_endings: bool = False

    def __post_init__(self) -> None:
        _DECLARED[type(self).__name__, self.name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """A declaration holds functions, so a snapshot refers to it by name."""
        return _declared, (type(self).__name__, self.name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


def _nothing(spec: "BoardSpec") -> tuple[()]:
    return ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoardKind(Option):
    """All that the rest of mcrsim knows of a kind of board."""

    build: Callable[["BoardSpec", "Rack"], Any]  # makes the hardware
    options: tuple[Option, ...] = ()  # those that it can have
    more_sites: Callable[["BoardSpec"], Iterable[Site]] = _nothing  # that depend on the machine
    # The names of its tables in a parts list and in the assumptions
    parts: Callable[["BoardSpec"], tuple[str, ...]] = _nothing
    # Failures per million hours as the thesis prints them, in plastic or in ceramic. Without
    # this, the rate is counted from the parts.
    printed_rate: Callable[["BoardSpec", bool], float] | None = None


@dataclass(frozen=True)
class BoardSpec:
    """One board of a machine."""

    name: str
    kind: BoardKind
    _: KW_ONLY
    options: tuple[Option, ...] = ()
    slot: int = 0  # a port's place on the MCRBUS, or a line's number
    is_spare: bool = False
    is_swapped_live: bool = False  # replacing it needs no general reset
    redundant: bool = False  # it is the version of its kind that the redundant machine uses
    lines: int = 0  # how many its machine serves

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the cached properties, which hold functions."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def role(self) -> str:
        return "spare" if self.is_spare else self.kind.name

    @cached_property
    def io_map(self) -> tuple[IoRange, ...]:
        return tuple(row for each in (self.kind, *self.options) for row in each.io_map)

    @cached_property
    def sockets(self) -> tuple[Socket, ...]:
        return tuple(row for row in self.io_map if isinstance(row, Socket))

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """Every chip in a socket has one. It comes last, unless the kind lists it elsewhere."""
        listed = [*self.kind.sites, *self.kind.more_sites(self)]
        listed += [site for option in self.options for site in option.sites]
        listed += [socket.site for socket in self.sockets if socket.site not in listed]
        return tuple(replace(site, board=self.name) for site in listed)

    @property
    def extra_chips(self) -> Iterator[tuple[str, ChipRow]]:
        """Those beyond its tables of parts, each with the name of its option or kind."""
        return ((each.name, row) for each in (self.kind, *self.options) for row in each.chips)


class Link(NamedTuple):
    """A connection between two boards, which are given by name."""

    kind: str
    source: str
    target: str


@dataclass
class Rack:
    """What a board is given while it is built. It builds the boards that are linked to it."""

    specs: Mapping[str, BoardSpec]
    links: Sequence[Link]
    queue: EventQueue
    processes: Mapping[str, int]  # their numbers in the queue, by name
    rom_for: Callable[[str], bytes]  # by the name of a kind
    bit_rate: int
    test_period: float  # seconds
    _built: dict[str, Any] = field(default_factory=dict)

    def board(self, name: str) -> Any:
        if name not in self._built:
            self._built[name] = self.specs[name].kind.build(self.specs[name], self)
        return self._built[name]

    def targets(self, kind: str, source: BoardSpec) -> list[Any]:
        """The hardware at the far ends of a board's links of this kind."""
        return [self.board(to) for sort, at, to in self.links if (sort, at) == (kind, source.name)]

    def has(self, kind: str) -> bool:
        return any(link.kind == kind for link in self.links)
