"""The arbiter: its rule, wired to the comparator, its timers and the Supervisors."""

from collections.abc import Sequence
from dataclasses import replace

from mcrsim.arbiter import AT_RESET, ArbiterInputs, ArbiterLogic, ArbiterOutputs, State
from mcrsim.boards import Backplane, Board, Comparator
from mcrsim.chips import NEVER, Wires
from mcrsim.kernel import ARBITER, Clock, Process, ticks
from mcrsim.machine.processes._arbiter_story import tell, tell_disputes
from mcrsim.machine.processes._supervisors import Supervisors
from mcrsim.machine.service import Timeline

# The watchdog and the self-test act on each beat. A Supervisor reads the MCRBUS every 25 ms.
BEAT = ticks(0.1)


class Arbiter:
    def __init__(
        self,
        logic: ArbiterLogic,
        wait: int,
        comparator: Comparator,
        supervisors: Supervisors,
        ports: Sequence[Board],
        backplane: Backplane,
        timeline: Timeline,
    ) -> None:
        self.logic = logic
        self.comparator = comparator
        self.outputs = AT_RESET
        self.states = [AT_RESET.state]
        self.mismatches: list[int] = []  # the ticks at which TRAP rose
        self.changed_at = 0
        self.clock_dead = False
        self.state = Wires()
        self.counter = Wires()
        self.timer = Wires()
        self.watchdog = Wires()
        self.self_test = Wires()
        self._supervisors = supervisors
        self._ports = ports
        self._backplane = backplane
        self._timeline = timeline
        self.wait = wait
        self._wait_ends = self._look_again_at = NEVER
        self._beats = not {"watchdog", "self-test"}.isdisjoint(logic.circuits)

    def general_reset(self, now: int) -> None:
        self._enter(self.logic.rule(self.outputs, ArbiterInputs(general_reset=True)), now)

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(ARBITER, self._look_again_at)
            self._look_again_at = NEVER
            if not self.clock_dead:
                self._look(clock.tick)

    def _look(self, now: int) -> None:
        """The rule is applied at every tick, but can give something new only at these."""
        before = self.outputs
        if (upset := self._as_stored(before)) != before:
            self._enter(upset, now)
        inputs = self._read_inputs(now)
        outputs = self.logic.rule(self.outputs, inputs)
        tell_disputes(self._timeline, now, self.comparator)
        # A move that stuck flip-flops undo is none, or it would be made again at every transfer.
        if outputs != self.outputs and self._as_stored(outputs) != self.outputs:
            tell(self._timeline, now, self.outputs, inputs, outputs, self.comparator)
            self._enter(outputs, now)
        next_beat = now + BEAT - now % BEAT if self._beats else NEVER
        wait_ends = self._wait_ends if self._wait_ends > now else NEVER
        self._look_again_at = min(
            now + 1 if self.outputs != before else NEVER, wait_ends, next_beat
        )

    def _read_inputs(self, now: int) -> ArbiterInputs:
        resdiag1, resdiag2 = self._supervisors.read_resdiag()
        beat, circuits = now % BEAT == 0, self.logic.circuits
        quiet_for = now - max(self._backplane.last_read_at, self.changed_at)
        testing = beat and "self-test" in circuits and self.outputs.state == State.COMPARING
        return ArbiterInputs(
            mismatch=self.comparator.mismatch,
            wait_over=bool(self.timer.carry(now >= self._wait_ends)),
            resdiag1=resdiag1,
            resdiag2=resdiag2,
            bus_silent="watchdog" in circuits
            and bool(self.watchdog.carry(beat and quiet_for >= BEAT)),
            self_test_failed=bool(self.self_test.carry(testing and self._fails_its_test())),
        )

    def _fails_its_test(self) -> bool:
        """Show the comparator two unequal bytes. A glitch is left for the next real transfer."""
        output = self.comparator.output
        glitch, output.flipped = output.flipped, 0
        unequal = output.carry(1)
        output.flipped = glitch
        return not unequal

    def _as_stored(self, outputs: ArbiterOutputs) -> ArbiterOutputs:
        state, count = self.state.carry(outputs.state), self.counter.carry(outputs.count)
        return replace(outputs, state=state, count=count)

    def _enter(self, wanted: ArbiterOutputs, now: int) -> None:
        before, outputs = self.outputs, self._as_stored(wanted)
        if outputs.state != before.state:
            self.states.append(outputs.state)
        if outputs.trap and not before.trap:
            self.mismatches.append(now)
        self.outputs = outputs.held()
        self.changed_at = now
        if outputs.state != State.DIAGNOSING:
            self._wait_ends = NEVER
        elif not wanted.state == before.state == State.DIAGNOSING:
            self._wait_ends = now + self.wait
        self.comparator.enable(outputs.state == State.COMPARING)
        self._supervisors.drive(outputs, now)
        if outputs.pe_reset:
            self._timeline.add_hazard(now, "port-reset", "the arbiter resets the ports")
            for port in self._ports:
                port.reset(now)
