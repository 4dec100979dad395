"""Blocks that are made of other blocks: those of a diagram, and the gates of a fault tree."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, model_validator

from mcrsim.files import PlacedError, Several
from mcrsim.models._fields import Block, Copies, Count, Input, Positive
from mcrsim.solvers import FailureConditions, StructureLogic


class Structure(Block):
    """A block that is made of others. Its failure is unsafe if an input has failed unsafely."""

    of: Annotated[Several[Input], Field(min_length=1)]

    @model_validator(mode="after")
    def _refuse_repeats(self) -> Self:
        seen = set()
        for index, each in enumerate(self.of):
            if isinstance(each, Block) and id(each) in seen:
                name = each.name or "block"
                raise PlacedError(("of", index), f"is the same part again; two are 2 * {name}")
            seen.add(id(each))
        return self

    def _size(self) -> int:
        return sum(each.count if isinstance(each, Copies) else 1 for each in self.of)

    def _check_k(self, k: int) -> None:
        if not 1 <= k <= self._size():
            raise PlacedError(("k",), f"must be from 1 to {self._size()}, the number of inputs")

    def _inputs(self) -> Sequence[Block | Copies]:
        return self.of

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        raise NotImplementedError


def _needing(
    count: int, logic: StructureLogic, inputs: Sequence[FailureConditions]
) -> FailureConditions:
    return logic.capacity(inputs, [1] * len(inputs), count)


class Series(Structure):
    """Up while all its inputs are."""

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return _needing(len(inputs), logic, inputs)


class Parallel(Structure):
    """Up while any of its inputs is."""

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return _needing(1, logic, inputs)


class KOfN(Structure):
    """Up while `k` of its inputs are."""

    k: Count

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_k(self.k)
        return self

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return _needing(self.k, logic, inputs)


class Capacity(Structure):
    """Up while the `sizes` of the inputs that are up come to what is `needed`."""

    sizes: Several[Positive]  # one for each entry of `of`
    needed: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.sizes) != len(self.of):
            raise PlacedError(("sizes",), f"needs {len(self.of)} entries, one for each in `of`")
        if _decimal(self.needed) > sum(self._sizes()):
            raise PlacedError(("needed",), "is more than all the inputs give together")
        return self

    def _sizes(self) -> list[Fraction]:
        counts = [each.count if isinstance(each, Copies) else 1 for each in self.of]
        pairs = zip(self.sizes, counts, strict=True)
        return [_decimal(size) for size, count in pairs for _ in range(count)]

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return logic.capacity(inputs, self._sizes(), _decimal(self.needed))


def _decimal(number: float) -> Fraction:
    """The number as the decimal that was written, so that 0.1 and 0.7 add up to exactly 0.8."""
    return Fraction(f"{number:.14e}")


class NMR(Structure):
    """Up while most of its inputs are, and its `voter` if it has one."""

    voter: Input | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.voter, Copies):
            raise PlacedError(("voter",), "must be one block")
        return self

    def _inputs(self) -> Sequence[Block | Copies]:
        return (*self.of, self.voter) if self.voter else self.of

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        size = self._size()
        majority = _needing(size // 2 + 1, logic, inputs[:size])
        return _needing(2, logic, [majority, inputs[size]]) if self.voter else majority


class FluxSumming(Structure):
    """Up while the good inputs outnumber those that have failed unsafely, and so undetected."""

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return logic.flux_summing(inputs)


class Gate(Structure):
    """An event of a fault tree. It is a hazard, and so an unsafe failure, unless it is `safe`."""

    safe: bool = False

    def _occurs(
        self, count: int, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return logic.declared(_needing(len(inputs) - count + 1, logic, inputs), self.safe)


class And(Gate):
    """Occurs when all its inputs have."""

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return self._occurs(len(inputs), logic, inputs)


class Or(Gate):
    """Occurs when any of its inputs has."""

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return self._occurs(1, logic, inputs)


class AtLeast(Gate):
    """Occurs when `k` of its inputs have."""

    k: Count

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_k(self.k)
        return self

    def _failure(
        self, logic: StructureLogic, inputs: Sequence[FailureConditions]
    ) -> FailureConditions:
        return self._occurs(self.k, logic, inputs)
