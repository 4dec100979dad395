import math

import pytest
from model_bench import close, refusal, solve
from scipy.special import bdtrc

from mcrsim.analytic import _net_estimates, _net_runs, _reachability
from mcrsim.models import Component, Model, Parallel, PetriNet, Series
from mcrsim.models import Transition as Fires


def net(places, down, *, options=None, **transitions):
    return PetriNet(places=places, down=down, transitions=transitions, **options or {})


def move(source, target, **keys):
    return Fires(inputs=source, outputs=target, **keys)


def retrying(**options):
    """Each fault is tried again, cured or fatal, with weights 2, 3 and 1. One in four is fatal."""
    return net(
        {"up": 2, "fault": 0, "retry": 0, "off": 0},
        "off > 0",
        options={"unsafe": "off == 2", **options},
        fail=move("up", "fault", rate="0.2 * up"),
        again=move("fault", "retry", weight=2, priority=2),
        back=move("retry", "fault", weight=1),
        cured=move("fault", "up", weight=3, priority=2),
        fatal=move("fault", "off", weight=1, priority=2),
        outranked=move("fault", "off", weight=100),
        mend=move("off", "up", rate="off / 2 h"),
    )


def pair(delay="10 h", rate=0.02, runs=1000):
    return net(
        {"up": 2, "off": 0},
        "up == 0",
        options={"runs": runs},
        fail=move("up", "off", rate=f"{rate} * up"),
        mend=move("off", "up", delay=delay),
    )


def holds(solution, figure, value):
    """In an interval twice as wide as the 95 % one, which misses once in 10,000 times."""
    low, high = solution.intervals[figure]
    estimate = getattr(solution, figure)
    return 2 * low - estimate <= value <= 2 * high - estimate and low <= estimate <= high


def test_immediate_transitions_with_weights_priorities_and_a_loop():
    solution, each = solve(retrying(), 4), 0.05 / 0.55
    assert solution.method == "exact"
    assert solution.reliability == close(math.exp(-2 * 0.05 * 4))
    assert solution.availability == close((1 - each) ** 2)
    assert solution.steady_state == close(
        {"up": 2 - 2 * each, "fault": 0, "retry": 0, "off": 2 * each}
    )


def test_a_first_marking_that_vanishes_and_an_arc_that_empties_a_place():
    block = net(
        {"new": 1, "up": 0},
        "up == 0",
        three=Fires(weight=1, inputs="new", outputs={"up": 3}),
        one=move("new", "up", weight=3),
        shock=Fires(rate="1 / up", guard="up > 0", inputs={"up": "up"}),
    )
    assert solve(block).mttf_h == close(0.25 * 3 + 0.75 * 1)
    assert refusal(Model(block).prism) == (
        "immediate transitions choose the first marking by chance, which PRISM cannot express"
    )


@pytest.mark.parametrize("bound", [{"inhibitors": {"q": 300}}, {"guard": "q != 300"}])
def test_a_queue_that_is_bounded_only_far_out_is_solved(bound):
    arrive, serve = Fires(rate=0.9, outputs="q", **bound), Fires(rate=1, inputs="q")
    solution = solve(net({"q": 0}, "q == 300", arrive=arrive, serve=serve))
    assert solution.unavailability == close(0.1 * 0.9**300 / (1 - 0.9**301))


def test_thousands_of_units_are_explored_at_a_stride():
    fail, mend = move("up", "sick", rate="up"), move("off", "up", rate="3 * off")
    places = {"up": 5000, "sick": 0, "off": 0}
    block = net(places, "off > 1250", fail=fail, stop=move("sick", "off", weight=1), mend=mend)
    solution = solve(block)
    assert solution.unavailability == close(bdtrc(1250, 5000, 0.25), 1e-10)
    assert solution.steady_state["off"] == close(1250)


LOOP = {"there": move("a", "b", weight=1), "back": move("b", "a", weight=1)}


@pytest.mark.parametrize(
    ("transitions", "cause"),
    [
        (
            {"go": move("a", ["b", "q"], rate=1), "back": move("b", "a", weight=1)},
            "the net is unbounded, or has over 2,000 markings: "
            "firing go, back again and again fills q",
        ),
        (
            {"double": Fires(rate=1, outputs={"a": "a"})},
            "the net is unbounded: double puts more than 1,000,000,000 tokens in a",
        ),
        (
            LOOP,
            "an endless loop of immediate transitions (there, back) stops time at the marking a=1",
        ),
        (
            {"idle": Fires(weight=1)},
            "an endless loop of immediate transitions (idle) stops time at the marking a=1",
        ),
        (
            {place: Fires(rate=1, outputs=place, inhibitors={place: 20}) for place in "abq"},
            "the net has more than the limit of 2,000 markings",
        ),
        ({"go": move("a", "b", rate="q - 1")}, "the rate of go is -1 in the marking a=1"),
        ({"go": move("a", "b", rate="q / q")}, "the rate of go is undefined in the marking a=1"),
        (
            {"go": move("a", {"b": "a / 2"}, rate=1)},
            "an arc of go has multiplicity 0.5 in the marking a=1",
        ),
    ],
)
def test_refusals_name_the_cause(transitions, cause, monkeypatch):
    monkeypatch.setattr(_reachability, "MAX_MARKINGS", 2000)
    block = net({"a": 1, "b": 0, "q": 0}, "b", options={"name": "mine"}, **transitions)
    assert refusal(solve, block) == f"mine: {cause}"


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr(_net_estimates, "_LONG_RUN_FIRINGS", 300)
    monkeypatch.setattr(_net_estimates, "MAX_FIRINGS", 1000)
    monkeypatch.setattr(_net_runs, "MAX_IMMEDIATE_FIRINGS", 100)


