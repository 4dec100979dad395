"""Judges a run as its operator could: by the lines and the panel.

It looks inside the machine only to learn whether a fault is still there.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from mcrsim.arbiter import State
from mcrsim.kernel import seconds, ticks
from mcrsim.machine._gaps import Gaps
from mcrsim.machine._injector import Injector
from mcrsim.machine._mcr import Mcr
from mcrsim.machine.service import CLEAR, LineService, RunResult, line_service
from mcrsim.scenario import Fault, Outcome

_RESETS_IN_A_LOOP = 3
_STEADY_LAMP = 2  # test periods; a lamp that has stayed as it is for so long is not flashing


class _Outage(NamedTuple):
    holds: bool
    in_doubt: bool  # a longer run might well give the other answer
    lines: tuple[int, ...]


def judge(injector: Injector, now: int) -> RunResult:
    mcr, fault_at = injector.mcr, injector.first_fault_at
    arbiter, scoreboard = mcr.arbiter, mcr.scoreboard
    persistent = persistent_faults(injector, now)
    known = injector.preset_loss()
    alarms = lit_lamps(mcr)
    shown = {*alarms, *_flashing_lamps(injector, persistent)}
    alarmed = any(name != known for name in shown)
    detected_at = _first_detection(mcr, known, fault_at or 0)
    gaps = Gaps(injector, now, [fault for fault in persistent if _board(mcr, fault) not in shown])
    outage = _outage(injector, now, persistent, gaps)
    if mcr.supervisors.active is None and alarmed:
        outage = _Outage(True, False, tuple(scoreboard.lines))
    # The simplex machine has no spare even for a board whose lamp only flashes.
    elif _lamps_show_an_outage(mcr, alarms if arbiter else shown):
        outage = _Outage(True, False, outage.lines)

    service: Outcome
    if outage.holds:
        service = "outage" if alarmed else "silent-outage"
    elif alarmed:
        service = "degraded"
    elif detected_at is not None and not persistent:
        service = "recovered"
    else:
        service = "latent" if injector.faults_present(now) else "masked"

    too_soon = now - injector.last_action_at < 1.5 * scoreboard.timeout
    looping = _resets_continue(_resets_since(mcr, injector.last_action_at), now)
    frames = scoreboard.count(now)
    result = RunResult(
        outcome=None if fault_at is None else "corruption" if frames.corrupted else service,
        service=None if fault_at is None else service,
        settled=fault_at is None or not (too_soon or outage.in_doubt),
        detected_after_s=(
            None if fault_at is None or detected_at is None else seconds(detected_at - fault_at)
        ),
        without_service_s=seconds(scoreboard.time_without_service(now, bool(outage.lines))),
        arbiter_states=tuple(map(int, arbiter.states)) if arbiter else (),
        active_supervisor=mcr.supervisors.active,
        spare_serves_line=mcr.switch.spare_line,
        alarms=alarms,
        unserved_lines=outage.lines,
        frames=frames,
        simulated_s=seconds(now),
        trace_digest=mcr.trace_digest,
        timeline=mcr.timeline.events,
        hazards=mcr.timeline.hazards + (("reset-loop",) if looping else ()),
    )
    return replace(result, warnings=tuple(gaps.warnings(result, too_soon)))


def _outage(injector: Injector, now: int, persistent: list[Fault], gaps: Gaps) -> _Outage:
    """Whether the lines and the arbiter show an outage. The lamps are not considered."""
    mcr = injector.mcr
    unserved, in_doubt, judged_for = service_of_lines(injector, now)
    # Less than one period of a fault can overstate its harm, as well as miss it.
    in_doubt |= bool(persistent) and gaps.slower_than(judged_for) == persistent
    resets = _resets_since(mcr, injector.last_action_at)
    counted = resets if persistent or _resets_continue(resets, now) else ()
    excess_resets = _resets_beyond_the_threshold(injector, counted, now)
    diagnosing = mcr.arbiter is not None and mcr.arbiter.outputs.state == State.DIAGNOSING

    holds = bool(unserved) or excess_resets > 0 or diagnosing
    is_certain = (unserved and not in_doubt) or excess_resets > CLEAR
    doubts = in_doubt, diagnosing, excess_resets > -CLEAR, gaps.leave_doubt(judged_for)
    return _Outage(holds, any(doubts) and not is_certain, unserved)


def _board(mcr: Mcr, fault: Fault) -> str:
    return mcr.sites[fault.site].board


def lit_lamps(mcr: Mcr) -> tuple[str, ...]:
    lamps = {*mcr.panel.lamps, *(mcr.arbiter.lamps if mcr.arbiter else ())}
    return tuple(name for name in mcr.hardware if name in lamps)


def last_change(injector: Injector) -> int:
    """The tick of the last fault, repair, change of a lamp or move of the arbiter."""
    mcr = injector.mcr
    arbiter = mcr.arbiter.changed_at if mcr.arbiter else 0
    return max(injector.last_action_at, mcr.panel.changed_at, arbiter)


def persistent_faults(injector: Injector, now: int) -> list[Fault]:
    """The faults that are still there, and that no restart or overwriting would undo."""
    return [
        fault
        for fault in injector.faults_present(now)
        if fault.kind != "flip" or fault.period or injector.mcr.sites[fault.site].is_rom
    ]


def service_of_lines(injector: Injector, now: int) -> LineService:
    mcr, lasts = injector.mcr, bool(persistent_faults(injector, now))
    since = _last_reconfiguration(injector, now) if lasts else last_change(injector)
    return line_service(mcr.scoreboard, mcr.service_rule, since, now, lasts)


def _last_reconfiguration(injector: Injector, now: int) -> int:
    """As `last_change`, but without the resets and flashes that a persistent fault repeats."""
    mcr, acted_at = injector.mcr, injector.last_action_at
    changes = [acted_at]
    if mcr.arbiter and mcr.arbiter.outputs.state > State.DIAGNOSING:
        changes.append(mcr.arbiter.changed_at)
    for name, lit_at in mcr.panel.lit_at.items():
        times = [tick for tick in lit_at + mcr.panel.out_at.get(name, []) if tick >= acted_at]
        if times:
            is_steady = now - max(times) > _STEADY_LAMP * mcr.service_rule.test_period
            changes.append(max(times) if is_steady else min(times))
    return max(changes)


def _flashing_lamps(injector: Injector, persistent: Sequence[Fault]) -> Iterator[str]:
    """The lamps that a fault which is still there has lit, even if they are out at this moment.

    Such a fault is taken for the cause if it is on the lamp's board, or if the lamp keeps lighting.
    """
    mcr = injector.mcr
    for name, lit_at in mcr.panel.lit_at.items() if persistent else ():
        again = sum(tick >= injector.last_action_at for tick in lit_at) > 1
        own = [fault for fault in persistent if _board(mcr, fault) == name]
        if again or any(lit_at[-1] >= ticks(fault.at) for fault in own):
            yield name


def _first_detection(mcr: Mcr, known: str | None, since: int) -> int | None:
    times = [tick for name, lit_at in mcr.panel.lit_at.items() if name != known for tick in lit_at]
    if mcr.arbiter:
        # A Supervisor that was dead from the start causes the first mismatch.
        times += mcr.arbiter.mismatches[known in mcr.supervisors.boards :]
        if any(name != known for name in mcr.arbiter.lamps):
            times.append(mcr.arbiter.changed_at)
    return min((tick for tick in times if tick >= since), default=None)


def _lamps_show_an_outage(mcr: Mcr, lamps: Collection[str]) -> bool:
    """Whether more boards have failed than there are spares, which shows even with no traffic."""
    if mcr.arbiter is None:
        return bool(lamps)
    ports = mcr.description.group_of("port")
    return sum(name in lamps for name in ports.members) > ports.spares


def _resets_since(mcr: Mcr, since: int) -> list[int]:
    """The mismatches of a pair that is still in use, if there are enough to make a loop."""
    if mcr.arbiter is None or mcr.arbiter.outputs.state > State.DIAGNOSING:
        return []
    times = [tick for tick in mcr.arbiter.mismatches if tick >= since]
    return times if len(times) >= _RESETS_IN_A_LOOP else []


def _resets_continue(resets: Sequence[int], now: int) -> bool:
    """Whether the resets are still going on, in that the next one is not yet overdue."""
    gaps = [later - earlier for earlier, later in pairwise(resets)]
    return bool(gaps) and now - resets[-1] <= 1.5 * max(gaps)


def _resets_beyond_the_threshold(injector: Injector, resets: Sequence[int], now: int) -> float:
    """A reset delays frames and seldom loses them, so the threshold applies to the time lost.

    Returns how many more resets have come than the threshold allows, in standard errors.
    """
    mcr = injector.mcr
    if not (resets and mcr.arbiter):
        return -math.inf
    start = max(injector.last_action_at, now - mcr.scoreboard.memory)
    allowed = mcr.service_rule.threshold * (now - start) / mcr.arbiter.wait
    return (sum(tick >= start for tick in resets) - allowed) / math.sqrt(max(allowed, 1))
