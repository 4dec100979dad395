"""The description of a machine: which boards it has, how they are linked, and which are spares.

The simulated hardware, the fault sites, the sampling weights, the lifetime pools and the report's
diagram all derive from it. `describe` is the only place that says what an MCR is made of.
"""

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from mcrsim.boards import (
    ARBITER,
    LINE,
    MCRBUS,
    PORT,
    SUPERVISOR,
    SWITCH,
    BoardKind,
    BoardSpec,
    Link,
    Site,
)

MOST_SLOTS = 7  # on the MCRBUS


class RedundancyGroup(NamedTuple):
    """Boards of one kind that stand in for each other. Service needs so many of them."""

    kind: str
    members: tuple[str, ...]
    needed: int

    @property
    def spares(self) -> int:
        return len(self.members) - self.needed


@dataclass(frozen=True)
class Description:
    """The processor boards run in the order in which they are listed.

    These are the kinds of link:

    | "bus"     | from a board to the MCRBUS                         |
    | "clock"   | from the arbiter to a board that it clocks         |
    | "compare" | from the arbiter to each Supervisor                |
    | "line"    | from a line to its own port                        |
    | "switch"  | from the switch to each port that it can connect   |
    """

    boards: tuple[BoardSpec, ...]
    links: tuple[Link, ...]
    groups: tuple[RedundancyGroup, ...]  # one for each kind of board that has a failure rate
    ceramic: bool = False  # the grade of its chips

    @cached_property
    def by_name(self) -> Mapping[str, BoardSpec]:
        return {board.name: board for board in self.boards}

    @cached_property
    def sites(self) -> Mapping[str, Site]:
        return {site.name: site for board in self.boards for site in board.sites}

    def board(self, name: str) -> BoardSpec:
        return self.by_name[name]

    def named(self, kind: str) -> list[str]:
        """The names of the boards of this kind."""
        return [board.name for board in self.boards if board.kind.name == kind]

    def role_of(self, name: str) -> str:
        """The board's kind, or "spare". A name that is no board's is returned as it is."""
        return self.by_name[name].role if name in self.by_name else name

    def linked(self, kind: str, source: str | None = None, target: str | None = None) -> list[Link]:
        return [
            link
            for link in self.links
            if link.kind == kind and source in (None, link.source) and target in (None, link.target)
        ]

    def group_of(self, kind: str) -> RedundancyGroup:
        return next(group for group in self.groups if group.kind == kind)

    def __reduce__(self) -> tuple[Any, ...]:
        """Every snapshot holds the description, so it is packed and unpacked only once."""
        return _unpack, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.boards, self.links, self.groups, self.ceramic))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.boards, self.links, self.groups))


@lru_cache(maxsize=32)
def _unpack(packed: bytes) -> Description:
    return Description(*pickle.loads(packed))


@cache
def describe(
    redundant: bool, lines: int, options: tuple[str, ...] = (), ceramic: bool = False
) -> Description:
    """The thesis's MCR. Each board gets those of the `options` that its kind can have."""

    def board(name: str, kind: BoardKind, **keys: Any) -> BoardSpec:
        offered = {option.name: option for option in kind.options}
        fitted = tuple(offered[each] for each in options if each in offered)
        return BoardSpec(name, kind, options=fitted, redundant=redundant, lines=lines, **keys)

    numbers = range(1, lines + 1)
    supervisors = [board("sv1", SUPERVISOR)]
    ports = [board(f"pe{line}", PORT, slot=line, is_swapped_live=redundant) for line in numbers]
    cables = [board(f"line{line}", LINE, slot=line, is_swapped_live=True) for line in numbers]
    bus = board("mcrbus", MCRBUS)
    links = [Link("line", cable.name, port.name) for cable, port in zip(cables, ports, strict=True)]
    shared = []
    if redundant:
        supervisors.append(board("sv2", SUPERVISOR))
        ports.append(board("spare", PORT, slot=lines + 1, is_spare=True, is_swapped_live=True))
        shared = [arbiter := board("arbiter", ARBITER), switch := board("switch", SWITCH)]
        links += _links("clock", [arbiter], supervisors)
        links += _links("compare", [arbiter], supervisors)
        links += _links("switch", [switch], ports)
    links += _links("bus", [*supervisors, *ports], [bus])
    groups = [_group(supervisors, needed=1), _group(ports, needed=lines)]
    groups += [_group([each], needed=1) for each in shared]
    boards = (*supervisors, *ports, *shared, bus, *cables)
    return Description(boards, tuple(links), tuple(groups), ceramic)


def _links(kind: str, sources: list[BoardSpec], targets: list[BoardSpec]) -> Iterator[Link]:
    return (Link(kind, source.name, target.name) for source in sources for target in targets)


def _group(boards: list[BoardSpec], needed: int) -> RedundancyGroup:
    return RedundancyGroup(boards[0].kind.name, tuple(board.name for board in boards), needed)


def largest_machines() -> Iterator[Description]:
    """The largest redundant machine, and then that machine with each option in turn."""
    yield (plain := describe(True, MOST_SLOTS - 1))
    names = (option.name for board in plain.boards for option in board.kind.options)
    for name in dict.fromkeys(names):
        yield describe(True, MOST_SLOTS - 1, (name,))
