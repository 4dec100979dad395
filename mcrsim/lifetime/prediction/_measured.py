"""The machine as a Markov chain whose faults have the effects that a campaign measured.

docs/lifetime.md tabulates the rules.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import get_args

from mcrsim._errors import InputError
from mcrsim.design import Coverage, Effect, Maintenance, RepairableSystem, Role, SpecialRole
from mcrsim.lifetime.prediction._ideal import UNLIMITED, crews_of, has_spares, working_conditions
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.solvers import (
    FloatOrArray,
    accurate_sum,
    explore_chain,
    mean_time_to_absorption,
    steady_state,
)

FaultClass = tuple[Role, Effect]

# A job in the repair queue is named by the kind of its board, or else is this one: the board whose
# fault stopped the machine despite any spare. Nothing fails until that board is repaired, so its
# kind does not matter.
_CULPRIT = "culprit"


@dataclass(frozen=True, slots=True)
class _State:
    queue: tuple[str, ...] = ()  # the jobs to do, sorted unless their order matters
    unnoticed: str | None = None
    dormant: int = 0  # the Supervisors in service that would fail a diagnosis
    arbiter_disarmed: bool = False
    switch_disarmed: bool = False


_ALL_GOOD = _State()
_OVERHAUL = _State((_CULPRIT,))

_ARBITER_ISOLATED: FaultClass = (SpecialRole.ARBITER, "isolated")
_NEED_ARBITER = {(SpecialRole.SUPERVISOR, "isolated"), (SpecialRole.SUPERVISOR, "recovered")}
_NEED_SWITCH = {(SpecialRole.PORT, "isolated"), (SpecialRole.SWITCH, "isolated")}

_PAIR_ROLES = frozenset({SpecialRole.SUPERVISOR, SpecialRole.ARBITER})
_SWITCHED_ROLES = frozenset({SpecialRole.PORT, SpecialRole.SPARE, SpecialRole.SWITCH})


def predict_measured(
    system: RepairableSystem, maintenance: Maintenance, coverage: Coverage
) -> Prediction:
    """Solve the chain for a campaign's tallies. Raises ValueError if they do not fit the system.

    Repair times are taken as exponential, with no shifts and no stock.
    """
    mttf_h, unavailability = solve(system, maintenance, coverage, shares_of(system, coverage))
    return Prediction(maintenance, float(mttf_h), float(unavailability))


def shares_of(system: RepairableSystem, coverage: Coverage) -> dict[FaultClass, float]:
    """Each class of fault's share of the sample. Raises ValueError if they do not fit `system`."""
    _check(system, coverage)
    faults = {fault: tally.faults for fault, tally in coverage.tallies.items() if tally.faults}
    return {fault: count / sum(faults.values()) for fault, count in faults.items()}


def solve(
    system: RepairableSystem,
    maintenance: Maintenance,
    coverage: Coverage,
    shares: Mapping[FaultClass, FloatOrArray],
) -> tuple[FloatOrArray, FloatOrArray]:
    """The MTTF and unavailability if each class of fault had this positive share of all faults."""
    rules = MeasuredRules(system, maintenance, coverage, shares)
    time_in = steady_state(explore_chain(_ALL_GOOD, rules.moves))
    down = accurate_sum(time_in[state] for state in time_in if rules.is_down(state))
    paused = accurate_sum(
        time_in[state] * rules.pauses(state) for state in time_in if not rules.is_down(state)
    )
    mttf_h = mean_time_to_absorption(_ALL_GOOD, rules.moves, rules.is_down)
    return mttf_h, (down + paused) / (1 + paused)


def _check(system: RepairableSystem, coverage: Coverage) -> None:
    if not 0 < coverage.fault_rate < math.inf:
        raise ValueError(f"the fault rate must be positive, not {coverage.fault_rate}")
    if not 0 <= coverage.notice_h < math.inf:
        raise ValueError(f"the time to notice must be zero or more, not {coverage.notice_h}")
    if not any(tally.faults for tally in coverage.tallies.values()):
        raise ValueError("the coverage holds no fault")
    for (role, effect), tally in coverage.tallies.items():
        if tally.faults < 0 or not 0 <= tally.interruption_h < math.inf:
            raise ValueError(f"{role}, {effect}: {tally} is impossible")
        if tally.faults and not _is_possible(system, role, effect):
            machine = "redundant" if has_spares(system) else "simplex"
            raise InputError(f"{role}, {effect}: the {machine} machine has no such fault")


