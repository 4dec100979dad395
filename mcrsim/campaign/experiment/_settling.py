"""Tells when an experiment that will never rejoin the golden run has nothing more to show.

Unlike a leap this is no proof. It rests on how the shipped firmware behaves, and on the tests that
compare it with full runs.
"""

from mcrsim.arbiter import State
from mcrsim.boards import Board, PortBoard
from mcrsim.kernel import ticks
from mcrsim.machine import Mcr, Simulation, last_change, lit_lamps, shipped_symbols
from mcrsim.scenario import Fault

_TAKING_EFFECT = ticks(0.05)  # two of the Supervisor's ticks
_ANSWER = ticks(0.002)
PORT_TEST = ticks(0.6)  # a diagnosis under full load, and the Supervisor's answer to it


class Settling:
    """Ask it after every step, so that it sees when a fault goes."""

    def __init__(self, faults: tuple[Fault, ...], test_period: int) -> None:
        self.stirred_at = 0  # when a faulty port whose lamp is lit last troubled the MCRBUS
        self._faults = faults
        self._test_period = test_period
        self._present_at = 0
        self._has_tried_port = False

    def is_settled(self, simulation: Simulation) -> bool:
        mcr = simulation.mcr
        boards = {mcr.sites[fault.site].board for fault in self._faults}
        changed_at = last_change(simulation.injector)
        shown = boards.intersection(lit_lamps(mcr))
        # A lamp cuts no wire. A port can still end others' transfers, or talk its way back.
        if sum(_has_stirred(mcr, port.board) for port in mcr.ports if port.name in shown):
            self.stirred_at = simulation.now
            return False
        if mcr.arbiter and shown == boards:
            settled = self._is_isolated(simulation, boards, changed_at)
        elif (
            mcr.arbiter
            and mcr.arbiter.mismatches
            and boards <= {*mcr.supervisors.boards, mcr.arbiter.board.name}
        ):
            settled = self._has_restarted(simulation)
        else:
            return self._has_passed(simulation, boards, changed_at)
        return settled and _is_flowing(simulation, changed_at)

    def _is_isolated(self, simulation: Simulation, boards: set[str], changed_at: int) -> bool:
        mcr = simulation.mcr
        if mcr.arbiter and boards <= set(mcr.supervisors.boards):
            alone = mcr.arbiter.outputs.state == State.ONE_SUPERVISOR
            return alone and mcr.supervisors.active not in boards
        ports = [port.board for port in mcr.ports if port.name in boards]
        if len(ports) < len(boards):
            return False
        if simulation.injector.is_finished and all(map(_has_stopped, ports)):
            return True
        # A port that ran wild after a passing fault may yet restart, and be restored.
        lasting = all(fault.kind != "flip" and fault.duration is None for fault in self._faults)
        at_rest = lasting or all(port.cpu.asleep() for port in ports)
        return at_rest and simulation.now - max(changed_at, self.stirred_at) > PORT_TEST

    def _has_restarted(self, simulation: Simulation) -> bool:
        """ARBRESET starts both Supervisors afresh, which undoes any flip outside the EPROM."""
        arbiter, injector = simulation.mcr.arbiter, simulation.injector
        return (
            arbiter is not None
            and arbiter.outputs.state == State.COMPARING
            and arbiter.mismatches[-1] >= injector.last_action_at
            and injector.is_finished
            and not any(
                fault.kind != "flip" or simulation.mcr.sites[fault.site].part not in ("ram", "cpu")
                for fault in injector.faults_present(simulation.now)
            )
        )

    def _has_passed(self, simulation: Simulation, boards: set[str], changed_at: int) -> bool:
        """The fault is gone, and what it touched has since been tested with nothing amiss."""
        mcr, now = simulation.mcr, simulation.now
        sites = [mcr.sites[fault.site] for fault in self._faults]
        # Whether a flipped cell or register counts as latent is known only at the end.
        if any(site.is_memory or site.part in ("cpu", "latch") for site in sites):
            return False
        if simulation.injector.faults_present(now) or not simulation.injector.is_finished:
            self._present_at = now
        quiet_since = max(self._present_at, changed_at, mcr.scoreboard.last_loss())
        if not _is_flowing(simulation, quiet_since):
            return False
        if all("noise" in site.kinds for site in sites):
            return True  # a serial link keeps no state
        port = next((port for port in mcr.ports if {port.name} == boards), None)
        if port and not self._has_tried_port:
            self._has_tried_port = True
            return _would_pass_a_test(simulation, port.board.slot)
        return now - quiet_since > self._test_period + PORT_TEST


def _is_flowing(simulation: Simulation, since: int) -> bool:
    """Every route is delivering, and no frame has been lost since this took effect."""
    scoreboard, since = simulation.mcr.scoreboard, since + _TAKING_EFFECT
    lately = max(since, simulation.now - scoreboard.timeout)
    return scoreboard.has_flowed_since(lately) and scoreboard.last_loss() <= since


def _would_pass_a_test(simulation: Simulation, slot: int) -> bool:
    """Try it on a copy, rather than wait for the Supervisor to get round to this port."""
    trial, start = Simulation.restore(simulation.save()), simulation.now
    bus, names = trial.mcr.backplane, shipped_symbols()
    status, line_bits = names["STATUS"], names["LINE_BITS"]
    # An old answer must not pass for a new one, if the port has stopped hearing commands.
    line = bus.port_read(slot, status) & line_bits
    bus.port_write(slot, status, names["READY"] | line, start)
    bus.supervisor_write(names["MAILBOXES"] + 8 * slot, names["RUN_DIAGNOSIS"], start)
    answers = []
    for wait in (_ANSWER, PORT_TEST):
        trial.run_until(start + wait)
        answers.append(bus.port_read(slot, status) & ~line_bits)
    return (
        answers == [names["TESTING"], names["PASSED"]]
        and last_change(trial.injector) < start
        and _is_flowing(trial, start - _TAKING_EFFECT)
    )


def _has_stirred(mcr: Mcr, port: PortBoard) -> bool:
    """Whether the MCRBUS has had a byte or any news from this port, since this was last asked."""
    driver, mailbox = port.bus_driver, mcr.backplane.mailbox_outputs[port.slot]
    stirred = driver.seen_high | driver.seen_low | (mailbox.seen_high & mailbox.seen_low)
    driver.forget()
    mailbox.forget()
    return bool(stirred)


def _has_stopped(port: Board) -> bool:
    """Only a reset would start it again."""
    halted = port.cpu.halted and not port.cpu.interrupts_enabled
    return halted or port.cpu_dead or port.clock_dead
