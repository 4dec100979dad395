"""Traces to judge, and wrong arbiters to catch."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import pytest

from mcrsim._errors import InputError
from mcrsim.arbiter._rules import SHIPPED_ARBITERS, ArbiterLogic
from mcrsim.arbiter._signals import HELD_OUTPUTS, PULSED_OUTPUTS
from mcrsim.verify.captures._channels import Probes
from mcrsim.verify.captures._check import check_trace
from mcrsim.verify.captures._violations import TimingLimits
from mcrsim.verify.vectors._transitions import GENERAL_RESET, TransitionGraph
from mcrsim.verify.vectors._vectors import make_vectors

TIMING = TimingLimits(wait=0.5, wait_tolerance=0.005, tolerance=1e-5, pulse=0.01)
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
TRANSIENT = FAILOVER.replace("+RESDIAG2", "+RESDIAG1 +RESDIAG2").replace(
    "+HABSV2 +LAMP1", "+HABSV1 +ARBRESET -RESDIAG1 -RESDIAG2\n1.500002 -ARBRESET"
)


@cache
def transitions(name="thesis"):
    return TransitionGraph(SHIPPED_ARBITERS[name])


@cache
def vectors(name="thesis", wait=0.5, step=0.001):
    return make_vectors(transitions(name), wait, step)


def tour(made=None):
    """Only the vectors that take every transition, which come first."""
    made = made or vectors()
    return replace(made, rows=made.rows[:76])


def rows(script, pins=PINS):
    levels = dict.fromkeys(pins, 0)
    for time, *changes in map(str.split, script.strip().splitlines()):
        levels |= {change[1:]: int(change[0] == "+") for change in changes}
        yield float(time), [levels[pin] for pin in pins]


def as_table(script, pins=PINS):
    lines = [f"{time:.9f},{','.join(map(str, levels))}" for time, levels in rows(script, pins)]
    return "\n".join([f"Time [s],{','.join(pins)}", *lines, ""])


def as_dump(scopes, pins=PINS, header="$timescale 1 ns $end", per_second=1e9):
    """A VCD with a script for each scope, such as tb.dut. Each script may have its own pins."""
    lines, changes = [header], defaultdict(list)
    for scope, script in scopes.items():
        script, names = (script, pins) if isinstance(script, str) else script
        lines += [f"$scope module {part} $end" for part in scope.split(".")]
        lines += [f"$var wire 1 {scope}{name} {name.lower()} $end" for name in names]
        lines += ["$upscope $end"] * len(scope.split("."))
        for time, levels in rows(script, names):
            values = zip(levels, names, strict=True)
            changes[round(time * per_second)] += [f"{level}{scope}{name}" for level, name in values]
    lines.append("$enddefinitions $end")
    lines += [f"#{time} {' '.join(values)}" for time, values in sorted(changes.items())]
    return "\n".join([*lines, ""])


def check(
    path,
    text=None,
    arbiter="thesis",
    timing=TIMING,
    rate=None,
    partial=False,
    ends_at=None,
    **probes,
):
    if text is not None:
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return check_trace(
        path, transitions(arbiter), timing, Probes(**probes), rate, partial=partial, ends_at=ends_at
    )


def refusal(path, text=None, **options):
    with pytest.raises(InputError) as raised:
        check(path, text, **options)
    return str(raised.value).removeprefix(str(path))


def mutants():
    """The thesis's rule, with one output wrong in one transition, or with a transition missing."""

    def mutant(target, wrong):
        def rule(outputs, inputs):
            if inputs.general_reset and target.cause == GENERAL_RESET and outputs == wrong.held():
                return wrong  # or the next clock of the reset would put it right
            after = SHIPPED_ARBITERS["thesis"].rule(outputs, inputs)
            return wrong if (outputs, after) == (target.before, target.after) else after

        return ArbiterLogic("wrong", rule)

    for each in transitions().all:
        yield mutant(each, each.before)
        for name in (*HELD_OUTPUTS, *PULSED_OUTPUTS):
            yield mutant(each, replace(each.after, **{name: not getattr(each.after, name)}))
