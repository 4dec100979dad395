"""Faults are drawn in proportion to their rates. Statistical tests are at the 0.1 % level."""

import math
from collections import Counter, defaultdict
from functools import cache

import pytest
from scipy import stats
from support.campaigns import MACHINES, experiments_of, plan_of, scenario_of

from mcrsim import InputError
from mcrsim.campaign.sampling._sampler import Sampler, causes
from mcrsim.design._assumptions import load_assumptions
from mcrsim.scenario._scenario import machine_sites
from mcrsim.scenario._script import check_fault

LEVEL = 0.001
SHIPPED = load_assumptions(None)
PORTS = ("pe1", "pe2", "pe3", "pe4")
SIZES = [{"ports": ports} for ports in range(1, 7)]
SIZES += [{"ports": ports, "architecture": "simplex"} for ports in range(1, 8)]


def lasting_rates(scenario, key=lambda cause: cause.board):
    """Per million hours."""
    rates = defaultdict(float)
    for cause in causes(scenario, SHIPPED):
        if cause.persistence != "transient":
            rates[key(cause)] += cause.rate * 1e6
    return rates


@cache
def drawn(count=20_000, **campaign):
    return experiments_of(scenario_of(faults=count, **campaign))


def fits(counts, weights):
    assert set(counts) <= set(weights)
    expected = [counts.total() * weight / sum(weights.values()) for weight in weights.values()]
    assert min(expected) >= 5
    return stats.chisquare([counts[key] for key in weights], expected).pvalue > LEVEL


def test_the_lasting_rates_of_a_board_add_up_to_the_thesis_figure():
    assert lasting_rates(scenario_of()) == pytest.approx(
        dict.fromkeys(("sv1", "sv2"), 227.2922)
        | dict.fromkeys((*PORTS, "spare"), 421.727)
        | {"arbiter": 19.0533, "switch": 16.3077}
    )
    assert lasting_rates(scenario_of({"ports": 5}))["switch"] == pytest.approx(23.9005)


@pytest.mark.parametrize(
    ("parts", "supervisor", "port"),
    [("commercial", 227.7922, 422.5132), ("ceramic", 86.4846, 113.8422)],
)
def test_the_same_for_a_simplex_machine(parts, supervisor, port):
    rates = lasting_rates(scenario_of({"architecture": "simplex", "parts": parts}))
    assert rates == pytest.approx({"sv1": supervisor} | dict.fromkeys(PORTS, port))


def test_a_scenarios_own_rates_are_followed():
    scenario = scenario_of(rates={"supervisor": 0, "port": 0, "arbiter": 7, "switch": 3})
    assert {each.board for each in experiments_of(scenario)} == {"arbiter", "switch"}
    assert plan_of(scenario).fault_rate == pytest.approx((1 + 4) * 10e-6)


def test_one_cause_worked_out_by_hand():
    [cause] = [
        cause
        for cause in causes(scenario_of(), SHIPPED)
        if (cause.chip, cause.site.name, cause.kind, cause.persistence)
        == ("74LS85", "arbiter.comparator", "stuck-at-0", "permanent")
    ]
    # Table A.4 adds up to the arbiter's rate. Two chips, one level of two, nine in ten for good.
    assert cause.rate == pytest.approx(2 * 0.6802e-6 / 2 * 0.9, rel=0.01)


@pytest.mark.parametrize("machine", SIZES, ids=str)
def test_every_chip_can_fail_and_every_fault_is_valid_on_any_machine(machine):
    scenario = scenario_of(machine)
    parts = SHIPPED.parts
    chips = {
        "sv1": parts.processor + parts.supervisor,
        "pe1": parts.processor + parts.own_clock + parts.port,
    }
    if scenario.machine.redundant:
        chips |= {"arbiter": parts.arbiter, "switch": parts.switch}
    rates = lasting_rates(scenario, lambda cause: (cause.board, cause.chip))
    assert all(rates[board, each.chip] > 0 for board in chips for each in chips[board])
    sites = machine_sites(scenario)
    for cause in causes(scenario, SHIPPED):
        assert cause.kind in sites[cause.site.name].kinds
    # Narrowed too, or the rarer boards would hardly be drawn.
    for pattern in ("*", "mcrbus", *chips.keys() - {"sv1", "pe1"}):
        for experiment in experiments_of(scenario_of(machine, sites=pattern, faults=300)):
            check_fault(experiment.faults[0], sites)


def test_boards_are_drawn_by_the_thesis_rates():
    weights = {"sv1": 227.2922, "sv2": 227.2922, "arbiter": 19.0533, "switch": 16.3077}
    weights |= dict.fromkeys((*PORTS, "spare"), 421.727)
    assert fits(Counter(each.board for each in drawn() if each.persistence != "transient"), weights)


