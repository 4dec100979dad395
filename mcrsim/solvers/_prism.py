"""Writes a chain in the PRISM language, which PRISM and Storm read."""

from collections.abc import Iterator

import numpy as np

from mcrsim._errors import InputError
from mcrsim.solvers._labelled_chain import LabelledChain
from mcrsim.solvers._sparse import Mask


def prism_text(chain: LabelledChain) -> str:
    """The chain as a PRISM model with the labels "down" and "unsafe". Raises InputError."""
    (starts,) = chain.start.nonzero()
    if len(starts) > 1:
        raise InputError(
            "immediate transitions choose the first marking by chance, which PRISM cannot express"
        )
    return "".join(f"{line}\n" for line in _lines(chain, int(starts[0])))


def _lines(chain: LabelledChain, start: int) -> Iterator[str]:
    size, rates = len(chain.start), chain.rates
    yield '// Rates are per hour. Try S=? ["down"], T=? [F "down"] or P=? [F<=10 "unsafe"].'
    yield "ctmc\n\nmodule chain"
    yield f"  s : [0..{max(1, size - 1)}] init {start};"
    for state in range(size):
        row = slice(rates.indptr[state], rates.indptr[state + 1])
        moves = zip(rates.indices[row].tolist(), rates.data[row].tolist(), strict=True)
        # An absorbing state gets a self-loop, which changes nothing in continuous time and keeps
        # PRISM from reporting a deadlock.
        updates = " + ".join(f"{rate!r} : (s'={target})" for target, rate in moves) or "1 : true"
        yield f"  [] s={state} -> {updates}; // {chain.describe(state)!a}"
    yield "endmodule\n"
    yield f'label "down" = {_condition(chain.down)};'
    yield f'label "unsafe" = {_condition(chain.unsafe)};'


def _condition(states: Mask) -> str:
    runs = np.flatnonzero(np.diff(states, prepend=False, append=False)).reshape(-1, 2)
    terms = [f"s={low}" if high == low + 1 else f"(s>={low} & s<{high})" for low, high in runs]
    while len(terms) > 16:  # in groups, as a long flat list overflows a parser's stack
        terms = [f"({' | '.join(terms[at : at + 16])})" for at in range(0, len(terms), 16)]
    return " | ".join(terms) or "false"
