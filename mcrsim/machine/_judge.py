"""Judges a run as its operator could: by the lines and the panel.

Only the difference between `latent` and `masked` needs a look inside.
"""

from itertools import pairwise

from mcrsim.arbiter._signals import State
from mcrsim.machine._clock import seconds
from mcrsim.machine._injector import Injector
from mcrsim.machine._mcr import Mcr
from mcrsim.machine._result import RunResult
from mcrsim.scenario._script import Outcome

_RESETS_IN_A_LOOP = 3


def judge(injector: Injector, now: int) -> RunResult:
    mcr, fault_at = injector.mcr, injector.first_fault_at
    arbiter, ledger = mcr.arbiter, mcr.ledger
    alarms = lit_lamps(mcr)
    known = injector.preset_loss()
    alarmed = any(name != known for name in alarms)
    detected_at = _first_detection(mcr, known, fault_at or 0)
    unserved = ledger.unserved_lines(now, last_change(injector))
    if mcr.supervisors.active is None and alarmed:
        unserved = tuple(range(1, len(mcr.lines) + 1))
    looping = _resets_without_end(mcr, injector.last_action_at, now)
    diagnosing = arbiter is not None and arbiter.outputs.state == State.DIAGNOSING

    service: Outcome
    if unserved or looping or diagnosing or _lamps_show_an_outage(mcr, alarms):
        service = "outage" if alarmed else "silent-outage"
    elif alarmed:
        service = "degraded"
    elif detected_at is not None:
        service = "recovered"
    else:
        service = "latent" if injector.faults_present(now) else "masked"

    undecided = diagnosing and not (looping or unserved)
    too_soon = undecided or now - injector.last_action_at < 1.5 * ledger.patience
    return RunResult(
        outcome=None if fault_at is None else "corruption" if ledger.tally.corrupted else service,
        service=None if fault_at is None else service,
        settled=fault_at is None or not too_soon,
        detected_after_s=(
            None if fault_at is None or detected_at is None else seconds(detected_at - fault_at)
        ),
        without_service_s=seconds(ledger.time_without_service(now, bool(unserved))),
        arbiter_states=tuple(map(int, arbiter.states)) if arbiter else (),
        active_supervisor=mcr.supervisors.active,
        spare_serves_line=mcr.switch.spare_line,
        alarms=alarms,
        unserved_lines=unserved,
        frames=ledger.count(now),
        simulated_s=seconds(now),
        trace_digest=mcr.trace_digest,
        timeline=mcr.timeline.events,
        hazards=mcr.timeline.hazards + (("reset-loop",) if looping else ()),
    )


def lit_lamps(mcr: Mcr) -> tuple[str, ...]:
    lamps = {*mcr.panel.lamps, *(mcr.arbiter.outputs.lamps if mcr.arbiter else ())}
    return tuple(name for name in (*mcr.boards, "arbiter") if name in lamps)


def last_change(injector: Injector) -> int:
    """The last fault, repair, lamp or move of the arbiter."""
    mcr = injector.mcr
    arbiter = mcr.arbiter.changed_at if mcr.arbiter else 0
    return max(injector.last_action_at, mcr.panel.changed_at, arbiter)


def _first_detection(mcr: Mcr, known: str | None, since: int) -> int | None:
    times = [tick for name, tick in mcr.panel.first_lit_at.items() if name != known]
    if mcr.arbiter:
        # A Supervisor that was dead from the start causes the first mismatch.
        times += mcr.arbiter.mismatches[known in mcr.supervisors.boards :]
        if any(name != known for name in mcr.arbiter.outputs.lamps):
            times.append(mcr.arbiter.changed_at)
    return min((tick for tick in times if tick >= since), default=None)


def _lamps_show_an_outage(mcr: Mcr, alarms: tuple[str, ...]) -> bool:
    """More has failed than there are spares for. That needs no traffic to show it."""
    if mcr.arbiter is None:
        return bool(alarms)
    return sum(port.name in alarms for port in mcr.ports) > 1


def _resets_without_end(mcr: Mcr, since: int, now: int) -> bool:
    """Mismatches have kept coming since the last injection or repair, and are not overdue."""
    if mcr.arbiter is None or mcr.arbiter.outputs.state > State.DIAGNOSING:
        return False
    times = [tick for tick in mcr.arbiter.mismatches if tick >= since]
    if len(times) < _RESETS_IN_A_LOOP:
        return False
    return now - times[-1] <= 1.5 * max(later - earlier for earlier, later in pairwise(times))