BY_HAND = """
transient_ratio = 2
intermittent_share = 0.25
intermittent_duration = ["1 ms", "2 ms"]
intermittent_period = ["1 s", "2 s"]

[parts]
processor = [{ chip = "RAM", quantity = 3, rate = 1, ceramic = 0.5, fails_as = "ram" }]
own_clock = []
port = [{ chip = "CPU", quantity = 1, rate = 2, fails_as = "cpu" }]
supervisor = [{ chip = "latch", quantity = 0, rate = 9, fails_as = "cpu" }]
arbiter = []
switch = []

[modes.ram]
"ram stuck row" = 6
"ram dead chip" = 3
"ram bridge" = 1
"eprom stuck" = 0
"ram flip" = 5

[modes.cpu]
"cpu dead" = 1
"?xd stuck-at-1" = 4
"cpu flip" = 1
"rxd noise" = 3
"""


def by_hand(tmp_path, parts="commercial", **campaign):
    (tmp_path / "chips.toml").write_text(BY_HAND)
    machine = {"architecture": "simplex", "ports": 1, "parts": parts}
    rates = {"supervisor": 0, "port": 100}
    return scenario_of(machine, rates=rates, assumptions=tmp_path / "chips.toml", **campaign)


@pytest.mark.parametrize(("parts", "ram"), [("commercial", 60), ("ceramic", 100 * 1.5 / 3.5)])
def test_draws_follow_the_shares_of_the_failure_modes(tmp_path, parts, ram):
    """The weights are worked out from the file above, and not by the code that draws."""
    cpu = 100 - ram
    persistent = {
        ("ram", "stuck-at-0"): ram * 0.3,
        ("ram", "stuck-at-1"): ram * 0.3,
        ("ram", "dead"): ram * 0.3,
        ("ram", "bridge"): ram * 0.1,
        ("cpu", "dead"): cpu * 0.2,
        ("rxd", "stuck-at-1"): cpu * 0.4,
        ("txd", "stuck-at-1"): cpu * 0.4,
    }
    passing = {("ram", "flip"): ram, ("cpu", "flip"): cpu / 4, ("rxd", "noise"): cpu * 3 / 4}
    weights = {(*key, "permanent"): 0.75 * rate for key, rate in persistent.items()}
    weights |= {(*key, "intermittent"): 0.25 * rate for key, rate in persistent.items()}
    weights |= {(*key, "transient"): 2 * rate for key, rate in passing.items()}

    scenario = by_hand(tmp_path, parts, faults=3000)
    found = causes(scenario, load_assumptions(scenario.campaign.assumptions))
    rates = {(each.site.part, each.kind, each.persistence): each.rate * 1e6 for each in found}
    assert rates == pytest.approx(weights)
    assert plan_of(scenario).fault_rate == pytest.approx(300e-6)
    counts = Counter(
        (each.faults[0].site.removeprefix("pe1."), each.faults[0].kind, each.persistence)
        for each in experiments_of(scenario)
    )
    assert fits(counts, weights)


def test_a_drawn_fault_has_the_keys_that_its_mode_calls_for(tmp_path):
    keys, bits = defaultdict(set), defaultdict(set)
    for each in experiments_of(by_hand(tmp_path, faults=3000)):
        [fault] = each.faults
        given = fault.model_fields_set - {"at", "site", "kind"}
        assert (fault.period is not None) == (each.persistence == "intermittent")
        assert (fault.duration is not None) == (fault.period is not None or fault.kind == "noise")
        assert 0.001 <= (fault.duration or 0.001) <= 0.002
        keys[each.chip, each.mode].add((fault.extent, *sorted(given - {"duration", "period"})))
        bits[each.mode, fault.cpu_register in ("sp", "pc")].add(fault.bit)
    assert keys == {
        ("RAM", "ram stuck row"): {("row", "address", "bit", "extent")},
        ("RAM", "ram dead chip"): {("chip", "address", "bit", "extent")},
        ("RAM", "ram bridge"): {(None, "address", "bit")},
        ("RAM", "ram flip"): {(None, "address", "bit")},
        ("CPU", "cpu dead"): {(None,)},
        ("CPU", "cpu flip"): {(None, "bit", "cpu_register")},
        ("CPU", "?xd stuck-at-1"): {(None,)},
        ("CPU", "rxd noise"): {(None,)},
    }
    assert (max(bits["ram bridge", False]), max(bits["cpu flip", False])) == (6, 7)
    assert max(bits["cpu flip", True]) > 7


def test_a_chip_that_could_not_fail_is_refused(tmp_path):
    scenario = by_hand(tmp_path)
    (tmp_path / "chips.toml").write_text(
        BY_HAND.replace("quantity = 0", "quantity = 1").replace('"cpu dead" = 1', "")
    )
    with pytest.raises(InputError) as caught:
        plan_of(scenario.model_copy(update={"rates": scenario_of().rates}))
    assert str(caught.value) == (
        "campaign.assumptions: no persistent fault in [modes.cpu] has a site on sv1, so the latch "
        "there could not fail"
    )


