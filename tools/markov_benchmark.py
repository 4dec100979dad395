"""Solves chains of 100,000 states beside Storm, and shows the time and the error of both.

    python tools/markov_benchmark.py

Each tool builds the chain from its own description, and finds the long-run unavailability, whose
closed form is worked out in rational numbers. Times are CPU seconds, the best of three. The exit
status is 1 if mcrsim takes more than three times as long as Storm.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as Storm has; idle threads would count as CPU time

import math
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stormpy

from mcrsim.models import PetriNet, Transition
from mcrsim.models._assembly import assemble

GROUPS, UNITS = 5, 9  # so (9 + 1) ** 5 states
REPAIR_RATE = Fraction(1, 8)
ALLOWED_RATIO = 3
REPEATS = 3


class Case(NamedTuple):
    """Groups of like units share one technician, who divides the time among the failed ones."""

    name: str
    rate: Fraction  # of a unit in the first group; in group g it is g times this
    tolerated: int  # failures in any one group

    def rates(self) -> list[Fraction]:
        return [self.rate * (group + 1) for group in range(GROUPS)]


CASES = [
    Case("stiff", Fraction(3, 10**6), 3),
    Case("ordinary", Fraction(1, 10**4), 2),
    Case("overloaded", Fraction(2, 10**3), 8),
]
FAILED = [f"f{group}" for group in range(GROUPS)]
SHARE = f"max(1, {' + '.join(FAILED)})"


class Timing(NamedTuple):
    build_s: float
    solve_s: float
    unavailability: float


def exact(case: Case) -> Fraction:
    """A state with n failures weighs n!, times C(units, k) (rate / repair)^k for each group."""

    def weight(most: int) -> Fraction:
        by_failures = {0: Fraction(1)}
        for rate in case.rates():
            wider: dict[int, Fraction] = {}
            for before, value in by_failures.items():
                for k in range(most + 1):
                    term = value * math.comb(UNITS, k) * (rate / REPAIR_RATE) ** k
                    wider[before + k] = wider.get(before + k, Fraction(0)) + term
            by_failures = wider
        return sum((math.factorial(n) * value for n, value in by_failures.items()), Fraction(0))

    return 1 - weight(case.tolerated) / weight(UNITS)


def with_mcrsim(case: Case) -> Timing:
    began = time.process_time()
    transitions = {}
    for place, rate in zip(FAILED, case.rates(), strict=True):
        failing, repairing = f"{rate} * ({UNITS} - {place})", f"{REPAIR_RATE} * {place} / {SHARE}"
        transitions[f"fail_{place}"] = Transition(rate=failing, outputs=place)
        transitions[f"repair_{place}"] = Transition(rate=repairing, inputs=place)
    down = f"max({', '.join(FAILED)}) > {case.tolerated}"
    net = PetriNet(places=dict.fromkeys(FAILED, 0), transitions=transitions, down=down)
    chain = assemble(net, seed=1)
    built = time.process_time()
    found = float(chain.instant(np.array([math.inf])).down[0])
    return Timing(built - began, time.process_time() - built, found)


def with_storm(case: Case) -> Timing:
    lines = ["ctmc", "module machine", *(f"{place} : [0..{UNITS}] init 0;" for place in FAILED)]
    for place, rate in zip(FAILED, case.rates(), strict=True):
        failing, repairing = f"{rate} * ({UNITS} - {place})", f"{REPAIR_RATE} * {place} / {SHARE}"
        lines.append(f"<> {place} < {UNITS} -> {failing} : ({place}' = {place} + 1);")
        lines.append(f"<> {place} > 0 -> {repairing} : ({place}' = {place} - 1);")
    lines += ["endmodule", f'label "down" = max({", ".join(FAILED)}) > {case.tolerated};']
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "machine.prism"
        path.write_text("\n".join(lines))
        began = time.process_time()
        program = stormpy.parse_prism_program(path)
    properties = stormpy.parse_properties('S=? ["down"]', program)
    chain = stormpy.build_model(program, properties)
    built = time.process_time()
    assert chain.nr_states == (UNITS + 1) ** GROUPS
    # The quick solver. The sound one, which stormpy would choose, takes minutes here.
    result = stormpy.model_checking(chain, properties[0], environment=stormpy.Environment())
    found = result.get_value(chain.initial_states[0])
    return Timing(built - began, time.process_time() - built, found)


def best(solver: Callable[[Case], Timing], case: Case) -> Timing:
    runs = (solver(case) for _ in range(REPEATS))
    return min(runs, key=lambda run: run.build_s + run.solve_s)


def main() -> int:
    print(f"{(UNITS + 1) ** GROUPS:,} states; stormpy {stormpy.__version__}")
    print("Chain       Unavailability  Tool    Build, s  Solve, s  Relative error  Time / Storm's")
    ratios = []
    for case in CASES:
        truth, ours, storm = exact(case), best(with_mcrsim, case), best(with_storm, case)
        ratios.append((ours.build_s + ours.solve_s) / (storm.build_s + storm.solve_s))
        for tool, run, ratio in (("mcrsim", ours, f"{ratios[-1]:.2f}"), ("Storm", storm, "")):
            error = float(abs(Fraction(run.unavailability) / truth - 1))
            print(
                f"{case.name:<11} {float(truth):<15.3e} {tool:<7} {run.build_s:>8.2f}  "
                f"{run.solve_s:>8.2f}  {error:>14.1e}  {ratio:>14}".rstrip()
            )
    return int(max(ratios) > ALLOWED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
