"""Puts the arbiter's moves into words, for the timeline."""

from collections.abc import Iterator

from mcrsim.arbiter import ArbiterInputs, ArbiterOutputs, State
from mcrsim.boards import WRONG_ADDRESS, WRONG_DATA, Comparator
from mcrsim.machine.service import Timeline


def tell(
    timeline: Timeline,
    now: int,
    before: ArbiterOutputs,
    inputs: ArbiterInputs,
    after: ArbiterOutputs,
    comparator: Comparator,
) -> None:
    for kind, text in (*_causes(before, inputs, comparator), *_actions(before, after)):
        timeline.add(now, kind, text)


def tell_disputes(timeline: Timeline, now: int, comparator: Comparator) -> None:
    if comparator.disputed & WRONG_DATA:
        text = "a write reaches the MCRBUS, though the Supervisors differ on its data"
        timeline.add_hazard(now, "wrong-data", text)
    if comparator.disputed & WRONG_ADDRESS:
        text = "a write reaches the MCRBUS, though the Supervisors differ on its address"
        timeline.add_hazard(now, "wrong-address", text)


def _causes(
    before: ArbiterOutputs, inputs: ArbiterInputs, seen: Comparator
) -> Iterator[tuple[str, str]]:
    if inputs.mismatch:
        sv1, sv2 = _cycle(seen.address1, seen.data1), _cycle(seen.address2, seen.data2)
        yield "mismatch", f"sv1 {sv1}, sv2 {sv2}"
    if before.state == State.DIAGNOSING and inputs.wait_over:
        sv1, sv2 = ("passed" if high else "failed" for high in (inputs.resdiag1, inputs.resdiag2))
        yield "diagnosis", f"the wait is over: sv1 {sv1}, sv2 {sv2}"
    elif inputs.bus_silent:
        yield "watchdog", "no Supervisor is reading the MCRBUS"


def _actions(before: ArbiterOutputs, after: ArbiterOutputs) -> Iterator[tuple[str, str]]:
    state = f"(state {after.state:d})"
    connected = ["sv1"] * after.habsv1 + ["sv2"] * after.habsv2
    if after.lamp_arbiter and not before.lamp_arbiter:
        yield "alarm", "the lamp of the arbiter lights"
    elif after.trap and not (before.trap and before.state == after.state):
        leaving = "" if connected else ", which leave the MCRBUS"
        yield "trap", f"TRAP to both Supervisors{leaving} {state}"
    elif after.arbreset:
        yield "reset", f"ARBRESET restarts both Supervisors {state}"
    elif len(connected) == 1 and after.state == State.ONE_SUPERVISOR:
        yield "switch-over", f"{connected[0]} takes the MCRBUS alone {state}"
    elif after.state == State.NO_SUPERVISOR and not connected:
        yield "alarm", f"no Supervisor is left {state}"
    else:
        yield "arbiter", f"on the MCRBUS: {' and '.join(connected) or 'no Supervisor'} {state}"


def _cycle(address: int, data: int) -> str:
    return "makes no transfer" if address < 0 else f"has {data:02X}H at {address:04X}H"