def _is_possible(system: RepairableSystem, role: Role, effect: Effect) -> bool:
    if role in _special_roles(system):
        return effect in get_args(Effect) and (
            effect != "dormant" or role == SpecialRole.SUPERVISOR
        )
    if role not in (pool.kind for pool in system.pools):
        return False
    if effect == "isolated":
        # The firmware cannot do without a Supervisor or a port that has no spare.
        return role not in (SpecialRole.SUPERVISOR, SpecialRole.PORT)
    return effect in ("outage", "silent-outage", "recovered", "harmless")


def _special_roles(system: RepairableSystem) -> frozenset[Role]:
    """The roles that follow rules of their own in this machine, and not the plain rule.

    Raises InputError if its redundancy is of a sort that those rules do not describe.
    """
    fitted = Counter({pool.kind: pool.needed + pool.spares for pool in system.pools})
    spares = Counter({pool.kind: pool.spares for pool in system.pools})
    supervisors, arbiters = fitted[SpecialRole.SUPERVISOR], fitted[SpecialRole.ARBITER]
    spare_supervisors = spares[SpecialRole.SUPERVISOR]
    spare_ports, switches = spares[SpecialRole.PORT], fitted[SpecialRole.SWITCH]
    roles: frozenset[Role] = frozenset()
    if spare_supervisors or arbiters:
        if (supervisors, spare_supervisors, arbiters) != (2, 1, 1):
            raise InputError(
                "measured coverage has rules only for a pair of Supervisors under one arbiter, "
                f"but this machine has {supervisors} with {supervisors - spare_supervisors} "
                f"needed, under {arbiters}; use ideal coverage"
            )
        roles |= _PAIR_ROLES
    if spare_ports or switches:
        if (spare_ports, switches) != (1, 1):
            raise InputError(
                "measured coverage has rules only for one spare port behind one switch, "
                f"but this machine has {spare_ports} behind {switches}; use ideal coverage"
            )
        roles |= _SWITCHED_ROLES
    return roles


