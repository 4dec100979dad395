"""`[[vary]]` and `[analysis]`, with their ranges, from files and from the command line."""

from itertools import pairwise
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support.coverages import rates_of

from mcrsim import InputError, load
from mcrsim.files._section import as_in_a_file
from mcrsim.scenario._loader import parse_sweep
from mcrsim.scenario._pools import repairable_system
from mcrsim.scenario._scenario import run_duration
from mcrsim.scenario._variants import Range

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def written(text):
    Path("a.toml").write_text(text)
    return load("a.toml")


def typed(assignment):
    (values,) = parse_sweep([assignment]).values()
    return values if isinstance(values, list) else Range.model_validate(values).values()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..4", [1, 2, 3, 4]),
        ("3 .. 1", [3, 2, 1]),
        ("0..0.3:4", [0, 0.1, 0.2, 0.3]),
        (".5..1:2", [0.5, 1]),
        ("0..1:4", [0, 0.3333, 0.6667, 1]),
        ("1e-2..100:5:LOG", [0.01, 0.1, 1, 10, 100]),
        ("30min..2h:4", ["30 min", "60 min", "90 min", "120 min"]),
        ("1 h..100 h:3:log", ["1 h", "10 h", "100 h"]),
        ("9007199254740993..9007199254740994", [9007199254740993, 9007199254740994]),
        ("5.5h, 12 h", ["5.5h", "12 h"]),
        ("simplex,true,0x10,.5", ["simplex", True, 16, 0.5]),
        ('[["sv*", "pe1"], "spare"]', [["sv*", "pe1"], "spare"]),
        ("../a.asm,b..c", ["../a.asm", "b..c"]),
        ("[7]", [7]),
    ],
)
def test_typed_values(text, values):
    found = typed(f"key={text}")
    assert (found, list(map(type, found))) == (values, list(map(type, values)))


def test_one_typed_value_is_held():
    table = parse_sweep(["machine.parts = ceramic", "seed=1,2"])
    assert load("healthy", {"vary": table}).vary[0].held() == {"machine.parts": "ceramic"}


def test_steps_are_decimal_and_stop_at_the_end():
    assert Range.model_validate({"from": 0, "to": 0.35, "step": 0.1}).values() == [0, 0.1, 0.2, 0.3]
    hours = Range.model_validate({"from": "2 h", "to": "1 h", "step": "30 min"})
    assert hours.values() == ["2 h", "1.5 h", "1 h"]


@quick
@given(st.floats(1e-9, 1e9), st.floats(1.001, 1e6), st.integers(2, 30), st.booleans())
def test_a_range_is_even_and_keeps_its_ends(first, ratio, points, log):
    last = first * ratio
    values = typed(f"key={first!r}..{last!r}:{points}{':log' * log}")
    assert (values[0], values[-1], len(values)) == (first, last, points)
    for index, (before, value) in enumerate(pairwise(values), 1):
        share = index / (points - 1)
        exact = first * ratio**share if log else first + (last - first) * share
        assert abs(value - exact) < 1e-3 * (value - before)


@quick
@given(st.lists(st.sampled_from([*"0159.,:-e[]h ", "..", ":log", "1e999", "nan"]), max_size=9))
def test_whatever_is_typed_gives_points_or_a_message(pieces):
    try:
        scenario = load("healthy", {"vary": parse_sweep([f"rates.port={''.join(pieces)}"])})
    except InputError:
        return
    for values, point in scenario.vary[0].points(scenario):
        assert point.rates.port == values["rates.port"]


def test_points_are_every_combination_on_top_of_the_scenario():
    scenario = written("""
        seed = 7
        machine.parts = "ceramic"
        [vary]
        "machine.ports" = { from = 6, to = 7 }
        machine.architecture = "simplex"
        lifetime.mttr = ["1 h", "1 d"]
    """)
    points = [point for _, point in scenario.vary[0].points(scenario)]
    designs = [(system.pools[1].needed, system.mttr_h) for system in map(repairable_system, points)]
    assert designs == [(6, 1), (6, 24), (7, 1), (7, 24)]
    assert {(p.seed, p.machine.parts, p.vary) for p in points} == {(7, "ceramic", None)}
    assert run_duration(scenario) is None
    assert written(tomli_w.dumps(as_in_a_file(scenario))) == scenario


