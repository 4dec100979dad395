"""Writes test vectors as CSV or VCD. Either file is also a trace of a correct arbiter."""

import io
from collections.abc import Iterator

from vcd.writer import VCDWriter

from mcrsim.verify.vectors._transitions import OUTPUT_SIGNALS, REGISTER_SIGNALS, signal_labels
from mcrsim.verify.vectors._vectors import MICROSECOND_NS, SECOND_NS, Vectors

FORMAT = 1


def vector_columns(vectors: Vectors) -> list[str]:
    logic = vectors.transitions.logic
    registers = REGISTER_SIGNALS if "counter" in logic.circuits else REGISTER_SIGNALS[:1]
    return [*logic.inputs, *OUTPUT_SIGNALS, *registers]


def vector_levels(vectors: Vectors) -> Iterator[tuple[int, list[int]]]:
    """Yield each time at which something changes, in nanoseconds, with every column's value."""
    names = vector_columns(vectors)
    for row in vectors.rows:
        for delay, outputs in enumerate(row.moves or [row.before]):
            values = vars(outputs) | dict.fromkeys(row.high, 1)
            yield row.start + delay * MICROSECOND_NS, [int(values.get(name, 0)) for name in names]
    values = vars(row.after) | dict.fromkeys(row.high, 1)
    yield row.end, [int(values.get(name, 0)) for name in names]


def _title(vectors: Vectors) -> str:
    wait, end = vectors.wait / SECOND_NS, vectors.rows[-1].end / SECOND_NS
    return f"mcrsim arbiter vectors, format = {FORMAT}, wait = {wait:g} s, end = {end:.6f} s"


def _seconds(time: int) -> str:
    return f"{time / SECOND_NS:.{9 if time % MICROSECOND_NS else 6}f}"


def vectors_as_csv(vectors: Vectors) -> str:
    rows = (f"{_seconds(at)},{','.join(map(str, values))}" for at, values in vector_levels(vectors))
    header = ",".join(["Time [s]", *signal_labels(vector_columns(vectors))])
    return "\n".join([f"; {_title(vectors)}", header, *rows, ""])


def vectors_as_vcd(vectors: Vectors) -> str:
    text = io.StringIO()
    writer = VCDWriter(text, timescale="1 ns", date="", comment=_title(vectors))
    wires = [
        writer.register_var(
            "arbiter", name.upper(), "wire", size=2 if name in REGISTER_SIGNALS else 1
        )
        for name in vector_columns(vectors)
    ]
    for at, values in vector_levels(vectors):
        for wire, value in zip(wires, values, strict=True):
            writer.change(wire, at, value)
    writer.close(at)
    return text.getvalue()
