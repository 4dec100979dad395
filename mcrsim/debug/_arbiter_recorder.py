"""Records the arbiter's inputs as its rule reads them, and its outputs as the cables carry them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mcrsim.arbiter import (
    NEEDS,
    SHIPPED_ARBITERS,
    ArbiterInputs,
    ArbiterLogic,
    ArbiterOutputs,
    State,
)
from mcrsim.boards import habsv_lines
from mcrsim.debug._rerun import listen, steady_level
from mcrsim.debug._signals import Changes, Signal
from mcrsim.kernel import Clock, Process
from mcrsim.machine.processes import ArbiterProcess, Supervisors

_OUTPUTS = ("trap", "arbreset", "habsv1", "habsv2", "lamp1", "lamp2", "state")
_REGISTERS = ("state", "count")
_WITHOUT_A_CABLE = (*_REGISTERS, "lamp1", "lamp2", "lamp_arbiter")
_TWO_LINES = {
    name: (Signal("cables", f"{name.upper()}_SV1"), Signal("cables", f"{name.upper()}_SV2"))
    for name in ("trap", "arbreset")
}


def arbiter_signal(field: str) -> Signal:
    return Signal("arbiter", field.upper(), 2 if field in _REGISTERS else 1)


def _fields_of(logic: ArbiterLogic) -> list[str]:
    own = logic not in SHIPPED_ARBITERS.values()  # a user's rule may drive anything
    optional = {
        "count": NEEDS["count"] in logic.circuits,
        "lamp_arbiter": own or NEEDS["self_test_failed"] in logic.circuits,
        "pe_reset": own,
    }
    return [*logic.inputs, *_OUTPUTS, *(field for field, present in optional.items() if present)]


def _as_one(lines: int, ordered: bool) -> bool:
    """One level for a signal with a line to each Supervisor. Shows a wrong line, if any."""
    return lines == 0b11 if ordered else lines != 0


class ArbiterRecorder:
    """Put it on before the machine runs, or runs on from a snapshot.

    The machine may apply the rule twice in a tick: ARBRESET, say, drops the RESDIAGs that caused
    it. So that the cause stays visible, whatever follows a move is shown one tick later.
    """

    def __init__(
        self, arbiter: ArbiterProcess, supervisors: Supervisors, changes: Changes, now: int
    ) -> None:
        self._arbiter = arbiter
        self._supervisors = supervisors
        self._changes = changes
        self._logic = arbiter.logic
        self._signals = {field: arbiter_signal(field) for field in _fields_of(arbiter.logic)}
        self._seen: list[tuple[ArbiterInputs, ArbiterOutputs, ArbiterOutputs]] = []
        self._moved_at = -1
        self._inputs_held_at = -1
        self._ordered_reset_at = -1
        self._waited = False
        self.signals = [*self._signals.values(), *_TWO_LINES["trap"], *_TWO_LINES["arbreset"]]

        for signal in self.signals:
            changes.set(now, signal, 0)
        self._show_the_start(now)
        arbiter.logic = replace(arbiter.logic, rule=self._rule)
        arbiter.process = partial(self._follow, arbiter.process)  # type: ignore[method-assign]
        listen(arbiter, "general_reset", self._after_a_look)
        listen(supervisors, "receive", self._show_cables)

    def _show_the_start(self, now: int) -> None:
        outputs, supervisors = self._arbiter.outputs, self._supervisors
        if now == 0:  # the general reset at power-up came before the probe
            self._seen.append((ArbiterInputs(general_reset=True), outputs, outputs))
        self._after_a_look(now)
        trap = steady_level(supervisors.cables.trap, 0b11 * outputs.trap)
        habsv = steady_level(supervisors.cables.habsv, habsv_lines(outputs))
        self._show_cables(trap, habsv, 0, now)

    def _rule(self, before: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
        after = self._logic.rule(before, inputs)
        self._seen.append((inputs, before, after))
        return after

    def _follow(self, process: Callable[[Clock], Process], clock: Clock) -> Process:
        for sleep in process(clock):
            self._after_a_look(clock.tick)
            yield sleep

    def _after_a_look(self, now: int) -> None:
        for inputs, before, after in self._seen:
            self._show_decision(inputs, before, after, now)
        self._seen.clear()
        for field in _WITHOUT_A_CABLE:
            self._set(max(now, self._moved_at), field, getattr(self._arbiter.outputs, field))
        self._show_steady_inputs(max(now, self._inputs_held_at + 1))

    def _show_decision(
        self, inputs: ArbiterInputs, before: ArbiterOutputs, after: ArbiterOutputs, now: int
    ) -> None:
        at = self._inputs_held_at = max(now, self._moved_at + 1)
        if inputs.general_reset:  # the rule is shown no other input with it
            self._show_steady_inputs(at)
            self._changes.pulse(at, self._signals["general_reset"])
        else:
            for field in self._logic.inputs:
                self._set(at, field, getattr(inputs, field))
        if after != before or inputs.general_reset:
            self._moved_at = at
        if after.arbreset:
            self._ordered_reset_at = at
        if after.pe_reset:
            self._changes.pulse(at, self._signals["pe_reset"])
        self._waited = inputs.wait_over and before.state == after.state == State.DIAGNOSING

    def _show_steady_inputs(self, at: int) -> None:
        """The inputs between the rule's evaluations, without the pulses and glitches."""
        arbiter, supervisors = self._arbiter, self._supervisors
        resdiag = steady_level(supervisors.cables.resdiag, supervisors.passed)
        self._set(at, "mismatch", arbiter.comparator.mismatch)
        self._set(at, "wait_over", steady_level(arbiter.board.timer, self._waited))
        self._set(at, "resdiag1", resdiag & 1)
        self._set(at, "resdiag2", resdiag >> 1)
        self._set(at, "bus_silent", steady_level(arbiter.board.watchdog, 0))
        self._set(at, "self_test_failed", steady_level(arbiter.board.self_test, 0))

    def _show_cables(self, trap: int, habsv: int, arbreset: int, now: int) -> None:
        at = max(now, self._moved_at)
        self._set(at, "habsv1", habsv & 1)
        self._set(at, "habsv2", habsv >> 1)
        self._set(at, "trap", _as_one(trap, self._arbiter.outputs.trap))
        if _as_one(arbreset, self._ordered_reset_at == at):
            self._changes.pulse(at, self._signals["arbreset"])
        for bit in (0, 1):
            self._changes.set(at, _TWO_LINES["trap"][bit], trap >> bit & 1)
            if arbreset >> bit & 1:
                self._changes.pulse(at, _TWO_LINES["arbreset"][bit])

    def _set(self, tick: int, field: str, level: int) -> None:
        if field in self._signals:
            self._changes.set(tick, self._signals[field], int(level))
