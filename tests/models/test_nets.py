import math

import pytest
from scipy.special import bdtrc
from support.models import close, refusal, solve

from mcrsim.models import Component, Model, Parallel, PetriNet, Series
from mcrsim.models import Transition as Fires
from mcrsim.solvers import _marking_analysis, _net_estimates, _net_runs, _reachability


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
        repair=move("off", "up", rate="off / 2 h"),
    )


def pair(delay="10 h", rate=0.02, runs=1000):
    return net(
        {"up": 2, "off": 0},
        "up == 0",
        options={"runs": runs},
        fail=move("up", "off", rate=f"{rate} * up"),
        repair=move("off", "up", delay=delay),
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
    fail, repair = move("up", "sick", rate="up"), move("off", "up", rate="3 * off")
    places = {"up": 5000, "sick": 0, "off": 0}
    block = net(places, "off > 1250", fail=fail, stop=move("sick", "off", weight=1), repair=repair)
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
        moves = {
            "tick": tick,
            "die": die,
            "repair": Fires(rate=1e-4, outputs="up", inhibitors="up"),
        }
        solution = solve(net({"up": 1}, "up == 0", options={"runs": 200}, **moves))
        assert solution.availability is None
        assert solution.not_converged["availability"].startswith("the simulation has not settled")

    def test_a_failure_that_a_quick_timer_hides_gets_no_long_run(self):
        """It is down half of the time, but no run lasts long enough to fail."""
        fail, repair = move("up", "off", rate=1e-4), move("off", "up", rate=1e-4)
        ticking = {"tick": Fires(delay="1 s"), "fail": fail, "repair": repair}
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

    @pytest.mark.parametrize(
        ("tries", "each", "deadline"),
        [(6, "10 min", "1 h"), (3, "0.1 h", "0.3 h"), (7, "1 h / 7", "1 h"), (50, "20 us", "1 ms")],
    )
    def test_of_timers_that_tie_the_first_written_wins_at_any_hour(self, tries, each, deadline):
        fault = Fires(rate=1e-6, inputs="idle", outputs={"left": tries})
        timers = {
            "attempt": Fires(delay=each, inputs="left"),
            "expire": Fires(delay=deadline, guard="left > 0 and late == 0", outputs="late"),
        }
        for order, reliability in ((timers, 1), (dict(reversed(timers.items())), 0)):
            places = {"idle": 1, "left": 0, "late": 0}
            block = net(places, "late", options={"runs": 200}, fault=fault, **order)
            assert Model(block).curves([1e9]).reliability == (reliability,)

    def test_timers_that_nearly_tie_do_not(self):
        slow, quick = move("up", "off", delay="1 h + 1 us"), Fires(delay="1 h", inputs="up")
        block = net({"up": 1, "off": 0}, "off", options={"runs": 200}, slow=slow, quick=quick)
        assert Model(block).curves([2]).reliability == (1,)

    def test_a_timer_due_at_the_time_asked_has_fired(self):
        block = net(
            {"up": 3}, "up == 0", options={"runs": 200}, t=Fires(delay="0.1 h", inputs="up")
        )
        curves = Model(block).curves([0.2999999, 0.3])
        assert curves.reliability == curves.point_availability == (1, 0)

    @staticmethod
    def rarely(**more):
        """One fault in a billion leads to `lost`, so no run meets it."""
        return net(
            {"up": 1, "fault": 0, "off": 0, "lost": 0},
            "off or lost == 1",
            options={"runs": 200},
            fail=move("up", "fault", rate=0.1),
            usual=move("fault", "off", weight=1),
            rare=move("fault", "lost", weight=1e-9),
            repair=move("off", "up", delay="1 h"),
            **more,
        )

    def test_a_failure_that_absorbs_gives_no_availability_however_rare(self):
        disks = net(
            {"up": 3, "broken": 0},
            "up < 2",
            options={"runs": 200},
            fail=move("up", "broken", rate="1e-2 * up"),
            rebuild=move("broken", "up", delay="1 h", guard="up > 0"),
        )
        for block in (self.rarely(), Series(of=[self.rarely(), Component(rate=0)]), disks):
            solution = solve(block, cut_sets=0)
            assert (solution.availability, solution.intervals["availability"]) == (0, (0, 0))

    def test_a_rare_change_for_good_leaves_the_long_run_unknown(self):
        stop = Fires(rate=1, inputs={"lost": 2}, outputs="lost")
        block = self.rarely(stop=stop, go=Fires(rate=1, guard="lost == 1", outputs="lost"))
        assert (
            solve(block)
            .not_converged["availability"]
            .endswith("100.0% of the runs are still in markings that the net must leave for good")
        )

    def test_a_rare_long_stay_is_pointed_out(self):
        (warning,) = solve(self.rarely(rebuild=move("lost", "up", rate=1e-9))).warnings
        assert warning.endswith("too short to weigh the long stays in the marking lost=1")

    def test_a_net_with_too_many_markings_to_search_says_so(self, monkeypatch):
        monkeypatch.setattr(_marking_analysis, "MAX_MARKINGS", 2)
        (warning,) = solve(self.rarely()).warnings
        assert "a rare failure that is never repaired would be missed" in warning

    def test_a_failure_that_timers_rule_out_is_not_taken_as_certain(self):
        block = net(
            {"up": 1, "kicked": 0, "off": 0},
            "off",
            options={"runs": 200},
            kick=move("up", "kicked", delay="1 h"),
            arm=move("kicked", "up", weight=1),
            bite=move("up", "off", delay="2 h"),
        )
        solution = solve(block)
        assert solution.availability == 1
        assert solution.warnings[0].endswith("if a race of timers ever ended another way")

    def test_a_failure_in_the_instant_between_two_timers_is_not_taken_as_certain(self):
        block = net(
            {"shut": 1, "armed": 1, "open": 0, "off": 0},
            "off",
            options={"runs": 200},
            opens=move("shut", "open", delay="1 h"),
            shuts=Fires(
                delay="1 h",
                inputs={"armed": 1, "open": "open"},
                outputs={"shut": "open", "armed": "open"},
            ),
            struck=move("open", "off", rate=1),
        )
        assert solve(block).availability == 1

    def test_a_dead_end_after_a_failure_leaves_the_mttf_finite(self):
        moves = {"fail": move("up", "off", delay="5 h"), "repair": Fires(rate=1, inputs="off")}
        assert solve(net({"up": 1, "off": 0}, "off", options={"runs": 200}, **moves)).mttf_h == 5

    def test_a_dead_end_that_no_run_meets_is_pointed_out(self):
        solution = solve(self.rarely(vanish=Fires(weight=1, inputs="lost")))
        assert (solution.availability, solution.mttf_h) == (1, math.inf)
        assert solution.warnings[0].startswith(
            "PetriNet: dead end: 'no tokens' is up and has no way"
        )


def test_a_net_that_deadlocks_while_up_is_pointed_out():
    def workshop(*returned):
        return net(
            {"up": 2, "broken": 0, "repairing": 0, "tech": 1},
            "broken + repairing == 2",
            fail=move("up", "broken", rate="1e-3 * up"),
            start=move(["broken", "tech"], "repairing", weight=1),
            repair=move("repairing", returned, rate="1 / 8 h"),
        )

    assert solve(workshop("tech")).warnings == (
        "PetriNet: dead end: 'tech=1' is up and has no way out, so once there it never fails; "
        "look for a misspelt name or a missing transition",
    )
    meant, ratio = solve(workshop("tech", "up")), 8e-3
    assert meant.warnings == ()
    assert meant.unavailability == close(2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2))


