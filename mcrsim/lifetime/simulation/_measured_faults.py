"""Simulates faults with the effects that a campaign measured.

There is a SimPy process for each position in each role. docs/lifetime.md tabulates the rules.
"""

from collections.abc import Callable, Iterator, Mapping

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from mcrsim._errors import InputError
from mcrsim.design import Coverage, Effect, Role, SpecialRole
from mcrsim.lifetime.simulation._draws import equally_likely, exponential, weighted
from mcrsim.lifetime.simulation._policies import Policy
from mcrsim.lifetime.simulation._system_state import BoardState, SystemState


class MeasuredFaults:
    """Injects faults while the machine gives service, and reports failed boards to the policy.

    Raises InputError if it has no rules for this machine or for one of the coverage's faults.
    """

    def __init__(
        self,
        env: simpy.Environment,
        state: SystemState,
        policy: Policy,
        coverage: Coverage,
        rng: Generator,
    ) -> None:
        self._env = env
        self._state = state
        self._policy = policy
        self._coverage = coverage
        self._rng = rng
        self._notice_times = exponential(rng, coverage.notice_h)
        self._is_compared = _has_mechanism(
            state, SpecialRole.SUPERVISOR, SpecialRole.ARBITER, fitted=2
        )
        self._is_switched = _has_mechanism(state, SpecialRole.PORT, SpecialRole.SWITCH)
        self._special_roles: set[Role] = set()
        if self._is_compared:
            self._special_roles |= {SpecialRole.SUPERVISOR, SpecialRole.ARBITER}
            self._supervisors = state.pools[SpecialRole.SUPERVISOR].boards
            (self._arbiter,) = state.pools[SpecialRole.ARBITER].boards
            self._either_supervisor = equally_likely(rng, self._supervisors)
            if coverage.arbiter_has_lamp:
                self._arbiter.pool.spares_left = 1  # the machine serves while it awaits its repair
        if self._is_switched:
            self._special_roles |= {SpecialRole.PORT, SpecialRole.SPARE, SpecialRole.SWITCH}
            self._ports = state.pools[SpecialRole.PORT].boards
            (self._switch,) = state.pools[SpecialRole.SWITCH].boards

        seen = {fault for fault, tally in coverage.tallies.items() if tally.faults}
        for role, effect in sorted(seen):
            if role not in self._special_roles and (
                role not in state.pools or effect in ("dormant", "disarming")
            ):
                raise InputError(f"{role}, {effect}: the simulation has no rule for such a fault")

        # A hidden fault that no other fault can reveal is left out. It would change no figure, but
        # it would never be cleared, and so no cycle would end.
        mismatches = [(SpecialRole.SUPERVISOR, "isolated"), (SpecialRole.SUPERVISOR, "recovered")]
        if not coverage.arbiter_has_lamp:
            mismatches.append((SpecialRole.ARBITER, "isolated"))
        switch_overs = [(SpecialRole.PORT, "isolated"), (SpecialRole.SWITCH, "isolated")]
        self._arbiter_is_used = not seen.isdisjoint(mismatches)
        self._switch_is_used = not seen.isdisjoint(switch_overs)

    def start(self) -> float:
        """Start the processes, and return the total rate of the faults that they simulate.

        Faults that only interrupt service are not simulated one by one. They add a steady share of
        downtime.
        """
        state, coverage = self._state, self._coverage
        rate_of_one = coverage.fault_rate / sum(tally.faults for tally in coverage.tallies.values())
        rates: dict[Role, dict[Effect, float]] = {}
        for (role, effect), tally in sorted(coverage.tallies.items()):
            is_compared = self._is_compared and role == SpecialRole.SUPERVISOR
            if effect == "harmless" or (effect == "recovered" and not is_compared):
                state.steady_interruption += rate_of_one * tally.faults * tally.interruption_h
            elif tally.faults:
                rates.setdefault(role, {})[effect] = rate_of_one * tally.faults

        for role, effects in rates.items():
            positions = self._positions(role)
            for position in positions:
                gaps = exponential(self._rng, len(positions) / sum(effects.values()))
                self._env.process(self._fault_process(role, position, gaps, effects))
        return sum(sum(effects.values()) for effects in rates.values())

    def _positions(self, role: Role) -> list[Callable[[], BoardState | None]]:
        """For each position in this role, a function that returns the board now working there."""

        def held_by(
            board: BoardState, stand_in: BoardState | None = None
        ) -> Callable[[], BoardState | None]:
            return lambda: stand_in if board.failed else board

        if self._is_switched and role in (SpecialRole.PORT, SpecialRole.SPARE):
            *on_lines, spare = self._ports
            if role == SpecialRole.PORT:
                return [held_by(board, spare) for board in on_lines]
            return [lambda: spare if spare.pool.spares_left else None]
        return [held_by(board) for board in self._state.pools[role].boards]

    def _fault_process(
        self,
        role: Role,
        position: Callable[[], BoardState | None],
        gaps: Iterator[float],
        rates: Mapping[Effect, float],
    ) -> ProcessGenerator:
        state = self._state
        for gap, effect in zip(gaps, weighted(self._rng, rates), strict=True):
            yield self._env.timeout(gap)
            if state.serving and (board := position()):
                self._strike(board, role, effect)
                if state.serving:
                    state.interrupt(self._coverage.tallies[role, effect].interruption_h)

    def _strike(self, board: BoardState, role: Role, effect: Effect) -> None:
        state = self._state
        match role, effect:
            case _, "outage" | "silent-outage":
                if self._is_compared and role == SpecialRole.SUPERVISOR:
                    state.hidden_faults.discard(board)  # the repair also clears a dormant fault
                self._stop_machine(board, silently=effect == "silent-outage")
            case _, "isolated" if role not in self._special_roles:
                self._lose(board)
            case SpecialRole.SUPERVISOR, "isolated" | "recovered":
                self._mismatch(board, permanent=effect == "isolated")
            case SpecialRole.ARBITER, "isolated" if self._coverage.arbiter_has_lamp:
                self._lose(board)
            case SpecialRole.ARBITER, "isolated":
                victim = next(board for board in self._either_supervisor if not board.failed)
                self._mismatch(victim, permanent=True)
            case SpecialRole.PORT, "isolated":
                self._lose_port(board)
            case SpecialRole.SWITCH, "isolated":
                self._lose_port(next(port for port in self._ports if not port.failed))
            case SpecialRole.SPARE, "isolated":
                self._lose(board)
            case SpecialRole.SUPERVISOR, "dormant" if self._arbiter_is_used:
                state.hidden_faults.add(board)
            case SpecialRole.SUPERVISOR | SpecialRole.ARBITER, "disarming":
                if self._arbiter_is_used:
                    state.hidden_faults.add(self._arbiter)
            case _, "disarming" if self._switch_is_used:
                state.hidden_faults.add(self._switch)

    def _mismatch(self, struck: BoardState, permanent: bool) -> None:
        """Handle a fault that makes the Supervisors disagree, which the arbiter must resolve."""
        state = self._state
        hidden = state.hidden_faults
        if not struck.pool.spares_left:
            hidden.discard(struck)
            state.fail(struck)
            self._policy.overlook(struck, next(self._notice_times))
        elif self._arbiter in hidden or self._arbiter.failed:
            hidden.difference_update([self._arbiter, struck])
            self._stop_machine(struck, silently=True)
        else:
            found = [
                each
                for each in self._supervisors
                if each in hidden or (permanent and each is struck)
            ]
            hidden.difference_update(found)
            self._lose(*found)

    def _lose_port(self, port: BoardState) -> None:
        state = self._state
        if port.pool.spares_left and self._switch in state.hidden_faults:
            state.hidden_faults.remove(self._switch)
            self._stop_machine(port, silently=False)
        else:
            self._lose(port)

    def _lose(self, *boards: BoardState) -> None:
        for board in boards:
            self._state.fail(board)
        self._policy.report(*boards)

    def _stop_machine(self, culprit: BoardState, silently: bool) -> None:
        self._state.fail_fatally(culprit)
        if silently:
            self._policy.overlook(culprit, next(self._notice_times))
        else:
            self._policy.report(culprit)


def _has_mechanism(
    state: SystemState, protected: str, controller: str, fitted: int | None = None
) -> bool:
    """Whether the pool `protected` has one spare, which one `controller` board brings into use.

    `fitted` is the size that the pool must then have. Raises InputError unless the machine has
    either that arrangement, or no such spare and no such board.
    """
    pool, controllers = state.pools.get(protected), state.pools.get(controller)
    if controllers is None and not (pool and pool.spares):
        return False
    if (
        pool
        and controllers
        and (pool.spares, len(controllers.boards)) == (1, 1)
        and fitted in (None, len(pool.boards))
    ):
        return True
    raise InputError(
        f"measured coverage cannot be simulated with this arrangement of {protected} and "
        f"{controller} boards; use ideal coverage"
    )
