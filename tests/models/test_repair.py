"""Figures with repair, against closed forms and a plain matrix of every state of every part."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support.models import close, seeded, solve

from mcrsim import models as m
from mcrsim.solvers import _joint_chain

UP, SAFE, UNSAFE = range(3)


def test_two_of_three():
    rate, repair = 1e-4, 1 / 8
    model = m.Model(m.KOfN(k=2, of=3 * m.Component(rate=rate, mttr="8 h")))
    solution = model.solve(8760, reliability=0.995824488)
    assert solution.mttf_h == close(5 / (6 * rate), 1e-9)
    assert solution.with_repair.mttf_h == close((5 * rate + repair) / (6 * rate**2))
    assert solution.with_repair.mission_time_h == close(8760, 1e-6)
    assert model.solve(8760).warnings == (
        "repair is ignored in the reliability and the MTTF (in a mission, what has failed stays "
        "down); with repair, the reliability at 8760 h is 0.995824 and the MTTF is 2091667 h",
    )
    assert model.curves([1]).warnings[0].startswith("repair is ignored")


def test_many_copies_and_many_blocks_in_series_stay_small():
    rate, repair, wait, mttf = 0.01, 0.1, 0.0, 0.0
    for failed in range(11):  # the mean time from each number of failures to the next
        wait = (1 + failed * repair * wait) / ((60 - failed) * rate)
        mttf += wait
    unit = m.Component(rate=rate, repair_rate=repair)
    assert solve(m.KOfN(k=50, of=60 * unit), cut_sets=0).with_repair.mttf_h == close(mttf, 1e-9)
    one, many = (solve(m.Series(of=n * m.Parallel(of=2 * unit)), 5) for n in (1, 40))
    assert many.with_repair.reliability == close(one.with_repair.reliability**40, 1e-10)


def test_copies_in_series_that_share_a_part_are_not_independent():
    spare = m.Component(rate=1, repair_rate=2, shared=True)
    side = m.Parallel(of=[spare, m.Component(rate=0.5, repair_rate=2)])
    same = m.Parallel(of=[spare, m.Series(of=2 * side.of[1])])
    one, other = (solve(top).with_repair.mttf_h for top in (m.Series(of=2 * side), same))
    assert one == close(other, 1e-9)


def test_a_standby_group():
    keys = {"mode": "hot", "rate": 1e-3, "mttr": "8 h"}
    assert solve(m.Standby(**keys)).with_repair.mttf_h == close(64000)
    assert solve(m.Standby(**keys, repair_in_mission=True)).warnings == ()


def test_a_safe_failure_that_is_repaired_may_be_followed_by_an_unsafe_one():
    solution = solve(m.Component(rate=1, repair_rate=1e9, coverage=0.9), 10)
    assert solution.safety == close(0.9 + 0.1 * math.exp(-10))
    assert solution.with_repair.safety == close(math.exp(-1), 1e-7)
    assert solution.warnings[0].startswith("repair is ignored in the safety (")


@pytest.mark.parametrize(
    "top",
    [
        m.Series(of=3 * m.Component(rate=1, mttr="1 h")),
        m.Or(of=3 * m.Component(rate=1, mttr="1 h", coverage=0.5)),
        m.Parallel(of=3 * m.Component(rate=1)),
    ],
)
def test_nothing_is_said_where_repair_changes_nothing(top):
    solution = solve(top, 1)
    assert (solution.warnings, solution.with_repair) == ((), None)


def test_figures_that_cannot_be_had_are_not_given(monkeypatch):
    monkeypatch.setattr(_joint_chain, "MAX_STATES", 4)
    unit = m.Component(rate=1, mttr="1 h", coverage=0.5)
    solution = solve(m.Parallel(of=5 * unit), 1)
    assert solution.with_repair is None
    assert "its joint Markov chain is past the limit of 4 states" in solution.warnings[0]
    partly = solve(m.Parallel(of=2 * unit), 1).with_repair
    assert (partly.safety, partly.mttf_h) == (None, close(2))


def test_importance_for_downtime_is_not_that_for_the_first_failure():
    quick = m.Component(name="a", rate=1e-4, mttr="1 h")
    slow = m.Component(name="b", rate=1e-5, mttr="1000 h")
    solution, a, b = solve(m.Or(of=[quick, slow]), 8760), 1 / 10001, 1 / 101
    whole = a + b - a * b
    assert [row.part for row in solution.importance] == ["a", "b"]
    assert [(row.part, row.criticality) for row in solution.long_run_importance] == [
        ("b", close(1 - a / whole)),
        ("a", close(1 - b / whole)),
    ]
    assert solution.warnings == (
        "importance and cut sets ignore repair, and rank a first; for long-run downtime b matters "
        "most, with a criticality of 0.99 against 0.0099",
    )


PARTS = [
    m.Component(name="a", rate=0.3, repair_rate=2, coverage=0.8),
    m.Component(name="b", rate=0.2, repair_rate=0.5, shared=True),
    m.Component(name="c", rate=0.1, coverage=0.5),
    m.Component(name="d", probability=0.1),
]
WORKS = {
    m.Series: lambda fates: set(fates) == {UP},
    m.Or: lambda fates: set(fates) == {UP},
    m.Parallel: lambda fates: UP in fates,
    m.And: lambda fates: UP in fates,
    m.FluxSumming: lambda fates: fates.count(UP) > fates.count(UNSAFE),
}


@st.composite
def diagrams(draw):
    blocks = list(PARTS)
    for _ in range(draw(st.integers(1, 3))):
        of = draw(st.lists(st.sampled_from(blocks[::-1]), min_size=1, max_size=3, unique_by=id))
        if not of[0].shared and draw(st.booleans()):
            of[0] = 2 * of[0]
        blocks.append(draw(st.sampled_from(list(WORKS)))(of=of))
    return blocks[-1]


def unfolded(block, parts, path=()):
    """A function from the fates of `parts`, which this fills, to the fate of the block."""
    if isinstance(block, m.Component):
        key = block.name, () if block.shared else path
        parts[key] = block
        return lambda fates: fates[list(parts).index(key)]
    inputs = []
    for each in block.of:
        if isinstance(each, m.Block):
            inputs.append(unfolded(each, parts, path))
        else:
            inputs += [unfolded(each.block, parts, (*path, id(each), n)) for n in range(2)]

    def fate(fates):
        found = [each(fates) for each in inputs]
        if WORKS[type(block)](found):
            return UP
        return UNSAFE if UNSAFE in found or isinstance(block, m.And | m.Or) else SAFE

    return fate


def generator(part):
    rate, repair = part.rate or 0, part.repair_rate or 0
    first = [-rate, rate * part.coverage, rate * (1 - part.coverage)]
    return np.array([first, [repair, -repair, 0], [repair, 0, -repair]])


@seeded(30)
@given(diagrams().filter(lambda top: unfolded(top, parts := {}) and len(parts) <= 4))
def test_any_diagram_with_copies_and_shared_parts(top):
    fate = unfolded(top, parts := {})
    rates, start = np.zeros((1, 1)), np.ones(1)
    for part in parts.values():
        rates = np.kron(rates, np.eye(3)) + np.kron(np.eye(len(rates)), generator(part))
        start = np.kron(start, [1 - (part.probability or 0), part.probability or 0, 0])
    fates = np.array([fate(each) for each in itertools.product(range(3), repeat=len(parts))])
    expected = [
        (start[kept] @ expm(4 * rates[kept][:, kept])).sum()
        for kept in (fates == UP, fates < UNSAFE)
    ]
    solution = solve(top, 4, cut_sets=0)
    found = solution.with_repair or solution
    assert [found.reliability, found.safety] == close(expected, 1e-9)
    assert bool(solution.warnings) == bool(solution.with_repair)