def test_a_quick_buffer_does_not_hide_a_slow_failure():
    block = net(
        {"new": 1, "good": 0, "bad": 0, "failed": 0, "q": 0},
        "failed",
        is_good=move("new", "good", weight=1),
        is_bad=move("new", "bad", weight=1),
        good_fails=move("good", "failed", rate=1e-6),
        bad_fails=move("bad", "failed", rate=3e-4),
        put=Fires(rate="0.5 / 1 us", guard="q < 2 and not failed", outputs="q"),
        get=Fires(rate="1 / 1 us", guard="not failed", inputs="q"),
    )
    assert solve(block, 1e4).reliability == close((math.exp(-3) + math.exp(-0.01)) / 2, 1e-9)


def battery(hours):
    return net({"up": 1}, "up == 0", options={"runs": 200}, end=Fires(delay=hours, inputs="up"))


@pytest.mark.parametrize(
    ("kind", "life", "rate", "mttf"),
    [
        (Series, 1000, 1e-6, -math.expm1(-1e-3) / 1e-6),
        (Series, 8760, 1e-5, -math.expm1(-0.0876) / 1e-5),
        (Parallel, 8760, 0.01, 8760),
        (Parallel, 50, 0.01, 50 + 100 * math.exp(-0.5)),
    ],
)
def test_a_fixed_life_in_a_diagram_gives_the_exact_mttf(kind, life, rate, mttf):
    solution = solve(kind(of=[battery(f"{life} h"), Component(rate=rate)]))
    assert (solution.mttf_h, *solution.intervals["mttf_h"]) == close((mttf,) * 3, 1e-9)
    low, high = solution.intervals["mttf_h"]
    assert low < mttf < high


def test_a_life_that_is_nearly_fixed_has_an_interval_that_holds_the_mttf():
    fading = net(
        {"up": 1, "weak": 0},
        "up + weak == 0",
        options={"runs": 2000},
        age=move("up", "weak", delay="1000 h"),
        end=Fires(rate=10, inputs="weak"),
    )
    solution = solve(Series(of=[fading, Component(rate=1e-6)]))
    assert holds(solution, "mttf_h", (1 - math.exp(-1e-3) * 10 / (10 + 1e-6)) / 1e-6)
