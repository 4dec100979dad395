"""The shipped models, against the figures of the works that they come from."""

import copy
import doctest
import gc
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.models import close, refusal, solve

import mcrsim
from mcrsim import models
from mcrsim.scenario._loader import model_examples, scenario_examples
from mcrsim.solvers import _decision_diagram, _net_estimates

# Fernandes prints eight decimals from an iterative solver, whose last one or two are often off.
PUBLISHED = [
    ("telecom-link", {}, 292, "reliability", 0.99663538, 1e-8),
    ("telecom-link", {}, 4380, "reliability", 0.94427741, 2e-8),
    ("telecom-link", {}, 8760, "reliability", 0.87936413, 2e-8),
    ("telecom-link", {}, None, "availability", 0.99990855, 1e-8),
    ("telecom-two-links", {}, 8760, "reliability", 0.77328127, 3e-8),
    ("telecom-two-links", {}, None, "availability", 0.99981711, 1e-8),
    ("flight-control-ttmr", {"coverage": 0}, 3, "reliability", 0.98722197, 1e-8),
    ("flight-control-ttmr", {"coverage": 0.5}, 3, "reliability", 0.98911086, 1e-8),
    ("flight-control-ttmr", {}, 3, "reliability", 0.99479201, 1e-8),
    ("flight-control-ttmr", {}, None, "availability", 0.951812, 1e-6),
    ("flight-control-tdtmr", {"coverage": 0}, 3, "reliability", 0.882846, 1e-6),
    ("flight-control-tdtmr", {"coverage": 0.5}, 3, "reliability", 0.909706, 1e-6),
    ("flight-control-tdtmr", {"coverage": 0.5}, 3, "safety", 0.910920, 1e-6),
    ("flight-control-tdtmr", {}, 3, "reliability", 0.990286, 1e-6),
    ("flight-control-tdtmr", {}, None, "availability", 0.912208, 1e-6),
    ("flight-control-5mr", {"coverage": 0}, 3, "reliability", 0.98788220, 1e-8),
    ("flight-control-5mr", {"coverage": 0.9}, 3, "reliability", 0.99941367, 1e-8),
    ("flight-control-5mr", {"coverage": 0.9}, 3, "safety", 0.99942459, 1e-8),
    ("flight-control-5mr", {}, 3, "reliability", 0.99998151, 1e-8),
    ("flight-control-5mr", {}, None, "availability", 0.998096, 1e-6),
    ("tmr-sorter", {}, None, "reliability", 0.98980054, 1e-8),
    ("ignition-fault-tree", {}, None, "unreliability", 2.16957e-5, 1e-10),
    ("tmr-coverage", {"coverage": 0}, 1, "reliability", 0.974556, 1e-6),
    ("tmr-coverage", {"coverage": 0.5}, 1, "reliability", 0.980701, 1e-6),
    ("tmr-coverage", {}, 1, "reliability", 0.994468, 1e-6),
    ("tmr-coverage", {"coverage": 1}, 1, "reliability", 0.999138, 1e-6),
    ("tmr-mission", {}, None, "mission_time_h", 26.82, 5e-3),
    ("tmr-mission", {"top": "module"}, None, "mission_time_h", 15.08, 5e-3),
    ("tmr-mission", {}, None, "mttf_h", 5 / (6 * 0.01), 1e-9),
    ("self-checking-module", {}, 100, "safety", 0.9 + 0.1 * math.exp(-1), 1e-14),
    ("laser-printer", {}, None, "reliability", 0.1111, 5e-5),
    ("three-of-four", {}, None, "reliability", 0.563, 5e-4),
    ("feed-pumps", {}, None, "reliability", 0.93575, 1e-14),
]


@pytest.mark.parametrize(("name", "changes", "hours", "figure", "value", "within"), PUBLISHED)
def test_an_example_gives_its_published_figure(name, changes, hours, figure, value, within):
    target = 0.86 if figure == "mission_time_h" else None
    solution = models.load(name, changes).solve(hours, reliability=target, cut_sets=0)
    assert getattr(solution, figure) == pytest.approx(value, abs=within)


def test_the_net_of_the_mcr_agrees_with_its_own_prediction():
    (row,) = mcrsim.predict(mcrsim.load("thesis", {"lifetime.maintenance": "crew-per-board"}))
    solution = models.load("mcr-net").solve()
    assert (solution.mttf_h, solution.unavailability) == close((row.mttf_h, row.unavailability))