def test_the_persistences_are_as_assumed():
    counts = Counter(each.persistence for each in drawn(5000, sites="arbiter"))
    assert fits(counts, {"transient": 4, "permanent": 0.9, "intermittent": 0.1})
    assert "transient" not in {each.persistence for each in drawn(500, transient_ratio=0)}


def test_times_are_even_over_one_test_period():
    times = [each.faults[0].at for each in drawn()]
    assert stats.kstest(times, stats.uniform(0.5, 5).cdf).pvalue > LEVEL


def test_cells_and_bits_are_even():
    faults = [each.faults[0] for each in drawn() if each.mode == "ram flip"]
    assert fits(Counter(fault.bit for fault in faults), dict.fromkeys(range(8), 1))
    pages = Counter(fault.address >> 8 for fault in faults)
    assert fits(pages, dict.fromkeys(range(0x40, 0x60), 1))


def test_intermittent_faults_are_even_in_the_logarithm():
    faults = [each.faults[0] for each in drawn() if each.persistence == "intermittent"]
    for key, low, high in [("duration", 1e-5, 0.01), ("period", 0.1, 3)]:
        logarithms = [math.log(getattr(fault, key) / low, high / low) for fault in faults]
        assert stats.kstest(logarithms, "uniform").pvalue > LEVEL


def test_a_draw_depends_on_the_seed_and_its_id_alone():
    scenario = scenario_of()
    assert Sampler(scenario, scenario.campaign, SHIPPED).draw(77) == drawn()[76]
    others = experiments_of(scenario_of(seed=6))
    assert not {each.faults for each in others} & {each.faults for each in drawn()}


def test_sites_and_kinds_narrow_the_draws_and_the_rate():
    scenario = scenario_of(sites=["sv?.ram"], kinds=["flip"])
    seen = {(each.faults[0].site, each.faults[0].kind) for each in experiments_of(scenario)}
    assert seen == {("sv1.ram", "flip"), ("sv2.ram", "flip")}
    # Two boards of sixteen 2114s, with four transients for each persistent fault
    assert plan_of(scenario).fault_rate == pytest.approx(2 * 16 * 6.7403e-6 * 4, rel=0.01)


def test_several_faults_come_in_order_and_have_no_rate():
    scenario = scenario_of(faults_per_experiment=3, sites=["*.ram"])
    assert plan_of(scenario).fault_rate is None
    for experiment in experiments_of(scenario):
        first, second, third = experiment.faults
        assert first.at < second.at < third.at
        assert [each.site for each in experiment.faults] == [
            f"{each.board}.ram" for each in experiment.labels
        ]
        assert experiment.chip == experiment.mode == "several"


@pytest.mark.parametrize(("name", "lost"), [("one-supervisor", "sv1"), ("spare-in-use", "pe1")])
def test_a_degraded_machine_has_no_faults_on_its_lost_board_or_before_it_has_recovered(name, lost):
    scenario, healthy = scenario_of(MACHINES[name]), lasting_rates(scenario_of())
    del healthy[lost]
    assert lasting_rates(scenario) == pytest.approx(healthy)
    assert min(each.faults[0].at for each in experiments_of(scenario)) >= 1.2


def test_nothing_to_draw_is_refused():
    with pytest.raises(InputError) as caught:
        plan_of(scenario_of(sites="line1"))
    assert str(caught.value) == (
        "campaign.sites: no chip is assumed to fail at these sites in these ways; "
        "use `sweep = true`, or edit the assumptions"
    )


@pytest.mark.parametrize(("architecture", "has"), [("simplex", True), ("redundant", False)])
def test_only_a_lone_supervisor_has_a_crystal_of_its_own(architecture, has):
    chips = lasting_rates(scenario_of({"architecture": architecture}), lambda c: (c.board, c.chip))
    assert (("sv1", "crystal") in chips) == has


def test_a_table_named_after_an_extra_circuit_overrides_how_its_chips_fail():
    def modes(assumptions):
        hardened = causes(scenario_of({"arbiter": "hardened"}), assumptions)
        return {each.mode for each in hardened if each.site.name == "arbiter.watchdog"}

    mine = SHIPPED.model_copy(update={"modes": {**SHIPPED.modes, "watchdog": {"watchdog dead": 1}}})
    assert modes(mine) == {"watchdog dead"} != modes(SHIPPED)


def test_every_bit_of_a_narrow_site_is_drawn():
    faults = [each.faults[0] for each in drawn(300, sites="arbiter.state")]
    assert {fault.bit for fault in faults} == {0, 1}
