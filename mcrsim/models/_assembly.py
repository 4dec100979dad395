"""Turns a block, with all the blocks inside it, into something that can be solved."""

import traceback
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from mcrsim._errors import InputError
from mcrsim.models._basic_blocks import BasicBlock
from mcrsim.models._fields import MAX_PARTS, Block, Copies
from mcrsim.models._structures import Structure
from mcrsim.solvers import (
    Behaviour,
    BlockDiagram,
    FailureConditions,
    StructureLogic,
    decision_diagrams,
)

MAX_NESTING = 60
MAX_BLOCKS = 10 * MAX_PARTS

Within = tuple[str, ...]
"""The copies that a block is inside, as in ("radio[2]", "receiver[1]")."""


def assemble(top: Block, seed: int) -> Behaviour:
    """The solvable form of a block. Raises InputError."""
    return Assembly(Catalogue(seed)).whole(top)


class Catalogue:
    """Caches the behaviour and the title of each block of one model."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._titles: dict[int, str] = {}
        self._namesakes: Counter[str] = Counter()
        self._behaviours: dict[int, Behaviour] = {}
        # Holding the blocks also keeps Python from reusing their ids.
        self._blocks: dict[int, Block] = {}

    def warnings(self) -> list[str]:
        # Copied in one step, as another thread may add to the dictionary.
        blocks = list(self._blocks.values())
        found = [warning for block in blocks for warning in block._unit_warnings]
        for key, behaviour in self._behaviours.items():
            block = self._blocks[key]
            found += [f"{self.title(block)}: {each}" for each in behaviour.warnings()]
        return list(dict.fromkeys(found))

    def meet(self, block: Block) -> None:
        self._blocks[id(block)] = block

    def behaviour(self, part: BasicBlock) -> Behaviour:
        if id(part) not in self._behaviours:
            self.meet(part)
            try:
                self._behaviours[id(part)] = part._behaviour((self._seed, len(self._behaviours)))
            except InputError as error:
                raise InputError(f"{self.title(part)}: {error}") from None
        return self._behaviours[id(part)]

    def title(self, block: Block) -> str:
        """The block's name, with a number added if another block has the same name."""
        if id(block) not in self._titles:
            name = block.name or type(block).__name__
            self._namesakes[name] += 1
            count = self._namesakes[name]
            self._titles[id(block)] = name if count == 1 else f"{name} ({count})"
        return self._titles[id(block)]


class Assembly:
    """Builds one block diagram from a block and everything inside it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.logic = StructureLogic()
        self._copies: Counter[tuple[Within, int]] = Counter()
        self._failures: dict[tuple[Within, int], FailureConditions] = {}
        self._names: list[str] = []
        self._parts: list[Behaviour] = []
        self._owned: defaultdict[Within, list[int]] = defaultdict(list)  # the parts of each copy
        self._alike: list[list[list[int]]] = []

    def whole(self, top: Block, within: Within = ()) -> Behaviour:
        """The solvable form of `top`. It can be called only once. Raises InputError."""
        try:
            if isinstance(top, BasicBlock):
                return self.behaviour(top)
            return self._diagram(top, within)
        except InputError as error:
            # The traceback's frames hold relibmss's objects, which only this thread can free, and
            # the error may be handled in another thread.
            traceback.clear_frames(error.__traceback__)
            raise
        finally:
            del self.logic, self._failures

    def behaviour(self, part: BasicBlock) -> Behaviour:
        return self.catalogue.behaviour(part)

    def _diagram(self, top: Block, within: Within) -> BlockDiagram:
        down, unsafe = decision_diagrams(self.failure(top, within, 0))
        return BlockDiagram(self._names, self._parts, down, unsafe, self._alike)

    def failure(
        self, block: Block, within: Within, depth: int, copy: bool = False
    ) -> FailureConditions:
        if depth > MAX_NESTING:
            raise InputError(f"blocks are nested deeper than the limit of {MAX_NESTING}")
        if len(self._failures) > MAX_BLOCKS:
            raise InputError(f"with its copies it has more than the limit of {MAX_BLOCKS:,} blocks")
        within = () if block.shared else within
        if (within, id(block)) not in self._failures:
            if isinstance(block, Structure):
                self.catalogue.meet(block)
                found = self.structure(block, within, depth)
            elif isinstance(block, BasicBlock):
                path = within if copy else (*within, self.catalogue.title(block))
                found = self.part(self.behaviour(block), path, within)
            else:
                raise InputError("a plain Block cannot be solved; use one of its kinds")
            self._failures[within, id(block)] = found
        return self._failures[within, id(block)]

    def structure(self, block: Structure, within: Within, depth: int) -> FailureConditions:
        return block._failure(self.logic, list(self.inputs(block._inputs(), within, depth + 1)))

    def inputs(
        self, of: Iterable[Block | Copies], within: Within, depth: int
    ) -> Iterator[FailureConditions]:
        for each in of:
            if not isinstance(each, Copies):
                yield self.failure(each, within, depth)
                continue
            owned = []
            for _ in range(each.count):
                self._copies[within, id(each.block)] += 1
                number = self._copies[within, id(each.block)]
                copy = (*within, f"{self.catalogue.title(each.block)}[{number}]")
                yield self.failure(each.block, copy, depth, copy=True)
                owned.append(self._owned[copy])
            self._alike.append(owned)

    def part(self, behaviour: Behaviour, path: Within, within: Within) -> FailureConditions:
        number = len(self._parts)
        if number == MAX_PARTS:
            raise InputError(f"with its copies it has more than the limit of {MAX_PARTS:,} parts")
        self._names.append(".".join(path))
        self._parts.append(behaviour)
        for length in range(len(within)):
            self._owned[within[: length + 1]].append(number)
        return self.logic.part(number, behaviour.can_be_unsafe)