def test_the_simulated_example_holds_the_mttf_of_its_closed_form(monkeypatch):
    monkeypatch.setattr(_net_estimates, "_LONG_RUN_FIRINGS", 200)
    # A cycle ends at a failure that is missed, at a second one during the repair, or with the
    # power. It lasts until the first failure, and then for 24 h at most.
    rate, power, coverage = 0.002, 1 / 20000, 0.95
    covered = 2 * rate / (2 * rate + power) * coverage
    repaired = math.exp(-24 * (rate + power))
    cycle = 1 / (2 * rate + power) + covered * (1 - repaired) / (rate + power)
    solution = models.load("fixed-repair-net", {"block.servers.runs": 1000}).solve()
    low, high = solution.intervals["mttf_h"]
    assert low < cycle / (1 - covered * repaired) < high < 1.2 * low
    assert solution.method == "simulated"


def test_every_example_is_tested_and_has_a_name_of_its_own():
    assert set(model_examples()) == {row[0] for row in PUBLISHED} | {"mcr-net", "fixed-repair-net"}
    assert not set(model_examples()) & set(scenario_examples())


def test_the_module_and_the_manual_show_what_happens(tmp_path):
    assert doctest.testmod(models) == (0, 3)
    manual = Path(__file__).parents[2] / "docs" / "models.md"
    failed, tried = doctest.testfile(str(manual), module_relative=False, encoding="utf-8")
    assert tried > failed == 0
    listings = re.findall(r"```toml\n(.*?)```", manual.read_text("utf-8"), re.DOTALL)
    assert listings
    for listing in listings:
        (tmp_path / "model.toml").write_text(listing)
        assert 0 < models.load(tmp_path / "model.toml").solve(10).reliability < 1


def test_curves_follow_the_order_asked():
    part = models.Component(rate=0.1, repair_rate=0.4, coverage=0.75)
    curves = models.Model(part).curves([10, 0, 2])
    alive = [math.exp(-1), 1, math.exp(-0.2)]
    assert curves.reliability == close(alive)
    assert curves.safety == close([0.75 + 0.25 * each for each in alive])
    assert curves.point_availability == close([0.8 + 0.2 * each**5 for each in alive])


@pytest.mark.parametrize(
    ("keys", "target", "hours"),
    [
        ({"rate": 1e-9}, 1 - 2**-40, 2**-40 / 1e-9),
        ({"rate": 1e3}, 1e-30, 30 * math.log(10) / 1e3),
        ({"rate": 0}, 0.5, math.inf),
    ],
)
def test_mission_times_at_the_extremes(keys, target, hours):
    assert solve(models.Component(**keys), reliability=target).mission_time_h == close(hours, 1e-9)


def test_python_is_refused_in_plain_words():
    part = models.Component(rate=1)
    assert [
        refusal(models.Component, rate=-1),
        refusal(models.Component, mttf=100),
        refusal(models.Component),
        refusal(models.Series, part),
        refusal(models.Series, of=["a"]),
        refusal(models.Parallel, of=[part, part]),
        refusal(models.Model, "telecom-link"),
        refusal(solve, part, "3 h"),
        refusal(solve, part, reliability=1),
        refusal(solve, models.Component(probability=0.1), reliability=0.5),
    ] == [
        "Component: rate: must be greater than or equal to 0, not -1",
        'Component: mttf: a time needs a unit, as in "100 h"',
        "Component: needs one of rate, mttf, reliability, probability",
        "Series: takes only keywords, which are the keys of its table",
        "Series: of.1: must be a block, not 'a'",
        "Parallel: of.2: is the same part again; two are 2 * block",
        "a model is made of a block, not 'telecom-link'",
        "a time must be a number of hours from 0, not '3 h'",
        "a reliability must be between 0 and 1, not 1",
        "all its chances are fixed, so it has no mission time",
    ]


@pytest.mark.parametrize("name", ["ignition-fault-tree", "flight-control-5mr", "mcr-net"])
def test_a_solved_model_can_be_pickled_and_used_by_other_threads(name):
    model = models.load(name)
    solution = model.solve()
    assert pickle.loads(pickle.dumps(solution)) == solution
    assert pickle.loads(pickle.dumps(model)).solve() == copy.deepcopy(model).solve() == solution
    fresh = models.load(name)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(models.Model.solve, [model, fresh, fresh])) == [solution] * 3
    assert fresh.solve() == solution


@pytest.mark.filterwarnings("error")
def test_a_refusal_can_be_handled_by_another_thread(monkeypatch):
    monkeypatch.setattr(_decision_diagram, "MAX_NODES", 20)
    model = models.Model(models.KOfN(k=4, of=8 * models.Component(rate=1)))
    with ThreadPoolExecutor(1) as pool:
        assert "grows past the limit" in str(pool.submit(model.solve).exception())
    gc.collect(1)