@pytest.mark.usefixtures("short_runs")
class TestSimulation:
    def test_every_figure_agrees_with_the_exact_one(self):
        exact = solve(retrying(), 8, reliability=0.8)
        simulated = solve(retrying(simulate=True, runs=2000), 8, reliability=0.8)
        assert len(simulated.intervals) == 10
        for figure in simulated.intervals:
            assert holds(simulated, figure, getattr(exact, figure)), figure

    def test_a_timer_runs_on_while_other_transitions_fire(self):
        # A repair of 10 h ends with both units good, or with the other one waiting.
        solution, survives = solve(pair()), math.exp(-0.2)
        down, cycle = 10 - (1 - survives) / 0.02, 10 + survives / 0.04
        assert holds(solution, "unavailability", down / cycle)
        assert not holds(solution, "unavailability", 1.1 * down / cycle)
        assert holds(solution, "mttf_h", 1 / 0.02 + 1 / (0.04 * (1 - survives)))

    def test_a_timer_starts_again_after_it_is_disabled(self):
        watchdog = net(
            {"armed": 1, "kicked": 0, "bitten": 0},
            "bitten",
            options={"runs": 1000},
            kick=move("armed", "kicked", rate=1),
            arm=move("kicked", "armed", weight=1),
            bite=move("armed", "bitten", delay="2 h"),
        )
        solution = solve(watchdog, 1.999)
        assert holds(solution, "mttf_h", math.expm1(2))
        assert (solution.reliability, solution.availability) == (1, 0)

    def test_a_seed_fixes_the_result(self):
        one, same, other = (Model(pair(), seed=seed).curves([50, 200]) for seed in (1, 1, 2))
        assert one == same != other
        assert one.method == "simulated"

    def test_intervals_carry_through_a_diagram(self):
        def diagram(block):
            return Series(of=[Parallel(of=2 * block), Component(rate=0.01, mttr="1 h")])

        exact, simulated = (
            solve(diagram(retrying(simulate=simulate, runs=1000)), 8) for simulate in (False, True)
        )
        assert len(simulated.intervals) == 9
        for figure in simulated.intervals:
            assert holds(simulated, figure, getattr(exact, figure)), figure

    def test_a_failure_never_seen_is_not_called_impossible(self):
        solution = solve(pair(rate=1e-9, runs=200), 100)
        assert solution.intervals["unreliability"] == close((0, 1 - 0.025 ** (1 / 200)))
        assert solution.intervals["unavailability"][1] > 0
        assert solution.mttf_h is None
        assert solution.not_converged == {
            "mttf_h": "a simulated run did not fail within 1,000 firings"
        }

    def test_a_long_run_that_still_drifts_is_not_given(self):
        tick, die = Fires(delay="1 h"), Fires(rate=0.005, inputs="up")
        solution = solve(net({"up": 1}, "up == 0", options={"runs": 200}, tick=tick, die=die))
        assert solution.availability is None
        assert solution.not_converged["availability"].startswith("the simulation has not settled")

    def test_a_failure_that_a_quick_timer_hides_gets_no_long_run(self):
        """It is down half of the time, but no run lasts long enough to fail."""
        fail, mend = move("up", "off", rate=1e-4), move("off", "up", rate=1e-4)
        ticking = {"tick": Fires(delay="1 s"), "fail": fail, "mend": mend}
        solution = solve(net({"up": 1, "off": 0}, "off", options={"runs": 200}, **ticking))
        assert solution.not_converged["availability"] == (
            "the simulation has not settled after 0.0833 h: other transitions far outpace fail"
        )

    def test_a_slow_timer_that_a_quick_one_hides_gets_no_long_run(self):
        timers = {"tick": Fires(delay="1 h"), "expire": Fires(delay="5000 h", inputs="up")}
        solution = solve(net({"up": 1}, "up == 0", options={"runs": 200}, **timers))
        assert solution.not_converged["availability"] == (
            "a simulated run did not reach 200000 h within 1,000 firings"
        )

    def test_runs_that_timers_keep_in_step_still_cover_the_long_run(self):
        cycle = net(
            {"up": 1, "waiting": 0, "off": 0},
            "up == 0",
            options={"runs": 200},
            stop=move("up", "waiting", delay="10 h"),
            begin=move("waiting", "off", delay="30 min"),
            end=move("off", "up", delay="30 min"),
        )
        solution = solve(cycle)
        low, high = solution.intervals["unavailability"]
        assert holds(solution, "unavailability", 1 / 11)
        assert 1e-6 < high - low < 1e-3

    def test_an_endless_loop_is_refused(self):
        assert refusal(solve, net({"a": 1, "b": 0}, "b", options={"simulate": True}, **LOOP)) == (
            "an endless loop of immediate transitions (there, back) stops time at the marking a=1"
        )
