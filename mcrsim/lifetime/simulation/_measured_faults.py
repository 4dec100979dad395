"""Faults that do what a campaign saw them do: a SimPy process for each board in each role."""

from collections.abc import Callable, Iterator, Mapping

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from mcrsim.design import Coverage, Effect, Role
from mcrsim.lifetime.simulation._draws import equally_likely, exponential, weighted
from mcrsim.lifetime.simulation._policies import Policy
from mcrsim.lifetime.simulation._system_state import BoardState, SystemState


class MeasuredFaults:
    """Strikes a serving machine, and tells the policy of the boards that need mending."""

    def __init__(
        self,
        env: simpy.Environment,
        machine: SystemState,
        policy: Policy,
        coverage: Coverage,
        rng: Generator,
    ) -> None:
        self._env = env
        self._machine = machine
        self._policy = policy
        self._coverage = coverage
        self._rng = rng
        self._notice_times = exponential(rng, coverage.notice_h)
        self._either_supervisor = equally_likely(rng, machine.supervisors)
        self._line_ports = machine.ports[:-1] if machine.redundant else machine.ports

        # A hidden fault that nothing can bring out is left out: it would stay, and no cycle end.
        seen = {kind for kind, tally in coverage.tallies.items() if tally.faults}
        mismatches = [("supervisor", "isolated"), ("supervisor", "recovered")]
        if not coverage.arbiter_has_lamp:
            mismatches.append(("arbiter", "isolated"))
        elif machine.redundant:
            machine.arbiter.pool.spares_left = 1  # the machine serves while it awaits its repair
        self._arbiter_is_used = not seen.isdisjoint(mismatches)
        self._switch_is_used = not seen.isdisjoint([("port", "isolated"), ("switch", "isolated")])

    def start(self) -> float:
        """Start the processes. Gives the rate of the faults that are simulated one by one."""
        machine, coverage = self._machine, self._coverage
        rate_of_one = coverage.fault_rate / sum(tally.faults for tally in coverage.tallies.values())
        rates: dict[Role, dict[Effect, float]] = {}
        for (role, effect), tally in sorted(coverage.tallies.items()):
            is_compared = machine.redundant and role == "supervisor"
            if effect == "harmless" or (effect == "recovered" and not is_compared):
                machine.steady_interruption += rate_of_one * tally.faults * tally.interruption_h
            elif tally.faults:
                rates.setdefault(role, {})[effect] = rate_of_one * tally.faults

        for role, effects in rates.items():
            posts = self._posts(role)
            for post in posts:
                gaps = exponential(self._rng, len(posts) / sum(effects.values()))
                self._env.process(self._suffer(role, post, gaps, effects))
        return sum(sum(effects.values()) for effects in rates.values())

    def _posts(self, role: Role) -> list[Callable[[], BoardState | None]]:
        """For each place of this role, a function that gives the board now working there."""
        machine = self._machine
        spare = machine.ports[-1]

        def held_by(
            board: BoardState, stand_in: BoardState | None = None
        ) -> Callable[[], BoardState | None]:
            return lambda: stand_in if board.failed else board

        match role:
            case "supervisor":
                return [held_by(board) for board in machine.supervisors]
            case "port":
                return [held_by(board, spare) for board in self._line_ports]
            case "spare":
                return [lambda: spare if spare.pool.spares_left else None]
            case "arbiter":
                return [held_by(machine.arbiter)]
            case "switch":
                return [held_by(machine.switch)]

    def _suffer(
        self,
        role: Role,
        post: Callable[[], BoardState | None],
        gaps: Iterator[float],
        rates: Mapping[Effect, float],
    ) -> ProcessGenerator:
        machine = self._machine
        for gap, effect in zip(gaps, weighted(self._rng, rates), strict=True):
            yield self._env.timeout(gap)
            if machine.serving and (board := post()):
                self._strike(board, role, effect)
                if machine.serving:
                    machine.interrupt(self._coverage.tallies[role, effect].interruption_h)

    def _strike(self, board: BoardState, role: Role, effect: Effect) -> None:
        machine = self._machine
        match role, effect:
            case _, "outage" | "silent-outage":
                self._stop_machine(board, silently=effect == "silent-outage")
            case "supervisor", "isolated" | "recovered":
                self._mismatch(board, permanent=effect == "isolated")
            case "arbiter", "isolated" if self._coverage.arbiter_has_lamp:
                self._lose(board)
            case "arbiter", "isolated":
                victim = next(board for board in self._either_supervisor if not board.failed)
                self._mismatch(victim, permanent=True)
            case "port", "isolated":
                self._lose_port(board)
            case "switch", "isolated":
                self._lose_port(next(port for port in machine.ports if not port.failed))
            case "spare", "isolated":
                self._lose(board)
            case "supervisor", "dormant" if self._arbiter_is_used:
                machine.hidden_faults.add(board)
            case "supervisor" | "arbiter", "disarming" if self._arbiter_is_used:
                machine.hidden_faults.add(machine.arbiter)
            case "port" | "spare" | "switch", "disarming" if self._switch_is_used:
                machine.hidden_faults.add(machine.switch)

    def _mismatch(self, struck: BoardState, permanent: bool) -> None:
        """A Supervisor goes wrong in a way that only the arbiter can put right."""
        machine = self._machine
        hidden = machine.hidden_faults
        if not struck.pool.spares_left:
            hidden.discard(struck)
            machine.fail(struck)
            self._policy.overlook(struck, next(self._notice_times))
        elif machine.arbiter in hidden or machine.arbiter.failed:
            hidden.discard(machine.arbiter)
            self._stop_machine(struck, silently=True)
        else:
            found = [
                sv for sv in machine.supervisors if sv in hidden or (permanent and sv is struck)
            ]
            hidden.difference_update(found)
            self._lose(*found)

    def _lose_port(self, port: BoardState) -> None:
        machine = self._machine
        if port.pool.spares_left and machine.switch in machine.hidden_faults:
            machine.hidden_faults.remove(machine.switch)
            self._stop_machine(port, silently=False)
        else:
            self._lose(port)

    def _lose(self, *boards: BoardState) -> None:
        for board in boards:
            self._machine.fail(board)
        self._policy.report(*boards)

    def _stop_machine(self, culprit: BoardState, silently: bool) -> None:
        if culprit in self._machine.supervisors:
            self._machine.hidden_faults.discard(culprit)
        self._machine.fail_fatally(culprit)
        if silently:
            self._policy.overlook(culprit, next(self._notice_times))
        else:
            self._policy.report(culprit)
