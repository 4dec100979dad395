"""Traces to judge, and wrong arbiters to catch."""

from dataclasses import replace
from functools import cache

import pytest

from mcrsim._errors import InputError
from mcrsim.arbiter._logic import SHIPPED, Logic
from mcrsim.arbiter._signals import LEVELS, PULSES
from mcrsim.verify._trace_channels import Probes
from mcrsim.verify._trace_check import check_trace
from mcrsim.verify._trace_violation import Timing
from mcrsim.verify._transitions import RESET, Transitions
from mcrsim.verify._vectors import make_vectors

TIMING = Timing(wait=0.5, wait_tolerance=0.005, tolerance=1e-5, pulse=0.01)
PINS = [
    *("GENERAL_RESET", "MISMATCH", "RESDIAG1", "RESDIAG2"),
    *("TRAP", "HABSV1", "HABSV2", "ARBRESET", "LAMP1", "LAMP2"),
]
# Each line is a time, and the pins that go up or down then.
FAILOVER = """
    0 +HABSV1
    1 +MISMATCH
    1.000001 -MISMATCH +TRAP -HABSV1
    1.3 +RESDIAG2
    1.500001 -TRAP +HABSV2 +LAMP1
    2
"""


@cache
def transitions(name="thesis"):
    return Transitions(SHIPPED[name])


@cache
def vectors(name="thesis", wait=0.5, step=0.001):
    return make_vectors(transitions(name), wait, step)


def rows(script, pins=PINS):
    levels = dict.fromkeys(pins, 0)
    for time, *changes in map(str.split, script.strip().splitlines()):
        levels |= {change[1:]: int(change[0] == "+") for change in changes}
        yield float(time), [levels[pin] for pin in pins]


def as_table(script, pins=PINS):
    lines = [f"{time:.9f},{','.join(map(str, levels))}" for time, levels in rows(script, pins)]
    return "\n".join([f"Time [s],{','.join(pins)}", *lines, ""])


def check(path, text=None, arbiter="thesis", timing=TIMING, rate=None, **probes):
    if text is not None:
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return check_trace(path, transitions(arbiter), timing, Probes(**probes), rate)


def refusal(path, text=None, **options):
    with pytest.raises(InputError) as raised:
        check(path, text, **options)
    return str(raised.value).removeprefix(str(path))


def mutants():
    """The thesis's, with one output wrong in one transition, or with that transition missing."""

    def mutant(target, wrong):
        def rule(outputs, inputs):
            if inputs.general_reset and target.cause == RESET and outputs == wrong.held():
                return wrong  # or the next clock of the reset would put it right
            after = SHIPPED["thesis"].rule(outputs, inputs)
            return wrong if (outputs, after) == (target.before, target.after) else after

        return Logic("wrong", rule)

    for each in transitions().all:
        yield mutant(each, each.before)
        for name in (*LEVELS, *PULSES):
            yield mutant(each, replace(each.after, **{name: not getattr(each.after, name)}))