def test_files_are_found_beside_the_scenario():
    Path("sub").mkdir()
    Path("sub/a.csv").write_text("board,part,rate\nswitch,relay,3")
    Path("sub/a.toml").write_text('vary.rates.parts_list = ["thesis", "a.csv"]')
    scenario = load("sub/a.toml")
    rates = [
        rates_of(repairable_system(point))["switch"]
        for _, point in scenario.vary[0].points(scenario)
    ]
    assert rates == pytest.approx([16.3071e-6, 3e-6], rel=1e-5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("seed = 1", ": needs a key with a list or a range, as in machine.ports = [2, 4]"),
        ("seed = []", ".seed: is empty"),
        ("seed = [nan]", ".seed: holds a value that no key takes"),
        ("seed = [1986-01-01]", ".seed: holds a value that no key takes"),
        ('"run.a" = [1]\nrun.a = [2]', ".run.a: is given twice"),
        ("vary.seed = [1]", ".vary.seed: cannot be changed from here"),
        ("a." * 9 + "a = [1]", ".a" * 8 + ": is nested too deeply"),
        ('seed = [1]\ntitle = "\\n"', ".title: must be one line of at most 100 characters"),
        ("seed = { from = 1 }", ".seed.to: is missing"),
        ("seed = { from = 1, to = 1 }", ".seed: starts where it ends"),
        ("seed = { from = 1, to = 2.5 }", ".seed: needs its number of points"),
        ("seed = { from = 1, to = true }", ".seed.to: must be a number or a time, not True"),
        ("seed = { from = 1, to = 1e30 }", ".seed.to: must be finite, and less than 1e20 in size"),
        (
            'seed = { from = 1, to = "2 h" }',
            ".seed.to: must be a number, as the start of the range is",
        ),
        ("seed = { from = 1, to = 2, step = 0 }", ".seed.step: must be above 0"),
        ("seed = { from = 1, to = 2, stop = 1 }", ".seed.stop: unknown key; did you mean 'step'?"),
        (
            "seed = { from = 1, to = 2, step = 1, points = 2 }",
            ".seed.step: goes with neither `points` nor `log`",
        ),
        (
            "seed = { from = 0, to = 2, points = 2, log = true }",
            ".seed: is logarithmic, so both its ends must be above 0",
        ),
        ("seed = { from = 0, to = 1000 }", ".seed: has more than the limit of 1,000 points"),
        (
            "seed = { from = 1, to = 1000 }\nrates.port = { from = 1, to = 1000 }",
            ": has 1,000,000 points, but the limit is 1,000",
        ),
        (
            "seed = [1]\nmachine.ports = [6, 7]",
            ": where seed = 1, machine.ports = 7: machine.ports: "
            "must be at most 6, as the spare takes the seventh slot",
        ),
        (
            "machine.port = [1]",
            ": where machine.port = 1: machine.port: unknown key; did you mean 'ports'?",
        ),
        (
            "fault.1.bit = [1]",
            ": where fault.1.bit = 1: cannot set fault.1.bit: there is no [[fault]]",
        ),
    ],
    ids=lambda text: text[-25:],
)
def test_bad_sweeps(lines, message):
    with pytest.raises(InputError) as error:
        written(f"[[vary]]\n{lines}")
    place, _, cause = str(error.value).partition(" ")
    assert place in ("a.toml:1:", "a.toml:2:", "a.toml:3:")
    assert cause == f"vary.1{message}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[[vary]]\nseed = { from = 1, to = 501 }\n" * 2,
            "a.toml:1: vary: has 1,002 points in all, but the limit is 1,000",
        ),
        ("[[analysis.design]]\ncost = 1", "a.toml:1: analysis.design.1.title: is missing"),
        (
            '[[analysis.design]]\ntitle = "a"\n[[analysis.design]]\ntitle = "b"\ncots = 1',
            "a.toml:3: analysis.design.2: cots: unknown key; expected one of ",
        ),
        ('analysis.at = "0 h"', "a.toml:1: analysis.at.1: must be from 1 s to 1e+06 h"),
    ],
    ids=["points", "title", "key", "time"],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError) as error:
        written(text)
    assert str(error.value)[: len(message)] == message
