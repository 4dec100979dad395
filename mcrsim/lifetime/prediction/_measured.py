"""The MCR as a Markov chain whose faults do what a campaign saw them do."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

from mcrsim.design import Coverage, Design, Effect, Maintenance, Role
from mcrsim.lifetime.prediction._ideal import UNLIMITED, crews_of
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.solvers import (
    FloatOrArray,
    accurate_sum,
    explore_chain,
    mean_time_to_absorption,
    steady_state,
)

FaultClass = tuple[Role, Effect]

# A culprit holds the machine down until it is mended. Nothing fails meanwhile, so it does not
# matter which board it is.
_Job = Literal["sv", "pe", "arbiter", "culprit"]


@dataclass(frozen=True, slots=True)
class _State:
    queue: tuple[_Job, ...] = ()  # the boards to mend, sorted unless their order matters
    unnoticed: _Job | None = None
    dormant: int = 0  # the Supervisors in service that would fail a diagnosis
    arbiter_disarmed: bool = False
    switch_disarmed: bool = False

    @property
    def is_down(self) -> bool:
        spares_ran_out = len(set(self.queue)) < len(self.queue)
        return spares_ran_out or "culprit" in self.queue or self.unnoticed is not None


_ALL_GOOD = _State()
_OVERHAUL = _State(("culprit",))
_AFTER_OVERHAUL = (_ALL_GOOD, _State(("sv",)), _State(("pe",)), _State(("pe", "sv")))

_ARBITER_ISOLATED: FaultClass = ("arbiter", "isolated")
_NEED_ARBITER = {("supervisor", "isolated"), ("supervisor", "recovered")}
_NEED_SWITCH = {("port", "isolated"), ("switch", "isolated")}


def predict_measured(design: Design, maintenance: Maintenance, coverage: Coverage) -> Prediction:
    """Solve the chain for a campaign's tallies. Raises ValueError if they do not fit the design.

    Repair times are taken as exponential, with no shifts and no stock.
    """
    mttf_h, unavailability = solve(design, maintenance, coverage, shares_of(design, coverage))
    return Prediction(maintenance, float(mttf_h), float(unavailability))


def shares_of(design: Design, coverage: Coverage) -> dict[FaultClass, float]:
    """Of each kind of fault that was seen. Raises ValueError if they do not fit the design."""
    _check(design, coverage)
    faults = {kind: tally.faults for kind, tally in coverage.tallies.items() if tally.faults}
    return {kind: count / sum(faults.values()) for kind, count in faults.items()}


def solve(
    design: Design,
    maintenance: Maintenance,
    coverage: Coverage,
    shares: Mapping[FaultClass, FloatOrArray],
) -> tuple[FloatOrArray, FloatOrArray]:
    """The MTTF and unavailability if each kind of fault had this positive share of all faults."""
    rules = MeasuredRules(design, maintenance, coverage, shares)
    time_in = steady_state(explore_chain(_ALL_GOOD, rules.moves))
    down = accurate_sum(time_in[state] for state in time_in if state.is_down)
    paused = accurate_sum(
        time_in[state] * rules.pauses(state) for state in time_in if not state.is_down
    )
    mttf_h = mean_time_to_absorption(_ALL_GOOD, rules.moves, lambda state: state.is_down)
    return mttf_h, (down + paused) / (1 + paused)


def _check(design: Design, coverage: Coverage) -> None:
    if not 0 < coverage.fault_rate < math.inf:
        raise ValueError(f"the fault rate must be positive, not {coverage.fault_rate}")
    if not 0 <= coverage.notice_h < math.inf:
        raise ValueError(f"the time to notice must be zero or more, not {coverage.notice_h}")
    if not any(tally.faults for tally in coverage.tallies.values()):
        raise ValueError("the coverage holds no fault")
    for (role, effect), tally in coverage.tallies.items():
        if tally.faults < 0 or not 0 <= tally.interruption_h < math.inf:
            raise ValueError(f"{role}, {effect}: {tally} is impossible")
        if tally.faults and not _is_possible(design, role, effect):
            machine = "redundant" if design.redundant else "simplex"
            raise ValueError(f"{role}, {effect}: the {machine} machine has no such fault")


def _is_possible(design: Design, role: Role, effect: Effect) -> bool:
    if not design.redundant:
        simplex_effects = ("outage", "silent-outage", "recovered", "harmless")
        return role in ("supervisor", "port") and effect in simplex_effects
    known = role in get_args(Role) and effect in get_args(Effect)
    return known and (effect != "dormant" or role == "supervisor")


class MeasuredRules:
    """The chain's rules. They are also a `ChainRules`, which knows no stock and no overtime."""

    start = _ALL_GOOD

    def __init__(
        self,
        design: Design,
        maintenance: Maintenance,
        coverage: Coverage,
        shares: Mapping[FaultClass, FloatOrArray],
    ) -> None:
        self._maintenance = maintenance
        self._crews = crews_of(design, maintenance)
        self._arbiter_has_lamp = coverage.arbiter_has_lamp
        self._supervisors = 2 if design.redundant else 1
        self._after_overhaul = _AFTER_OVERHAUL if design.redundant else (_ALL_GOOD,)
        self._repair_rate = 1 / design.mttr_h
        self._notice_h = coverage.notice_h
        self._rates = {kind: coverage.fault_rate * shares[kind] for kind in sorted(shares)}
        self._pause_h = {kind: tally.interruption_h for kind, tally in coverage.tallies.items()}
        # A hidden fault that nothing brings out would change no figure, but bar the way back.
        self._arbiter_matters = not _NEED_ARBITER.isdisjoint(shares) or (
            _ARBITER_ISOLATED in shares and not coverage.arbiter_has_lamp
        )
        self._switch_matters = not _NEED_SWITCH.isdisjoint(shares)

    def is_down(self, state: _State) -> bool:
        return state.is_down

    def moves(self, state: _State) -> Iterator[tuple[_State, FloatOrArray]]:
        yield from self.faults(state, on_duty=True)
        yield from self.waits(state)
        yield from self.repairs(state, on_duty=True)

    def faults(self, state: _State, on_duty: bool) -> Iterator[tuple[_State, FloatOrArray]]:
        if not state.is_down:
            for _, target, rate in self._faults(state):
                yield self._normalise(target), rate

    def waits(self, state: _State) -> Iterator[tuple[_State, float]]:
        if state.unnoticed:
            yield self._normalise(_noticed(state)), 1 / self._notice_h

    def repairs(self, state: _State, on_duty: bool) -> Iterator[tuple[_State, float]]:
        if self._maintenance == "thesis" and state == _OVERHAUL:
            yield from ((target, self._repair_rate) for target in self._after_overhaul)
        elif on_duty:
            queue = state.queue
            for index in range(min(len(queue), self._crews)):
                repaired = replace(state, queue=queue[:index] + queue[index + 1 :])
                yield self._normalise(_noticed(repaired)), self._repair_rate

    def opening(self, state: _State) -> _State:
        return state

    def pauses(self, state: _State) -> FloatOrArray:
        """The hours of interruption for each hour in a state that gives service."""
        return accurate_sum(
            rate * self._pause_h.get(kind, 0.0)
            for kind, target, rate in self._faults(state)
            if not target.is_down
        )

    def _normalise(self, state: _State) -> _State:
        """Do what takes no time, and forget what no longer matters."""
        if state.unnoticed and self._notice_h == 0:
            state = _noticed(state)
        if self._maintenance == "thesis" and state.is_down and not state.unnoticed:
            return _OVERHAUL
        if self._crews < UNLIMITED:
            return state
        return replace(state, queue=tuple(sorted(state.queue)))

    def _faults(self, state: _State) -> Iterator[tuple[FaultClass, _State, FloatOrArray]]:
        for kind, rate in self._rates.items():
            for target, weight in self._outcomes(state, *kind):
                if weight:
                    yield kind, target, rate * weight

    def _outcomes(self, state: _State, role: Role, effect: Effect) -> list[tuple[_State, float]]:
        """Where a fault leads, each with its share of the rate that the whole machine has."""
        if effect == "harmless" or (effect == "recovered" and role != "supervisor"):
            return [(state, 1)]
        if role == "spare" and "pe" in state.queue:
            return []
        if role == "arbiter" and "arbiter" in state.queue:
            return []
        if (role, effect) == _ARBITER_ISOLATED and self._arbiter_has_lamp:
            return [(_queued(state, "arbiter"), 1)]
        if role == "supervisor" or (role, effect) == _ARBITER_ISOLATED:
            working = self._supervisors - state.queue.count("sv")
            each = 1 / (self._supervisors if role == "supervisor" else working)
            return [
                (self._on_supervisor(state, effect, was_dormant=1), each * state.dormant),
                (
                    self._on_supervisor(state, effect, was_dormant=0),
                    each * (working - state.dormant),
                ),
            ]
        return [(self._on_other_board(state, role, effect), 1)]

    def _on_supervisor(self, state: _State, effect: Effect, was_dormant: int) -> _State:
        others_dormant = state.dormant - was_dormant
        struck_out = replace(state, dormant=others_dormant)
        match effect:
            case "outage" | "silent-outage":
                return _stopped(struck_out, effect)
            case "dormant" if self._arbiter_matters:
                return replace(state, dormant=others_dormant + 1)
            case "disarming" if self._arbiter_matters:
                return replace(state, arbiter_disarmed=True)
            case "isolated" | "recovered" if "sv" in state.queue:
                return replace(struck_out, unnoticed="sv")
            case "isolated" | "recovered" if state.arbiter_disarmed or "arbiter" in state.queue:
                return replace(struck_out, unnoticed="culprit", arbiter_disarmed=False)
            case "isolated":
                return _queued(replace(state, dormant=0), "sv", others_dormant + 1)
            case "recovered":
                return _queued(replace(state, dormant=0), "sv", state.dormant)
        return state

    def _on_other_board(self, state: _State, role: Role, effect: Effect) -> _State:
        match effect:
            case "outage" | "silent-outage":
                return _stopped(state, effect)
            case "disarming" if role == "arbiter":
                return replace(state, arbiter_disarmed=self._arbiter_matters)
            case "disarming":
                return replace(state, switch_disarmed=self._switch_matters)
            case "isolated" if (
                role != "spare" and state.switch_disarmed and "pe" not in state.queue
            ):
                return _queued(replace(state, switch_disarmed=False), "culprit")
            case _:
                return _queued(state, "pe")


def _queued(state: _State, job: _Job, count: int = 1) -> _State:
    return replace(state, queue=state.queue + (job,) * count)


def _stopped(state: _State, effect: Effect) -> _State:
    return _queued(state, "culprit") if effect == "outage" else replace(state, unnoticed="culprit")


def _noticed(state: _State) -> _State:
    return _queued(replace(state, unnoticed=None), state.unnoticed) if state.unnoticed else state
