"""Diagrams and fault trees, against a count of every combination of their parts' fates."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import close, refusal, seeded, solve

from mcrsim import models as m
from mcrsim.solvers import _decision_diagram

UP, SAFE, UNSAFE = range(3)
CHANCES = [(0.1, 0.5), (0.3, 1.0), (1e-9, 0.0), (0.6, 0.9)]  # of failure, and coverage
PARTS = [
    m.Component(name=str(index), probability=chance, coverage=coverage)
    for index, (chance, coverage) in enumerate(CHANCES)
]


@st.composite
def diagrams(draw):
    blocks = list(PARTS)
    for _ in range(draw(st.integers(1, 4))):
        of = draw(st.lists(st.sampled_from(blocks[::-1]), min_size=1, max_size=4, unique_by=id))
        kind = draw(st.sampled_from(list(RULES)))
        keys = {"k": draw(st.integers(1, len(of)))} if kind in (m.KOfN, m.AtLeast) else {}
        if kind is m.Capacity:
            keys = {"sizes": [3, 1, 2, 2][: len(of)], "needed": draw(st.integers(1, len(of) + 2))}
        blocks.append(kind(of=of, **keys))
    return blocks[-1]


RULES = {
    m.FluxSumming: lambda block, fates: fates.count(UP) > fates.count(UNSAFE),
    m.Series: lambda block, fates: set(fates) == {UP},
    m.Parallel: lambda block, fates: UP in fates,
    m.KOfN: lambda block, fates: fates.count(UP) >= block.k,
    m.NMR: lambda block, fates: 2 * fates.count(UP) > len(fates),
    m.Capacity: lambda block, fates: (
        sum(size for size, each in zip(block.sizes, fates, strict=True) if each == UP)
        >= block.needed
    ),
    m.And: lambda block, fates: UP in fates,
    m.Or: lambda block, fates: set(fates) == {UP},
    m.AtLeast: lambda block, fates: len(fates) - fates.count(UP) < block.k,
}


def fate(block, of_parts):
    if isinstance(block, m.Component):
        return of_parts[int(block.name)]
    fates = [fate(each, of_parts) for each in block.of]
    if RULES[type(block)](block, fates):
        return UP
    return UNSAFE if UNSAFE in fates or isinstance(block, m.And | m.Or | m.AtLeast) else SAFE


def worlds(chances=CHANCES):
    for fates in itertools.product(range(3), repeat=len(chances)):
        pairs = zip(fates, chances, strict=True)
        yield fates, math.prod((1 - q, q * c, q * (1 - c))[each] for each, (q, c) in pairs)


def failing(top, chances=CHANCES):
    return sum(chance for fates, chance in worlds(chances) if fate(top, fates) != UP)


@seeded(60)
@given(diagrams())
def test_any_structure_of_shared_parts(top):
    solution = solve(top, cut_sets=100)
    unsafe = sum(chance for fates, chance in worlds() if fate(top, fates) == UNSAFE)
    assert (solution.unreliability, solution.unsafety) == close((failing(top), unsafe))
    assert solution.reliability == pytest.approx(1 - failing(top), abs=1e-14)

    def at_most(one, other):
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    possible = (fates for fates, _ in worlds() if fates[1] != UNSAFE)
    cuts = [fates for fates in possible if fate(top, fates) != UP]
    least = {
        frozenset(
            f"{part}{' (unsafe)' * (each == UNSAFE)}" for part, each in enumerate(cut) if each
        )
        for cut in cuts
        if not any(at_most(other, cut) for other in cuts)
    }
    assert {frozenset(cut.parts) for cut in solution.cut_sets} == least
    assert solution.cut_set_count == len(least)

    row = solution.importance[0]
    part = int(row.part)
    good, bad = (
        failing(top, [*CHANCES[:part], (q, CHANCES[part][1]), *CHANCES[part + 1 :]]) for q in (0, 1)
    )
    assert (row.birnbaum, row.criticality, row.achievement_worth) == close(
        (bad - good, 1 - good / failing(top), bad / failing(top)), 1e-6
    )


def test_the_likeliest_cut_sets_are_found_among_billions():
    events = [m.Component(name=f"e{index}", probability=0.5 / (index + 1)) for index in range(40)]
    solution = solve(m.AtLeast(k=20, of=events), cut_sets=2)
    assert solution.cut_set_count == math.comb(40, 20)
    first = [f"e{index}" for index in range(19)]
    assert [cut.parts for cut in solution.cut_sets] == [(*first, "e19"), (*first, "e20")]


def test_copies_are_independent_but_for_a_shared_block():
    def pair(shared):
        power = m.Component(name="power", reliability=0.9, shared=shared)
        side = m.Series(name="side", of=[power, m.Component(name="cpu", reliability=0.8)])
        return solve(m.Parallel(of=2 * side))

    assert pair(False).reliability == close(1 - (1 - 0.72) ** 2)
    assert pair(True).reliability == close(0.9 * (1 - 0.2**2))
    assert [cut.parts for cut in pair(True).cut_sets] == [
        ("power",),
        ("side[1].cpu", "side[2].cpu"),
    ]


def test_a_voter_is_in_series_and_a_gate_can_be_safe():
    voted = m.NMR(of=3 * m.Component(rate=0.01), voter=m.Component(rate=0.001))
    assert solve(voted).mttf_h == close(3 / 0.021 - 2 / 0.031, 1e-10)
    assert [solve(m.Or(of=PARTS[0], safe=safe)).safety for safe in (True, False)] == [1, 0.9]


def test_decimal_sizes_add_up_as_written():
    assert solve(m.Capacity(of=PARTS[:2], sizes=[0.1, 0.7], needed=0.8)).reliability == close(0.63)


@pytest.mark.parametrize(
    ("block", "mttf"),
    [
        (m.Parallel(of=[m.Component(rate=1e6), m.Component(rate=1e-12)]), 1e12),
        (m.Parallel(of=50 * m.Component(rate=1)), sum(1 / k for k in range(1, 51))),
        (m.Series(of=[m.Component(rate=0.1), m.Component(reliability=0.5)]), 5),
        (m.Series(of=[m.Component(rate=0.1), m.Component(reliability=0)]), 0),
        (m.Parallel(of=[m.Component(rate=0.1), m.Component(reliability=0.5)]), math.inf),
    ],
)
def test_the_mttf_is_the_area_under_the_reliability(block, mttf):
    assert solve(block).mttf_h == close(mttf, 1e-10)


def test_limits(monkeypatch):
    deep = PARTS[0]
    for _ in range(61):
        deep = m.Series(of=deep)
    assert refusal(solve, deep) == "blocks are nested deeper than the limit of 60"
    assert (
        refusal(solve, m.Series(of=2000 * m.Series(of=2 * PARTS[1])))
        == "with its copies it has more than the limit of 2,000 parts"
    )
    monkeypatch.setattr(_decision_diagram, "MAX_NODES", 1000)
    assert (
        refusal(solve, m.KOfN(k=50, of=100 * PARTS[1]))
        == "its decision diagram grows past the limit of 1,000 nodes"
    )


@seeded(40)
@given(diagrams(), st.lists(st.sampled_from([0, 0.5, 1]), min_size=4, max_size=4))
def test_events_that_are_certain_or_impossible_drop_out_of_cut_sets(top, chances):
    parts = [m.Component(name=str(at), probability=chance) for at, chance in enumerate(chances)]
    rebuilt = dict(zip(map(id, PARTS), parts, strict=True))

    def rebuild(block):
        if id(block) not in rebuilt:
            rebuilt[id(block)] = block.model_copy(update={"of": tuple(map(rebuild, block.of))})
        return rebuilt[id(block)]

    def fails(cut):
        return fate(top, [SAFE if at in cut or chances[at] == 1 else UP for at in range(4)]) != UP

    free = [at for at, chance in enumerate(chances) if chance == 0.5]
    cuts = [set(cut) for n in range(5) for cut in itertools.combinations(free, n) if fails(cut)]
    least = [sorted(map(str, cut)) for cut in cuts if not any(other < cut for other in cuts)]
    solution = solve(rebuild(top))
    assert sorted(sorted(cut.parts) for cut in solution.cut_sets) == sorted(least)
    assert solution.cut_set_count == len(least)


def test_a_cut_set_depends_on_what_can_fail_and_not_on_the_time():
    never = m.Standby(name="never", mode="cold", rate=0)
    top = m.Or(of=[m.Component(name="a", rate=1), m.Component(name="b", rate=0), never])
    for hours in (None, 0, 1e6):
        assert [cut.parts for cut in solve(top, hours).cut_sets] == [("a",)]


def test_a_certain_failure_still_counts_if_it_must_be_unsafe():
    def sets(coverage):
        failed = m.Component(name="a", probability=1, coverage=coverage)
        top = m.FluxSumming(of=[failed, m.Component(name="b", probability=0.1)])
        return [(cut.parts, cut.probability) for cut in solve(top).cut_sets]

    assert sets(0.75) == [(("a (unsafe)",), 0.25), (("b",), 0.1)]
    assert sets(0) == [((), 1)]


def test_one_undetected_failure_makes_a_failed_structure_unsafe():
    """The manual sets this beside Fernandes's rule, by which it would be 0.972."""
    failed = m.Component(probability=1, coverage=0.9)
    assert solve(m.KOfN(k=2, of=3 * failed)).safety == close(0.9**3)
