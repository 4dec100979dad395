"""An 8085 assembler for Intel's syntax, which docs/assembler.md describes.

The first pass gives each line its address and defines the symbols. The second evaluates the
operands. Macros and relocatable code are not implemented.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.asm._dialects import (
    OtherReading,
    condition_warning,
    other_readings,
    string_warning,
    value_warning,
)
from mcrsim.asm._expressions import (
    Expression,
    Tokens,
    as_byte,
    as_truth,
    as_word,
    ascii_bytes,
    comment_of,
    lone_string,
    parse,
    split_operands,
)
from mcrsim.asm._notation import ADDRESS_SPACE, intel_hex
from mcrsim.asm._opcodes import FORMS, Opcode
from mcrsim.asm._program import ListedLine, Program
from mcrsim.asm._source import (
    Line,
    LineError,
    Sources,
    Statement,
    listed_warnings,
    read_source,
    split_statement,
    suggestion,
)
from mcrsim.asm._symbols import SymbolTable

_DIRECTIVES = {"EQU", "SET", "ORG", "DB", "DW", "DS", "END", "ASSERT", "INCLUDE"}
_CONDITIONALS = {"IF", "ELSE", "ENDIF"}
_OPERATIONS = FORMS.keys() | _DIRECTIVES | _CONDITIONALS
_MACRO_DIRECTIVES = {"MACRO", "ENDM", "EXITM", "LOCAL", "REPT", "IRP", "IRPC"}
_LINKER_DIRECTIVES = {"ASEG", "CSEG", "DSEG", "PUBLIC", "EXTRN", "STKLN"}


def assemble(path: Path, include_dirs: Sequence[Path] = ()) -> Program:
    """Assemble a file. Raises InputError with the file, line and cause of the first error."""
    return _Assembly(include_dirs).run(read_source(path), str(path))


def assemble_text(text: str, name: str = "<text>") -> Program:
    """Assemble text as if it were the file `name`. Raises InputError."""
    return _Assembly(()).run(text, name)


class _Datum(NamedTuple):
    """An operand that the second pass evaluates, and of which the low `size` bytes count."""

    expression: Expression
    size: int


class _Doubt(NamedTuple):
    """An operand that other assemblers may read otherwise. The second pass compares the values."""

    text: str
    ours: _Datum
    theirs: tuple[OtherReading, ...]


@dataclass(slots=True)
class _Pending:
    """A line as the first pass leaves it."""

    line: Line
    address: int | None = None
    data: list[bytes | _Datum] = field(default_factory=list)
    restart: Expression = ()  # RST's number, which picks the opcode
    value: Expression = ()  # of an EQU, SET or END
    assertion: Expression = ()
    message: str = ""
    doubts: list[_Doubt] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(slots=True)
class _OpenIf:
    line: Line
    outside_is_active: bool
    holds: bool
    in_else: bool = False

    @property
    def active(self) -> bool:
        return self.outside_is_active and self.holds != self.in_else


class _Assembly:
    def __init__(self, include_dirs: Sequence[Path]) -> None:
        self._sources = Sources(include_dirs)
        self._symbols = SymbolTable()
        self._pending: list[_Pending] = []
        self._owners: dict[int, Line] = {}
        self._here = 0

    def run(self, text: str, name: str) -> Program:
        self._lay_out_file(self._sources.lines(text, name))
        lines = tuple(self._finish(pending) for pending in self._pending)
        cells = dict(cell for line in lines for cell in enumerate(line.data, line.address or 0))
        found = (f"{each.line.place}: {text}" for each in self._pending for text in each.warnings)
        warnings = listed_warnings((*self._sources.warnings(name), *found), name)
        symbols, labels = self._symbols.values(), self._symbols.labels
        return Program(dict(sorted(cells.items())), symbols, labels, lines, warnings)

    # First pass

    def _lay_out_file(self, lines: Iterator[Line]) -> None:
        open_ifs: list[_OpenIf] = []
        for line in lines:
            pending = _Pending(line)
            self._pending.append(pending)
            statement = split_statement(line.text)
            active = not open_ifs or open_ifs[-1].active
            with line.blamed():
                if statement.operation in _CONDITIONALS:
                    self._conditional(statement, pending, open_ifs, active)
                elif active:
                    self._lay_out(statement, pending)
                    pending.warnings += _warnings_of_comment(statement)
                    if statement.operation == "END":
                        pending.warnings += _warnings_of_rest(lines)
                        return
        if open_ifs:
            raise open_ifs[-1].line.error("IF has no ENDIF in this file")

    def _conditional(
        self, statement: Statement, pending: _Pending, open_ifs: list[_OpenIf], active: bool
    ) -> None:
        label, operation, operands = statement
        if label:
            raise LineError(f"{operation} cannot have a label; put it on a line of its own")
        if operation == "IF":
            holds = active and self._condition(split_operands(operands), pending)
            open_ifs.append(_OpenIf(pending.line, active, holds))
            return
        _expect_operands(operation, split_operands(operands), 0)
        if not open_ifs:
            raise LineError(f"{operation} has no IF in this file")
        if operation == "ENDIF":
            open_ifs.pop()
        elif open_ifs[-1].in_else:
            raise LineError(f"the IF on line {open_ifs[-1].line.number} already has an ELSE")
        else:
            open_ifs[-1].in_else = True

    def _condition(self, operands: list[Tokens], pending: _Pending) -> bool:
        _expect_operands("IF", operands, 1)
        value = self._symbols.evaluate_now(self._parse(operands[0]), "IF")
        readings = other_readings(operands[0], self._here, 0, self._symbols.bind)
        doubts = (
            string_warning(operands[0]),
            condition_warning(value, readings, self._symbols.evaluate),
        )
        pending.warnings += filter(None, doubts)
        return as_truth(value)

    def _lay_out(self, statement: Statement, pending: _Pending) -> None:
        label, operation, text = statement
        if operation and operation not in _OPERATIONS:
            raise LineError(_why_unknown(statement))
        if label and operation not in ("EQU", "SET"):
            self._symbols.define_label(label, self._here, pending.line)
            pending.address = self._here
        if operation == "INCLUDE":
            self._lay_out_file(self._sources.include(text, pending.line))
            return
        operands = split_operands(text)
        if operation != "ASSERT":
            pending.warnings += filter(None, map(string_warning, operands))
        match operation:
            case "":
                if operands:
                    raise LineError(f"expected a label or an instruction, not {operands[0][0]}")
            case "EQU" | "SET":
                if not label:
                    raise LineError(f"{operation} needs a name before it")
                value = self._only_expression(operation, operands, pending)
                key = self._symbols.define(label, value, pending.line, variable=operation == "SET")
                pending.value = (key,)
            case "ORG":
                self._origin(self._value_now("ORG", operands, pending), label, pending)
            case "DS":
                self._reserve(self._value_now("DS", operands, pending), pending)
            case "DB" | "DW":
                self._data(operation, operands, pending)
            case "ASSERT":
                self._assertion(operands, pending)
            case "END":
                if self._sources.in_included_file:
                    raise LineError("END in an included file would drop the rest of the program")
                if operands:
                    _expect_operands("END", operands, 1)
                    pending.value = self._parse(operands[0])
            case "RST":
                pending.restart = self._only_expression("RST", operands, pending)
                self._occupy(1, pending)
            case _:
                self._instruction(operation, operands, pending)

    def _origin(self, address: int, label: str, pending: _Pending) -> None:
        if not 0 <= address < ADDRESS_SPACE:
            raise LineError(f"ORG {intel_hex(address)} is outside 0000H to 0FFFFH")
        if label and address != self._here:
            pending.warnings.append(
                f"{label} is {intel_hex(self._here)} here, the address before the ORG, but "
                f"{intel_hex(address)} in ASM and MAC; put the label on a line of its own"
            )
        pending.address = self._here = address

    def _data(self, directive: str, operands: list[Tokens], pending: _Pending) -> None:
        if not operands:
            raise LineError(f"{directive} takes at least 1 operand")
        width, size = 1 if directive == "DB" else 2, 0
        for operand in operands:
            if directive == "DB" and (text := lone_string(operand)):
                pending.data.append(ascii_bytes(text))
                size += len(text)
            else:
                pending.data.append(self._datum(operand, width, pending, offset=size))
                size += width
        self._occupy(size, pending)

    def _assertion(self, operands: list[Tokens], pending: _Pending) -> None:
        message = lone_string(operands[1]) if len(operands) == 2 else None
        if len(operands) != 1 and message is None:
            raise LineError("ASSERT takes a condition and, if wanted, a quoted message")
        pending.assertion = self._parse(operands[0])
        pending.message = message or " ".join(operands[0])

    def _instruction(self, mnemonic: str, operands: list[Tokens], pending: _Pending) -> None:
        opcode = _choose_opcode(mnemonic, operands)
        pending.data.append(bytes([opcode.code]))
        if opcode.data_bytes:
            pending.data.append(self._datum(operands[-1], opcode.data_bytes, pending))
        self._occupy(opcode.length, pending)

    def _reserve(self, size: int, pending: _Pending) -> None:
        if size < 0:
            raise LineError(f"DS cannot reserve {size} bytes")
        if size > ADDRESS_SPACE:
            raise LineError("the program runs past 0FFFFH")
        if self._here <= ADDRESS_SPACE < self._here + size:
            pending.warnings.append("DS reserves bytes past 0FFFFH, where addresses wrap to 0000H")
        pending.address = self._here
        self._here += size

    def _occupy(self, size: int, pending: _Pending) -> None:
        if self._here + size > ADDRESS_SPACE:
            raise LineError("the program runs past 0FFFFH")
        addresses = range(self._here, self._here + size)
        taken = next((address for address in addresses if address in self._owners), None)
        if taken is not None:
            pending.warnings.append(
                f"this line overwrites what {self._owners[taken].place} put at {intel_hex(taken)}"
            )
        self._owners.update(dict.fromkeys(addresses, pending.line))
        pending.address = self._here
        self._here += size

    def _parse(self, operand: Tokens) -> Expression:
        return parse(operand, self._here, self._symbols.bind)

    def _datum(self, operand: Tokens, size: int, pending: _Pending, offset: int = 0) -> _Datum:
        """Parse an operand that decides bytes, and note how other assemblers would read it."""
        datum = _Datum(self._parse(operand), size)
        if theirs := other_readings(operand, self._here, offset, self._symbols.bind):
            pending.doubts.append(_Doubt(_as_text(operand), datum, theirs))
        return datum

    def _only_expression(
        self, operation: str, operands: list[Tokens], pending: _Pending
    ) -> Expression:
        _expect_operands(operation, operands, 1)
        return self._datum(operands[0], 2, pending).expression

    def _value_now(self, directive: str, operands: list[Tokens], pending: _Pending) -> int:
        expression = self._only_expression(directive, operands, pending)
        return self._symbols.evaluate_now(expression, directive)

    # Second pass

    def _finish(self, pending: _Pending) -> ListedLine:
        evaluate = self._symbols.evaluate
        with pending.line.blamed():
            if pending.assertion and not as_truth(evaluate(pending.assertion)):
                raise LineError(f"assertion failed: {pending.message}")
            if pending.restart:
                data = _restart(evaluate(pending.restart))
            else:
                data = b"".join(self._encode(item) for item in pending.data)
            value = evaluate(pending.value) if pending.value else None
            for text, (ours, size), theirs in pending.doubts:
                if warning := value_warning(text, evaluate(ours), size, theirs, evaluate):
                    pending.warnings.append(warning)
        return ListedLine(pending.line, pending.address, data, value)

    def _encode(self, item: bytes | _Datum) -> bytes:
        if isinstance(item, bytes):
            return item
        value = self._symbols.evaluate(item.expression)
        return (as_byte(value) if item.size == 1 else as_word(value)).to_bytes(item.size, "little")


def _expect_operands(operation: str, operands: list[Tokens], count: int) -> None:
    if len(operands) != count:
        wanted = ("no operands", "1 operand", "2 operands")[count]
        raise LineError(f"{operation} takes {wanted}, not {len(operands)}")


def _choose_opcode(mnemonic: str, operands: list[Tokens]) -> Opcode:
    forms = FORMS[mnemonic]
    shape = next(iter(forms.values()))
    _expect_operands(mnemonic, operands, len(shape.fields) + bool(shape.data_bytes))
    registers = tuple(" ".join(operand) for operand in operands[: len(shape.fields)])
    if registers in forms:
        return forms[registers]
    for position, register in enumerate(registers):
        *others, last = allowed = sorted({fields[position] for fields in forms})
        if register not in allowed:
            raise LineError(f"{mnemonic} takes {', '.join(others)} or {last}, not {register}")
    raise LineError(f"there is no {mnemonic} {','.join(registers)}")


def _as_text(operand: Tokens) -> str:
    """With a space only where two words would otherwise run together."""
    text = operand[0]
    for before, token in pairwise(operand):
        text += token if before in "+-*/(" or token in "+-*/)" else f" {token}"
    return text


def _is_code(text: str) -> bool:
    """Whether text that is not assembled has the form of an instruction or of data."""
    _, operation, field_text = split_statement(text)
    try:
        operands = split_operands(field_text)
        if operation in ("DB", "DW", "RST"):
            values = [each for each in operands if lone_string(each) is None]
        elif operation in FORMS:
            values = operands[-1:] if _choose_opcode(operation, operands).data_bytes else []
        else:
            return False
        for value in values:
            parse(value, 0, str)
    except LineError:
        return False
    return operation in FORMS or bool(operands)


def _warnings_of_comment(statement: Statement) -> Iterator[str]:
    if "!" in statement.operands:
        for text in filter(_is_code, comment_of(statement.operands).split("!")[1:]):
            code = text.strip()
            yield f"{code!r} is a comment here, but code in ASM and MAC, where ! ends a line"


def _warnings_of_rest(lines: Iterator[Line]) -> Iterator[str]:
    """Of the lines after END."""
    with suppress(InputError):  # they are no part of the program, so its limits do not bind them
        if line := next((line for line in lines if _is_code(line.text)), None):
            yield f"the code from line {line.number} on follows END and is left out; asm85 keeps it"


def _restart(number: int) -> bytes:
    opcode = FORMS["RST"].get((str(number),))
    if opcode is None:
        raise LineError(f"RST takes 0 to 7, not {number}")
    return bytes([opcode.code])


def _why_unknown(statement: Statement) -> str:
    label, operation, operands = statement
    if operation in _MACRO_DIRECTIVES:
        return f"{operation}: macros are not supported"
    if operation in _LINKER_DIRECTIVES:
        return f"{operation}: relocatable code is not supported; use ORG and INCLUDE"
    if not label and split_statement(operands).operation in _OPERATIONS:
        return f"the label {operation} needs a colon"
    if operands.startswith("="):
        return f"write {operation} EQU to define a name"
    return f"unknown instruction {operation}{suggestion(operation, _OPERATIONS)}"