class MeasuredRules:
    """The chain's transitions. As `ChainRules` they allow shifts, but no stock or overtime."""

    start = _ALL_GOOD

    def __init__(
        self,
        system: RepairableSystem,
        maintenance: Maintenance,
        coverage: Coverage,
        shares: Mapping[FaultClass, FloatOrArray],
    ) -> None:
        self._maintenance = maintenance
        self._crews = crews_of(system, maintenance)
        self._arbiter_has_lamp = coverage.arbiter_has_lamp
        self._special_roles = _special_roles(system)
        self._fitted = {pool.kind: pool.needed + pool.spares for pool in system.pools}
        # How many jobs of each name the queue can hold while the machine gives service
        self._tolerated = {pool.kind: pool.spares for pool in system.pools} | {_CULPRIT: 0}
        if coverage.arbiter_has_lamp:
            self._tolerated[SpecialRole.ARBITER] = 1
        self._after_overhaul = [_State(failed) for failed in working_conditions(system)]
        self._repair_rate = 1 / system.mttr_h
        self._notice_h = coverage.notice_h
        self._rates = {fault: coverage.fault_rate * shares[fault] for fault in sorted(shares)}
        self._pause_h = {fault: tally.interruption_h for fault, tally in coverage.tallies.items()}
        # A hidden fault that no other fault can reveal is left out. It would change no figure, but
        # the chain could never return to its start.
        self._arbiter_matters = not _NEED_ARBITER.isdisjoint(shares) or (
            _ARBITER_ISOLATED in shares and not coverage.arbiter_has_lamp
        )
        self._switch_matters = not _NEED_SWITCH.isdisjoint(shares)

    def is_down(self, state: _State) -> bool:
        queue = state.queue
        return state.unnoticed is not None or any(
            queue.count(job) > self._tolerated[job] for job in queue
        )

    def moves(self, state: _State) -> Iterator[tuple[_State, FloatOrArray]]:
        yield from self.faults(state, on_duty=True)
        yield from self.waits(state)
        yield from self.repairs(state, on_duty=True)

    def faults(self, state: _State, on_duty: bool) -> Iterator[tuple[_State, FloatOrArray]]:
        if not self.is_down(state):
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
            rate * self._pause_h.get(fault, 0.0)
            for fault, target, rate in self._faults(state)
            if not self.is_down(target)
        )

    def _normalise(self, state: _State) -> _State:
        """Apply the changes that take no time, and merge the states that behave alike."""
        if state.unnoticed and self._notice_h == 0:
            state = _noticed(state)
        if self._maintenance == "thesis" and self.is_down(state) and not state.unnoticed:
            return _OVERHAUL
        if self._crews < UNLIMITED:
            return state
        return replace(state, queue=tuple(sorted(state.queue)))

    def _faults(self, state: _State) -> Iterator[tuple[FaultClass, _State, FloatOrArray]]:
        for fault, rate in self._rates.items():
            for target, weight in self._outcomes(state, *fault):
                if weight:
                    yield fault, target, rate * weight

    def _outcomes(self, state: _State, role: Role, effect: Effect) -> list[tuple[_State, float]]:
        """The states that a fault can lead to, each with its share of the fault's rate.

        That rate is for a machine with every board good, so the shares need not add up to 1.
        """
        is_compared = role == SpecialRole.SUPERVISOR and role in self._special_roles
        if effect == "harmless" or (effect == "recovered" and not is_compared):
            return [(state, 1)]
        if role not in self._special_roles:
            working = self._fitted[role] - state.queue.count(role)
            target = _queued(state, role) if effect == "isolated" else _stopped(state, effect)
            return [(target, working / self._fitted[role])]
        if role == SpecialRole.SPARE and SpecialRole.PORT in state.queue:
            return []
        if role == SpecialRole.ARBITER and SpecialRole.ARBITER in state.queue:
            return []
        if (role, effect) == _ARBITER_ISOLATED and self._arbiter_has_lamp:
            return [(_queued(state, SpecialRole.ARBITER), 1)]
        if role == SpecialRole.SUPERVISOR or (role, effect) == _ARBITER_ISOLATED:
            fitted = self._fitted[SpecialRole.SUPERVISOR]
            working = fitted - state.queue.count(SpecialRole.SUPERVISOR)
            each = 1 / (fitted if role == SpecialRole.SUPERVISOR else working)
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
            case "isolated" | "recovered" if SpecialRole.SUPERVISOR in state.queue:
                return replace(struck_out, unnoticed=SpecialRole.SUPERVISOR)
            case "isolated" | "recovered" if (
                state.arbiter_disarmed or SpecialRole.ARBITER in state.queue
            ):
                return replace(struck_out, unnoticed=_CULPRIT, arbiter_disarmed=False)
            case "isolated":
                return _queued(
                    replace(state, dormant=0), SpecialRole.SUPERVISOR, others_dormant + 1
                )
            case "recovered":
                return _queued(replace(state, dormant=0), SpecialRole.SUPERVISOR, state.dormant)
        return state

    def _on_other_board(self, state: _State, role: Role, effect: Effect) -> _State:
        match effect:
            case "outage" | "silent-outage":
                return _stopped(state, effect)
            case "disarming" if role == SpecialRole.ARBITER:
                return replace(state, arbiter_disarmed=self._arbiter_matters)
            case "disarming":
                return replace(state, switch_disarmed=self._switch_matters)
            case "isolated" if (
                role != SpecialRole.SPARE
                and state.switch_disarmed
                and SpecialRole.PORT not in state.queue
            ):
                return _queued(replace(state, switch_disarmed=False), _CULPRIT)
            case _:
                return _queued(state, SpecialRole.PORT)


def _queued(state: _State, job: str, count: int = 1) -> _State:
    return replace(state, queue=state.queue + (job,) * count)


def _stopped(state: _State, effect: Effect) -> _State:
    return _queued(state, _CULPRIT) if effect == "outage" else replace(state, unnoticed=_CULPRIT)


def _noticed(state: _State) -> _State:
    return _queued(replace(state, unnoticed=None), state.unnoticed) if state.unnoticed else state
