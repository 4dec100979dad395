"""Turns a block, with all the blocks inside it, into something that can be solved."""

from collections import Counter
from collections.abc import Iterator

from mcrsim._errors import InputError
from mcrsim.analytic._behaviour import Behaviour
from mcrsim.analytic._diagram import Diagram
from mcrsim.analytic._structure import Condition, Failure, Logic
from mcrsim.modelling._fields import MAX_PARTS, Block, Copies
from mcrsim.modelling._parts import Part
from mcrsim.modelling._structures import Structure

MAX_NESTING = 60
MAX_BLOCKS = 10 * MAX_PARTS

_Within = tuple[str, ...]
"""The copies that a block is inside, as in ("radio[2]", "receiver[1]")."""


def assemble(top: Block, seed: int) -> Behaviour:
    """Raises InputError."""
    assembly = _Assembly(seed)
    if isinstance(top, Part):
        return assembly.behaviour(top)
    down, unsafe = assembly.failure(top, (), 0)
    return Diagram(assembly.names, assembly.parts, Condition(down), Condition(unsafe))


class _Assembly:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._logic = Logic()
        self._titles: dict[int, str] = {}
        self._namesakes: Counter[str] = Counter()
        self._copies: Counter[tuple[_Within, int]] = Counter()
        self._behaviours: dict[int, Behaviour] = {}
        self._failures: dict[tuple[_Within, int], Failure] = {}
        self.names: list[str] = []
        self.parts: list[Behaviour] = []

    def behaviour(self, part: Part) -> Behaviour:
        if id(part) not in self._behaviours:
            try:
                self._behaviours[id(part)] = part._behaviour((self._seed, len(self._behaviours)))
            except InputError as error:
                raise InputError(f"{self._title(part)}: {error}") from None
        return self._behaviours[id(part)]

    def failure(self, block: Block, within: _Within, depth: int, copy: bool = False) -> Failure:
        if depth > MAX_NESTING:
            raise InputError(f"blocks are nested deeper than the limit of {MAX_NESTING}")
        if len(self._failures) > MAX_BLOCKS:
            raise InputError(f"with its copies it has more than the limit of {MAX_BLOCKS:,} blocks")
        within = () if block.shared else within
        if (within, id(block)) not in self._failures:
            if isinstance(block, Structure):
                inputs = list(self._inputs(block, within, depth + 1))
                found = block._failure(self._logic, inputs)
            elif isinstance(block, Part):
                found = self._part(block, within if copy else (*within, self._title(block)))
            else:
                raise InputError("a plain Block cannot be solved; use one of its kinds")
            self._failures[within, id(block)] = found
        return self._failures[within, id(block)]

    def _inputs(self, structure: Structure, within: _Within, depth: int) -> Iterator[Failure]:
        for each in structure._inputs():
            if not isinstance(each, Copies):
                yield self.failure(each, within, depth)
                continue
            for _ in range(each.count):
                self._copies[within, id(each.block)] += 1
                title = f"{self._title(each.block)}[{self._copies[within, id(each.block)]}]"
                yield self.failure(each.block, (*within, title), depth, copy=True)

    def _part(self, part: Part, path: _Within) -> Failure:
        if len(self.parts) == MAX_PARTS:
            raise InputError(f"with its copies it has more than the limit of {MAX_PARTS:,} parts")
        self.names.append(".".join(path))
        self.parts.append(self.behaviour(part))
        return self._logic.part(len(self.parts) - 1, self.parts[-1].can_be_unsafe)

    def _title(self, block: Block) -> str:
        """Its name, made different from any other block's."""
        if id(block) not in self._titles:
            name = block.name or type(block).__name__
            self._namesakes[name] += 1
            count = self._namesakes[name]
            self._titles[id(block)] = name if count == 1 else f"{name} ({count})"
        return self._titles[id(block)]
